"""The tuned constants of the simulation loop, the safety monitor and the metrics.

Each was chosen by hand, unless its comment gives another origin.
"""

import math

# The end of a run.
MAX_OVERTIME = 5.0  # s for which a run continues after arrival, while a collision is imminent
COLLISION_LOOK_AHEAD = 2.0  # s; a collision is imminent if constant velocities cause it so soon
STANDSTILL_SPEED = 0.05  # m/s; a robot that is no faster is at rest

# The collision verdict.
SAME_COLLISION_TIME = 0.25  # s; a pair that collides again sooner is in the same collision
TOPPLED_COSINE = math.cos(math.radians(60))  # of the tilt at which a ground robot has fallen over
CRASH_HEIGHT = 0.002  # m; an aerial robot whose lowest point is no higher has hit the floor
CONTACT_MARGIN = 0.01  # m; bodies whose enclosing circles are farther apart are not tested
SWEEP_SPACING = 0.02  # m between the poses at which footprints are tested within a step
SORT_ANGLE = 0.5  # rad; along this axis, both a row and a column of robots are spread out
MAX_COLLISIONS = 100_000  # in one run; it bounds memory

# Divergence. A state beyond these limits gives no verdict.
MAX_STATE_VALUE = 1e7  # in the unit of each column of a state
DIVERGED_SPEED_FACTOR = 3  # times the hardware's top speed
DIVERGED_SPEED_MARGIN = 2.0  # m/s on top of that, and on top of the wind
DIVERGED_GUST_DEVIATIONS = 6  # standard deviations of the gusts, on top of the mean wind
DIVERGED_HEIGHT_MARGIN = 0.25  # m of a ground robot's height, beyond its body's radius

# A map's walls.
WALL_LIST_DISTANCE = 0.25  # m that a robot may move before its list of near walls is rebuilt
MAX_STEP_DISTANCE = 0.25  # m; no robot covers this distance in one physics step
WALL_CONTACT_MARGIN = 0.025  # m beyond a robot's bounding sphere in which walls are tested

# Timing.
STEP_TOLERANCE = 1e-6  # steps; it keeps floating-point error from rounding a time up
SCHEDULE_STEPS = 64  # physics steps whose timer events are computed at once
SPIKE_SHAPE = 2.5  # of a latency spike's Lomax distribution: P(extra > x) falls as x^-2.5
WARM_UP_FRAMES = 3  # that each sensor has delivered when the run starts

# The look-ahead.
MAX_BLOCK_STEPS = 128  # physics steps in a block; a longer block is no faster
MAX_BLOCK_STATES = 4096  # steps times movers in a block, so that it stays in the processor's cache
MAX_DEFERRED_STEPS = 32  # physics steps for which sensing may wait; it bounds the history
URGENT_FRACTION = 0.25  # of the shortest control period; tuned on rates of 5 to 30 Hz
MAX_SCAN_BATCH = 32  # scans that are captured in one call, and share one array
MAX_LARGE_FRAME_BLOCK = 0.2  # s in a block, with images or point clouds; it bounds their memory
MIN_BLOCK_STEPS = 4  # fewer steps are quicker one by one
TOP_SPEED_FACTOR = 2.0  # times ``max_speed``, which a quadrotor overshoots

# Pedestrians.
MIN_HEADING_SPEED = 0.2  # m/s; a slower pedestrian keeps the previous heading

# Perception scores.
SCORE_RATE = 5.0  # Hz, approximately, for each robot
SCORE_GATE = 0.5  # m; a track matches a body within this distance or within the body's radius
SCORE_NARROW_GATE = 0.05  # m; if all tracks match within it, the full gate gives the same pairs
SCORE_HEIGHT_MARGIN = 0.6  # m; a body this near to a robot's height band is no false positive
MAX_SCORE_RANGE = 1e9  # m; the spatial grid needs a finite range
