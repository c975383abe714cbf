"""The tuned constants of the detectors.

Each value was chosen by hand, unless its comment gives another origin. A comment starts with the
unit; a value without one is a pure number. "Sigmas" are standard deviations.
"""


# --- Clouds and depth images (returns_3d.py)

MIN_FLYING_HEIGHT = 0.25  # m; a robot whose underside is higher flies, and so may its neighbours

# --- Clouds (cloud.py)

CLOUD_FLOOR_SIGMAS = 5.0  # sigmas by which a cloud's point must be above the floor
BLOCK_SIZE = 128  # points that are transformed together, if any is at the robot's level
CLOUD_STEP_FACTOR = 1.1  # a virtual ray is this much wider than the lidar's, so that none is empty
MIN_CLOUD_STEP = 0.25  # degrees, the finest resolution that is used
MIN_CLOUD_RAYS = 8  # rays of the virtual scan

# --- Depth images (depth.py)

MAX_DEPTH = 1e3  # m; a greater depth is not a real measurement
DEPTH_FLOOR_SIGMAS = 4.5  # sigmas by which a pixel must be above the floor
DEPTH_STEP = 1.02  # px, the width of a virtual ray, so that none is empty
NOISE_PATCH_SCALE = 4  # px of noise correlation that double a pixel's variance
MAX_PATCH_FACTOR = 2.0  # the largest factor that this puts on a pixel's noise
MIN_DEPTH_RADIUS_SIGMA = 0.025  # m, because a body loses its edges to holes

# --- 2D scans (scan.py)

MIN_READING = 1e-3  # m, the range of an object that is too near, if range_min is 0
SCAN_FLOOR_HEIGHT = 0.05  # m of height that noise can give a return from the floor

# --- Colour images (color.py)

MAX_GROUNDED_HEIGHT = 0.1  # m; a robot whose underside is higher cannot range by ground contact
OVERHANG_SIGMA = 0.03  # m, the error of the assumed overhang
HIDDEN_OUTLINE_SIGMA = 0.14  # m, for a body whose outline may merge with something else
MIN_CONTACT_RADIUS_SIGMA = 0.08  # m, because wheels say little about a body's shape
PANORAMA_TOLERANCE = 0.05  # px by which the view may rotate before the panorama is rebuilt
LEVEL_SIGMAS = 3  # sigmas by which a marker must be outside the robot's level to be ignored
BALL_CENTRE_SIGMA = 0.5  # px, of a ball's centre in a perfect image
BALL_OFFSET_SIGMA = 0.015  # m, because a ball tilts with its robot
# m; limits how far outside a body's circle an obstacle point is dropped
MAX_CONTACT_RETURN_SIGMA = 0.03
OCCLUSION_GAP = 2  # rays next to a body's circle that may still be the body
OCCLUSION_WIDTH = 0.2  # m beside a body that are checked for occlusion
OCCLUSION_DEPTH = 1.5  # of a body's range, to which the floor beside it must be seen
# on that squared distance for a body within the ball's robot, as bodies cannot overlap
OVERLAP_FACTOR = 0.25
BALL_GATE = 12  # the largest squared Mahalanobis distance between a ball and its body

# --- LED markers (spots.py)

MIN_SPOT_SIGMA = 0.3  # px, of a spot's position in a perfect image
MIN_BRIGHTNESS_SIGMA = 0.1  # the smallest relative error of a range by brightness

# --- Listed footprints (footprints.py)

MIN_FOOTPRINT_LOG_ODDS = -3.0  # of a rectangle; a contour that is rounder keeps its circle
MIN_FOOTPRINT_PROBABILITY = 0.5  # that the body is a listed one
FOOTPRINT_EXCESS_SIGMAS = 1.5  # sigmas of the radius by which the replaced circle protrudes
FOOTPRINT_WIDTH_MARGIN = 0.06  # m by which a footprint may be wider than the rays allow
