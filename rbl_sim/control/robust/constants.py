"""The constants from which ``rbl-robust`` derives the margins and parameters of a robot.

Each value was chosen by hand, unless its comment gives another origin.
"""

import math

# The sizes of the arrays in the records.
COMMAND_HISTORY_SIZE = 64  # commands; this limits the compute delay, in control periods
POSE_HISTORY_SIZE = 48  # poses
ANCHOR_COUNT = 24  # neighbours that the motion classifier follows
PLAN_SIZE = 40  # motion primitives of a car's stored path, and nodes of its route
BEARING_SECTORS = 72  # sectors of 5°, the first of which begins straight ahead

# Timing. ``Clocked`` gives the bounds of the jitter.
MAX_TICK_ROUNDING = 0.02  # s by which a tick may follow its planned time...
MAX_TICK_ROUNDING_PERIODS = 0.25  # ...but at most this fraction of the control period
TIMEOUT_PERIODS = 3  # sensor periods: the default of ``sensor_timeout``
MAX_UNSEEN_TRAVEL = 1.0  # radii that a robot with no speed limit may move within a sensor's latency

# The default of ``tracking_margin`` is min(MIN + PER_RADIUS × radius, MAX).
MIN_TRACKING_MARGIN = 0.005  # m
TRACKING_MARGIN_PER_RADIUS = 0.05  # m/m
MAX_TRACKING_MARGIN = 0.03  # m

# The error bound of a neighbour is a factor times the bound of its track, which is 3 standard
# deviations of centre and radius together. If the sensor measures the near side, these two errors
# mostly cancel there. If it measures the centre, 3 standard deviations are exceeded too often.
NEAR_SIDE_ERROR_FACTOR = 0.6
CENTER_ERROR_FACTOR = 1.2
# For the near side, the bound is at most BASE + PER_RADIUS × the largest radius + a multiple of the
# noise. Of that multiple, BIAS_SIGMAS always remain, and the rest falls as 1/√n with n returns.
MAX_ERROR_BASE = 0.025  # m
MAX_ERROR_PER_RADIUS = 0.15  # m/m
MAX_ERROR_BIAS_SIGMAS = 1
MAX_ERROR_AVERAGED_SIGMAS = 2
MAX_ERROR_RANGE = 1.5  # m at which the returns of the smallest robot are counted
# The error bound of an obstacle point, in standard deviations of the sensor's noise.
SINGLE_POINT_SIGMAS = 3  # if the sensor gives one point for each obstacle
SURFACE_POINT_SIGMAS = 2  # if it gives many
OVERHANG_PER_RADIUS = 0.4  # m/m of the largest radius; see ``Margins.overhang``

# The field of view.
MIN_OPEN_ANGLE = math.radians(25)  # rad to each side of its middle, along which a robot may move
MIN_ANGLE_IN_VIEW = 0.01  # rad; any value under one sector keeps unseen sectors closed
ORACLE_RANGE_RESERVE = 0.5  # m added to the default range of an ``oracle``

# The size of the safe region.
REGION_RADIUS_FACTOR = 1.2  # times the stopping distance from the maximum speed

# Parking.
MAX_GOAL_TOLERANCE = 0.15  # m; a robot ends this near to its goal, even in a wider goal region
CAR_MAX_GOAL_TOLERANCE = 0.3  # m
TARGET_TOLERANCE = 0.15  # fraction of the goal tolerance; see ``GoalParams.target_tolerance``
CAR_TARGET_TOLERANCE = 0.35  # the same for a car

# Yielding and planning.
YIELD_DISTANCE_PER_RADIUS = 1.3  # m/m of the largest radius in the fleet
MAX_YIELD_DISTANCE = 0.3  # cell radii
CAR_MIN_YIELD_RADIUS = 0.25  # m; a car yields as if its radius were at least this
CAR_TURN_COST = 0.4  # m; see ``PlanningParams.turn_cost``
UNICYCLE_TURN_COST = 0.3  # m rad/s, to be divided by the maximum turn rate
MAP_BORDER = 1  # m of distance field about the obstacles, besides the radius and the margin
