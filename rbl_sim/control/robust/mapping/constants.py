"""The constants of online mapping. Each was chosen by hand."""

MAPPING_PERIOD = 0.3  # s between updates of the map

# The occupancy grid.
CELL_SIZE = 0.1  # m
MIN_WALL_LENGTH = 1.5  # m; a shorter row of points may be a partly occluded neighbour...
MIN_WALL_DIAMETERS = 3.0  # ...and so may a row shorter than this many of the largest robot
MIN_WALL_POINTS = 8
MAX_WALL_STEP = 0.4  # m between adjacent points of a wall
STANDING_TOLERANCE = 0.2  # m by which the measured position of a standing thing may vary
STANDING_TIME = 6.0  # s for which a thing must stand, before it counts as a blocker
CAR_CROWD = 4  # near neighbours, among which a car marks no blockers; cars are slow to make room
MAX_UNSEEN_TIME = 1.0  # s for which a standing thing may be missed
BLOCKING_RANGE = 2.5  # m from the robot
BLOCKING_GAP = 0.2  # m between a blocker and a robot that follows the path

# Narrow gaps between unmapped walls.
TIGHT_GAP = 0.1  # m to each side beyond what the safe region needs, below which a gap is narrow
GAP_LOOK_AHEAD = 1.5  # m along the path
MOVING_SPEED = 0.2  # m/s, of a neighbour

# Clearing.
CLEARING_SECTORS = 100  # as many as the detectors have for their obstacle points
CLEARING_RANGE = 4.0  # m; farther away, the rays may miss a thin obstacle
CLEARING_DEPTH = 0.15  # m by which the sensors must see beyond a cell
CLEARING_MISSES = 3  # successive updates that must see through a cell
VIEW_EDGE = 0.3  # rad at each edge of a limited view, which the robot may have turned since
BLIND_RANGE = 0.5  # m before the robot's circle, in which a limited view may measure nothing

# Replanning.
URGENT_REPLAN_PERIOD = 0.5  # s between searches, if the map has changed and the path is blocked
REPLAN_PERIOD = 3.0  # s between searches after any other change
WAIT_COST_PERIOD = 10.0  # s of waiting at a passage, after which that time is added to its cost
COST_LIFETIME = 90.0  # s after its last increase at which a temporary cost ends

# Progress.
MIN_PROGRESS = 0.25  # m by which the distance to go must fall
ARRIVAL_TIME = 2.0  # s in the goal region; a mission has moved on to its next goal by then
MAX_YIELD_TIME = 15.0  # s outside the goal region, after which it counts as travelling again
STUCK_TIME = 4.0  # s without progress
GIVE_UP_TIME = 20.0  # s without a path, after which a stuck robot reports its goal as unreachable
FIRST_RETRY_DELAY = 20.0  # s; the delay doubles with each attempt...
MAX_RETRY_DELAY = 160.0  # s, ...up to this

# A goal that another robot wants too.
TURN_TIME = 8.0  # s for which a robot leaves the goal to the other, and then tries itself
STEP_BACK_RADII = 4.0  # of its own radius

# The recovery behaviour.
RECOVERY_DELAY = 15.0  # s without progress; each robot draws its own delay, up to 1.5 times this
CAR_RECOVERY_DELAY = 10.0  # s; two cars cannot slide past each other, so they jam more often
RECOVERY_TIME = 6.0  # s for which it heads for the free place
RECOVERY_SPEED = 0.5  # m/s; for a slower robot, both times grow in proportion
RECOVERY_RADII = 3.0  # of its own radius, to the free place...
MIN_RECOVERY_DISTANCE = 1.0  # m, ...but at least this
RECOVERY_DIRECTIONS = 8
