"""The constants of the planners. Each was chosen by hand, unless its comment says otherwise."""

import math

# The distance field.
MIN_SPACING = 0.05  # m between nodes
MAX_NODES_PER_SIDE = 800
MAX_NODES_OF_A_MAP = 2_000_000  # the limit for an occupancy map, whose doors need a fine grid
NO_OBSTACLE = 1e6  # m, the distance in an empty map

# The cost-to-go. A metre of path in open space costs 1.
PREFERRED_CLEARANCE = 0.5  # m; more clearance does not lower the cost
LOW_CLEARANCE_COST = 3.0  # added for each metre at zero clearance
COLLISION_COST = 1e3  # for each metre where the robot does not fit
INITIAL_HEAP_SIZE = 1024  # entries; the heap doubles when it is full

# The global planner.
MAPPED_POINT_DISTANCE = 0.1  # m; a point this near to a mapped surface belongs to it
SHORTCUT_CLEARANCE = 0.35  # m that the line to a waypoint keeps, if both of its ends do
END_CLEARANCE_TOLERANCE = 0.01  # m by which a line may have less clearance than its ends
WAYPOINT_HORIZON = 160  # nodes along the path
WAYPOINT_STRIDE = 4  # nodes between candidates for the waypoint

# The local costmap. A *node* is also the unit of length, and a node of free path costs 1.
COSTMAP_RADIUS = 30  # nodes from the middle to the edge
COSTMAP_SIZE = 2 * COSTMAP_RADIUS + 1  # nodes along a side
NODES_PER_YIELD_DISTANCE = 3
INFLATION = 1.2  # nodes of gap within which the cost rises
CONTACT_COST = 0.6  # at zero gap
QUADRATIC_DEPTH = 2.0  # inflation widths; deeper inside a disc, the cost rises linearly
WALL_COST_FACTOR = 8.0  # inside a mapped obstacle
DIRECTION_RADIUS = 4  # nodes about the robot within which the direction has a cost
LEFT_SIDE_COST = 0.3  # for passing on the left
DIRECTION_CHANGE_COST = 0.4  # for a right angle to the previous direction
CAR_DIRECTION_CHANGE_COST = 1.0
DIRECTION_CHANGE_STALL_GAIN = 2.0  # that cost grows by this multiple at the full stall level

# The local planner.
LOCAL_PLAN_PERIOD = 0.3  # s between searches at standstill
DOUBLE_RATE_SPEED = 2.0  # m/s at which searches are twice as frequent
STALLED_LEVEL = 0.5  # the stall level above which a robot counts as stalled
NEAR_GOAL = 1.5  # goal tolerances, within which a robot heads straight for its goal
MAX_PREDICTION_TIME = 2.5  # s by which a neighbour is moved ahead
MIN_CLOSING_SPEED = 0.3  # m/s added to the speeds of both, to estimate when they meet
HALF_WEIGHT_TRAVEL = 2.0  # m of predicted travel that halve the weight of a neighbour
GRID_HEURISTIC_WEIGHT = 1.06  # a path on the grid is up to 8% longer than the straight line
MIN_TARGET_NODES = 3  # along the path to the target
MAX_TARGET_NODES = 20
SHORTCUT_COST_FACTOR = 1.1  # a straight line may cost this multiple of the path...
SHORTCUT_COST_TOLERANCE = 0.5  # ...plus this

# The costmap of a car. The first three were tuned on the walled conditions, on tuning seeds.
CAR_COST_WEIGHT = 6.0  # times the local costmap, because a car needs room to manoeuvre
CAR_DISC_PADDING = 0.03  # m, because a car only creeps along the edge of a disc
ROUTE_DISCOUNT = 0.5  # factor on the cost of the neighbours along the previous route
ROUTE_HALF_WIDTH = 2  # nodes to each side of that route
ROUTE_LOOK_AHEAD = 6  # nodes along the route, to the point that the car should face

# Hybrid A*. Costs are in turning radii of path.
HEADINGS = 28
ARC_ANGLE = math.tau / HEADINGS  # rad of one step at full steering; its length in turning radii
CELL_SIZE = 0.7 * ARC_ANGLE  # turning radii; under 1/√2 of a step, so each step leaves its cell
GRID_RADIUS = 24  # cells from the middle to the edge
MAX_SEARCH_NODES = 3000
ROUTE_HORIZON = 1.6  # turning radii from the car at which a search along a route ends
GOAL_RADIUS = 2.0  # target tolerances, within which a node ends the search
HEURISTIC_WEIGHT = 1.3
HEURISTIC_LATERAL_TOLERANCE = 0.8  # goal radii of lateral offset that the heuristic ignores
HEURISTIC_SWITCH_GAIN = 4.0  # 1/rad: a reverse arc of 1/4 rad counts as a whole gear switch
FALLBACK_COST_DISCOUNT = 0.7  # fraction of a node's cost to ignore, if no node reaches the goal
STEERING_COST = 0.05  # fraction of its length that a step at full steering costs more
GEAR_SWITCH_COST = 0.6  # twice as much at the full stall level
CUSP_LENGTH = 1.0  # a gear switch also costs what this length of path costs on the costmap
PATH_HYSTERESIS = 2.0  # by which a new path must be cheaper than the rest of the previous one
MIN_KEPT_STEPS = 4  # a shorter rest of a path is always replaced
BLOCKAGE_COST = 2.5  # of a first step that the safe region blocks fully
BLOCKAGE_STALL_DISCOUNT = 0.7  # fraction of that cost to ignore at the full stall level
LOOK_AHEAD_STEPS = 3  # of the path, which give the target and the steering
BLOCKED_GEAR_COST = 0.3  # of the present gear, above which the car counts as blocked
STRAIGHT_STEERING = 0.5  # fraction of full steering below which an arc counts as straight
MAX_CURVE_EXTENSION = 1.5  # factor by which the target of a curved arc may be moved farther

# The repositioning of a car near its goal. Costs are in metres.
REPOSITIONING_NODES = 4000
DISC_CONTACT_COST = 1.5  # for each turning radius of path along the edge of a disc
DISC_INFLATION = 0.12  # m outside a disc within which the cost rises
DISC_PENETRATION = 0.01  # m inside a disc beyond which a path may not go deeper
PATH_COST_WEIGHT = 0.025  # m of cost for each turning radius of path
GOAL_DISTANCE_WEIGHT = 0.15  # m of cost for each metre from the goal
