"""The tuned constants of the sensor models, each with its unit and origin.

The parameters of a real sensor are in its file in ``sensors/``. The coefficients of numerical
approximations, and the block sizes of vectorised loops, are next to the code that uses them.
"""

import math

# Lidars
MIN_EDGE_STEP = 0.1  # m, the smallest range step that can cause a mixed pixel; chosen by hand
ANGLE_NOISE_LIMIT = 4.0  # standard deviations; chosen by hand, since the culling needs a bound
FULL_TURN_TOLERANCE = 1e-3  # rad; chosen by hand, so that a view of 6.283 rad is a full turn

# Cameras: the limits of the models. All are chosen by hand.
MAX_PINHOLE_FOV = math.radians(170)  # rad; the image plane is infinite at 180 deg
MIN_BLUR_LENGTH = 0.02  # px; a shorter motion blur changes no grey level
MAX_BLUR_LENGTH = 64.0  # px; a longer motion blur is clipped, which bounds the cost
MIN_BLUR_DEPTH = 0.01  # m; bounds the inverse depth in the optical flow
LED_DEPTH_TOLERANCE = 0.005  # m by which an LED may lie under a surface and still be visible

# Cameras: the appearance of the world. All are chosen by hand.
SUN_DIRECTION = (0.36, 0.48, 0.8)  # the unit vector towards the sun, in the world frame
AMBIENT_LIGHT = 0.65  # fraction of full brightness, on a face that is parallel to the sunlight
DIFFUSE_LIGHT = 0.35  # fraction that is added on a face towards the sun, or subtracted opposite
SKY_COLOR = (188, 212, 238)  # RGB, in levels of 255
FLOOR_GREY = 150  # levels of 255, the mean of the light and the dark tiles
TILE_FADE_DEPTH = 30  # m, where the tiles would be thinner than a pixel and so have no contrast
TILE_CONTRAST = 0.3  # levels from the mean, for each metre nearer than TILE_FADE_DEPTH

# The oracle. All are chosen by hand.
MAX_NOISE_KNOTS = 10  # rows of ``noise_by_range``
NOISE_REFERENCE_RANGE = 1.0  # m; the robot is given the noise of a point within this range
OUTLIER_TAIL_SHAPE = 2.5  # of the Lomax distribution; above 2, the variance is finite
AERIAL_HEIGHT_TOLERANCE = 0.5  # m of vertical gap within which a flying body is a neighbour
MIN_FLYING_HEIGHT = 0.05  # m; a ground robot has its origin on the floor, so a higher body flies

# Gauss–Markov noise
NEGLIGIBLE_CORRELATION = 1e-3  # is treated as zero; chosen by hand
MAX_CORRELATION = 1 - 1e-9  # between consecutive frames; chosen by hand, to bound the terms
MAX_NOISE_TERMS = 36  # derived: MAX_CORRELATION is negligible after 33 squarings, plus the ends
