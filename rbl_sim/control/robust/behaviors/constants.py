"""The constants of the behaviours. Each was chosen by hand, unless its comment says otherwise."""

# The keep-out discs.
MAX_NEIGHBOR_GAP = 2.5  # cell radii; a farther neighbour gets no disc
OCCLUSION_RADIUS = 0.6  # disc radii from the line of sight, within which a neighbour occludes
SHAPING_WEIGHT = 1e-3  # nearly nothing: the disc shapes the place of rest, and not the path
UNMAPPED_POINT_WEIGHT = 0.5
DUPLICATE_POINT_DISTANCE = 0.7  # disc radii; a point this near to another gets no weight
SURFACE_DISC_RADIUS = 1.5  # m added to the disc of a point that stands for a whole surface

# Yielding.
AT_GOAL_DISTANCE = 1.5  # goal tolerances within which a robot is at its goal
AT_GOAL_HYSTERESIS = 1.7  # yield distances beyond that, within which it stays at its goal
CAR_AT_GOAL_HYSTERESIS = 1.2  # the same for a car
AT_GOAL_STALL_TIME = 3.0  # s of stall, after which one yield distance more is near enough
YIELD_LEAD = 0.125  # yield distances outside its margin at which a neighbour starts the yielding
CAR_YIELD_START = 0.6  # fraction of that gap at which a car starts
CAR_YIELD_MARGIN = 0.75  # yield distances that a car leaves to a travelling neighbour
CAR_GOAL_MARGIN = 0.1  # m that a parked car leaves to its neighbours; more than WAITING_GAP
MAX_GOAL_MARGIN = 0.25  # m that a robot exactly on its goal leaves to its neighbours...
GOAL_MARGIN_TOLERANCES = 1.7  # ...but at most this many goal tolerances
GOAL_MARGIN_RANGE = 0.8  # goal tolerances from the goal at which that margin has fallen to zero

# The lane that a car leaves to a travelling neighbour. Lengths are in disc radii.
LANE_RANGE = 1.5  # of gap
LANE_LENGTH = 1.2  # from the neighbour to the middle of the lane's disc
PASSING_SHIFT = 0.6  # to the left of the neighbour
PASSING_WEIGHT = 0.25

# Yielding to pedestrians.
MIN_WALKING_SPEED = 0.5  # m/s
PEDESTRIAN_HORIZON = 3.5  # s
PEDESTRIAN_MARGIN = 0.35  # m
PEDESTRIAN_YIELD_GAP = 1.2  # pedestrian margins within which a robot at its goal yields

# The motion classifier. Scores are in seconds.
CLASSIFIER_RANGE = 2.0  # m of gap; a farther neighbour counts as travelling
WAITING_GAP = 0.07  # m; a neighbour this near may be waiting to pass
PATIENCE = 6.0  # s after which the robot first makes room for such a neighbour
CAR_PATIENCE = 1.0  # s; parked cars leave wider gaps, so a near neighbour is rarely parked
BLOCKED_MEMORY = 15.0  # s, the time constant with which a robot forgets that it was blocked
DOUBLE_WEIGHT_TIME = 2.0  # s of being blocked that double the cost of the neighbour
PATIENCE_GROWTH = 1.3  # factor, each time that the neighbour does not use the room
NOISE_PER_ERROR = 0.7  # the noise of a position is this fraction of its error bound...
MIN_NOISE = 0.02  # m, ...plus this
ANCHOR_LIFETIME = 10.0  # s for which the anchor of an unseen neighbour is kept
ASSOCIATION_GATE = 0.35  # m that a neighbour may have moved since the last step
ANCHOR_SPEED = 0.1  # m/s at which an anchor follows its neighbour
MAX_ANCHOR_LAG = 1.4  # times the noise: the largest distance from an anchor to its neighbour
INITIAL_SCORE = 0.3  # s
INITIAL_MAX_SCORE = 7.0  # s
HIGHEST_MAX_SCORE = 20.0  # s
CAR_MAX_SCORE = 4.0  # s, in place of both; a waiting car moves little, and so loses score slowly
MIN_MOVING_SCORE = -3.0  # s, so a neighbour counts as stationary after it has stood for 3 s
LET_PASS_SCORE = -4.0  # s, so a waiting neighbour gets 4 s to pass
STANDING_SCORE_RATE = 0.3  # s/s gained by a neighbour at rest
SCORE_PER_METER = 2.0  # s/m lost by a neighbour that moves, besides the time

