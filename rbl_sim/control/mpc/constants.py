"""The MPC's constants. Unless a comment gives another origin, a value was chosen by hand."""

import math

NO_BOUND = 1e3  # m; a distance that stands for no bound

# The cost; see ``problem``.
PENALTY = 1000.0  # per metre outside the cell and per step; far above what tracking can gain
SLACK_CURVATURE = 100.0  # per m²; DAQP needs a strictly convex cost
BRAKING_FRACTION = 0.9  # of the acceleration limit, on which v^D relies
SATURATION_POWER = 16  # of the smooth limit of v^D to the maximum speed
LENGTH_SMOOTHING = 1e-3  # m, added under the root of every length so that it is differentiable
MIN_TURN_SPEED = 0.1  # m/s; the lowest speed by which turning is weighted, so it is never free
DISCOUNT_FRACTION = 0.3  # of the horizon, over which the cost's weight falls by a factor of e
TERMINAL_WEIGHT = 3.0  # √s, on the final velocity, with ``end_at_rest``

# The Gauss–Newton step; see ``solver``. The damping is per squared change of an input, and moves no
# fixed point. Later inputs have little weight in the cost, and without more damping they would
# oscillate where the plan bends along a plane.
EARLY_DAMPING = 1e-4
LATE_DAMPING = 2e-3
EARLY_INPUTS = 4  # those of the first two steps
KKT_TOLERANCE = 1e-12  # a squared residual of the optimality conditions that proves a solution

# The iteration; see ``iteration`` and ``planes``.
PATH_TOLERANCE = 0.005  # m by which a path may be farther outside than its linearisation predicted
MIN_GAIN = 1e-6  # 1/s
MIN_RADIUS = 2e-3  # m, of the cell's disc
PARALLEL_COSINE = 0.98  # between two normals, above which one plane nearly repeats the other
ARC_SAMPLES = 32  # points at which a car's arc is checked against the planes

# The reference point; see ``reference``.
GAP_FRACTION = 0.5  # of the distance to a plane; derived: its neighbour may claim the same gap
FREE_CENTROID = 0.56  # cell radii; derived: the centroid's distance in a free cell with β = r_s / 3
MAX_REFERENCE = 1.15  # cell radii; v^D slows down early, so such a plan about fills the disc
MAX_EXTENSION = 1.9  # under 2, or a car could circle a fixed target for ever
BEHIND = 0.9 * math.pi  # rad; for a target beyond this bearing, a unicycle keeps its turn direction
TURN_COMMITMENT = 0.1  # rad²/s, bearing × yaw rate, above which that turn counts as begun
FULL_HEADING_DISTANCE = 0.5  # m; for a nearer target, a steered car's heading reference shrinks

# A car's gear selection; see ``gear_selection``. An offset is an angle from the line of travel.
MAX_REFERENCE_OFFSET = 0.6  # rad; the cost would stop a car for a reference at its side
MAX_HEADING_REFERENCE = 1.0  # rad
SIDEWAYS_OFFSET = 1.3  # rad, beyond which driving on brings a target no nearer
BEHIND_OFFSET = 2.0  # rad, beyond which a slow car begins a multi-point turn
SLOW_SPEED = 0.3  # of the speed limit, below which a car is slow in that sense
STRAIGHT_OFFSET = 0.2  # rad, within which a car that is blocked only waits
ALIGNED_OFFSET = 0.05  # rad, within which a multi-point turn is complete
REACHABLE_OFFSET = 1.2  # rad, within which one free arc may complete it
MIN_FREE_DISTANCE = 0.03  # m; with less free distance, a leg ends
MIN_LEG_ANGLE, MAX_LEG_ANGLE = 0.4, 1.5  # rad of turn that one leg aims for
LEG_BEARING = 0.2  # rad added to that angle for the bearing of the leg's reference
MAX_FAILURES = 3  # blocked or stalled legs, after which the other end leads
STALL_SPEED = 0.02  # of the speed limit, or of STALL_SPEED_CAP if that is lower
STALL_SPEED_CAP = 1.0  # m/s
STALL_TIME = 0.8  # s without motion, after which the other gear is tried
# A car reverses to a target whose bearing is above the first value (rad), and whose distance is
# below the second (of FREE_CENTROID). The two pairs form a hysteresis.
START_REVERSING = 1.75, 0.8
KEEP_REVERSING = 1.4, 0.92
# As multiples of ``parking_distance``:
WAITING_DISTANCE = 3  # beside a target this near, a car waits for RBL's rules before it turns
PARKING_IN_TURN = 0.5  # a multi-point turn goes on until the target is this near
MIN_MISS = 0.7  # a target must lie this far inside the turning circle to begin such a turn
