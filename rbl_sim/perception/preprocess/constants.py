"""The tuned constants of preprocessing.

Each value was chosen by hand, unless its comment gives another origin. A comment starts with the
unit; a value without one is a pure number. "Sigmas" are standard deviations.
"""

import math

# --- Virtual scan (virtual_scan.py)

NO_RETURN_RANGE = 1e6  # m, the range of a ray that meets nothing
SURFACE_THICKNESS = 0.02  # m by which ranges on one surface differ without noise
AVERAGING_SIGMAS = 4.0  # sigmas behind a ray's nearest return within which returns are averaged
SHARED_VARIANCE = 0.05  # the share of a return's variance that averaging does not remove

# --- Field of view (field_of_view.py)

FULL_CIRCLE_TOLERANCE = 1e-3  # rad by which a full circle may fall short of 2π

# --- Holes in depth images (depth_holes.py)

STEREO_BAND_PADDING = 2  # px, added to the width of the band that the second imager misses
STEREO_BAND_FACTOR = 1.1  # the width of that band, in disparities
MAX_FILL_WIDTH = 0.25  # m that a surface is extended into a hole
FILLS_PER_ROW = 12  # one fill covers at most the image's width divided by this
SAME_COLOR = 14  # levels in each channel, within which a colour continues a surface
EDGE_CONTRAST = 45  # levels, beyond which a colour ends a surface
BORDER_FILL = 2  # px, the widest hole at the image's border that is filled
BLOCKED_STRIDE = 4  # px between the pixels that are checked for a blocked view
MIN_DEPTH = 0.05  # m, assumed for a camera that states a smaller minimum depth
GRAZING_MARGIN = 0.05  # rad above the grazing limit from which the floor must give a depth
NEAR_LIMIT_FACTOR = 1.2  # minimum depths beyond which the floor must give a depth
FAR_LIMIT_FACTOR = 0.8  # maximum depths within which the floor must give a depth
MAX_DISTANCE = 1e3  # m; a farther point is not a real measurement
MIN_BLOCKED_SHARE = 0.1  # of the image's height and width, that a blocked view covers

# --- Ground plane (ground_plane.py)

GROUND_SAMPLES = 1200  # points that the fit uses
TILT_GATE = 2.5  # tilt errors: the first slope of the inlier gate
# rad, assumed for the robot's estimate of its roll and pitch
TILT_ERROR = math.radians(1.0)
HEIGHT_GATE = 0.05  # of the sensor's height: the first offset of the inlier gate
MIN_GROUND_DISTANCE = 0.05  # m; a nearer point is not used
CANDIDATE_MARGIN = 0.01  # m, added to the gate that selects the candidates
GROUND_ITERATIONS = 6  # iterations of the fit
SLOPE_DECAY = 0.6  # the factor on the gate's slope in each iteration
INLIER_MARGIN = 0.005  # m, added to the gate in every iteration
OFFSET_DECAY = 0.8  # the factor on the gate's offset in each iteration
GROUND_PRIOR = 0.5  # the weight that pulls the fit to the estimated pose where data are few
HEIGHT_PRIOR_SOFTENING = 0.01  # m², keeps the prior of the height finite for a low sensor
WEIGHT_SOFTENING = 0.25  # m²; a point's weight is 1 / (this + distance²)
FITTED_SLOPE_ERROR = 0.004  # rad, the tilt error that remains after a fit
MIN_GROUND_INLIERS = 20  # points; with fewer, the tilt error stays as assumed
FLOOR_ROUGHNESS = 0.025  # m; whatever is lower is floor

# --- Scan filter (scan_filter.py)

NOISE_SIGMAS = 2.5  # sigmas within which a difference of ranges counts as noise
# of an edge's depth: the range step within which the background is one surface
BACKGROUND_FLATNESS = 0.25
SURFACE_STEP = 0.1  # m between neighbouring returns that may lie on one surface
MAX_MIXING_DEPTH = 2.0  # m between two surfaces that can give a mixed pixel
MAX_DROPOUT_RAYS = 3  # rays in a row; a longer gap is real
MAX_DROPOUT_WIDTH = 0.08  # m; a wider gap is real
MIN_EDGE_ON_CHORD = 1.5  # surface steps; a shorter segment has no clear direction
EDGE_ON_COSINE = 0.96  # a segment that is so parallel to its rays is not a body's near side
SPARSE_RETURNS = 8  # a segment with no more returns is sparse
SPARSE_SHARE = 0.7  # of a segment's rays; if no more have a return, it is sparse
FRAGMENT_WINDOW = 40  # rays on each side in which isolated returns are counted
FRAGMENT_DEPTH = 0.3  # of a segment's range, within which those returns must lie
FRAGMENT_RETURNS = 4  # isolated returns that always mark a fragment

# --- Mixed pixels in clouds (mixed_pixel_filter.py)

SAME_BODY_DEPTH = 0.3  # m behind an edge within which a return is a part of the same body
SURFACE_PEERS = 3  # neighbours at about its range that make a return a part of a surface