# Keeping right.
CONFLICT_HORIZON = 5.0  # s
CONFLICT_DISTANCE = 1.5  # disc radii of miss distance at which a conflict counts as 0
CONFLICT_THRESHOLD = 0.6  # conflicts, above which the robot keeps right
KEEP_RIGHT_GAIN = 1.5  # rad for each conflict
MAX_KEEP_RIGHT_ANGLE = 0.85  # rad
KEEP_RIGHT_FADE_DISTANCE = 2.0  # cell radii from the goal within which the angle fades
KEEP_RIGHT_RISE_TIME = 0.2  # s, a time constant
KEEP_RIGHT_FALL_TIME = 1.5  # s, a time constant

# Stalls.
BLOCKED_OFFSET = 0.1  # m of centroid offset below which a robot is blocked: d1 of the RBL paper
BLOCKED_OFFSET_FRACTION = 0.3  # of the distance to go, if that gives a smaller threshold
STALL_LEVEL_DELAY = 1.5  # s of stall after which the stall level rises
STALL_LEVEL_RISE_TIME = 3.0  # s from 0 to 1
STALL_LEVEL_FALL_TIME = 15.0  # s from 1 to 0

# Parking.
OFFSET_FILTER_TIME = 0.4  # s, the time constant of the mean centroid offset
PARK_DISTANCE = 0.85  # goal tolerances within which a robot may park
UNPARK_DISTANCE = 0.95  # goal tolerances beyond which it moves again
UNPARK_OFFSET = 2.0  # target tolerances of mean centroid offset beyond which it moves again
MIN_PARKED_TIME = 3.0  # s before that offset can make it move
MAX_BACK_OFF = 60.0  # s by which that time may grow; it doubles with each move
MAX_PARKING_TIME = 2.0  # s near the goal after which it parks where it is
YIELD_STOP_OFFSET = 0.07  # m of centroid offset below which a yielding robot stops
YIELD_START_OFFSET = 0.11  # m above which it moves again

# The nominal target.
MIN_BETA = 0.03  # m, while the robot is blocked
GOAL_BETA_DIVISOR = 20.0  # β at the goal is the goal tolerance over this
GOAL_BETA_DISTANCE = 2.0  # goal tolerances from the goal beyond which β grows
BETA_SLOPE = 0.2  # m of β for each metre of distance to go
MIN_TARGET_DISTANCE = 0.5  # yield distances; a nearer target is moved along the path
REVERSE_DISTANCE = 0.4  # cell radii; a unicycle may reverse to a nearer target
GEAR_HYSTERESIS = 0.25  # on the cosine of the bearing of the target
CAR_LOOK_AHEAD = 2.0  # turning radii, the minimum distance of the goal of hybrid A*

# Cars.
CAR_PLAN_PERIOD = 0.3  # s
CAR_STANDSTILL_SPEED = 0.04  # m/s
NEW_GEAR_BONUS = 0.8  # turning radii of cost in favour of a new gear, in a repositioning
STANDSTILL_COST = 1.6  # turning radii that the present gear costs for each second without motion
CAR_DISC_RANGE = 2.5  # turning radii of gap; a repositioning ignores farther discs
BLOCKAGE_DISTANCE = 0.4  # fraction of the first step that must fit into the safe region
EXTEND_ARC_LENGTH = 1.4  # turning radii; the target of a longer straight arc is moved farther...
EXTENDED_ARC_LENGTH = 1.15  # cell radii, ...up to this distance
YIELD_TARGET_TOLERANCE = 0.05  # m from its target at which a repositioning car stops
SETTLE_RADIUS = 0.7  # goal tolerances within which a car that does not yield prefers to stop
MIN_MANEUVER_GAIN = 0.06  # m of place cost; a smaller gain may be the noise of the tracks
MIN_COMMITTED_GAIN = 0.02  # m nearer to its end point, for which a manoeuvre goes on
COMMITMENT_TIME = 6.0  # s for which a car keeps the end point of a manoeuvre
