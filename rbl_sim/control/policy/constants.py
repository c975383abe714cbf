"""The constants of a policy's observations and actions.

The shipped weights were trained with these values, so a change needs a new training. Where no
source is given, the RBL paper states no value, and the value was chosen by hand.
"""

DECISION_PERIOD = 0.165  # s between two decisions of a policy
SMOOTHING_TIME = 0.06  # s; the paper's α is 1 − exp(−dt / this)
# The paper's ε, as a fraction of the goal tolerance. Its ε + d is the tolerance itself.
ARRIVAL_FRACTION = 0.9

# The ranges of β as fractions of β^D. They are the paper's 0.1, 0.28 and 0.32 m over its 0.5 m.
# A smaller β pushes harder, so the lower range is for a robot that is still travelling.
MIN_BETA = 0.2
MAX_BETA_TRAVELLING = 0.56
MIN_BETA_AT_GOAL = 0.64

# The unit of velocities.
FREE_SPEED = 0.9  # fraction of k_p r_s; about the speed of ``llb`` on a free floor at its lowest β
LEARNED_SPEED = 4.5  # m/s, the v_max of a ``learned`` robot that has no speed limit

# The scales of an observation.
MAX_DISTANCE_INPUT = 2.0  # both inputs for the distance to the goal are limited to this
COARSE_DISTANCE_UNIT = 10  # cell radii
CLOSENESS_DECAY = 3  # per cell radius of gap
