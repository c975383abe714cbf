"""The tuned constants of the image processing.

Each value was chosen by hand, unless its comment gives another origin. A comment starts with the
unit; a value without one is a pure number. "Sigmas" are standard deviations.
"""


# --- Panorama (panorama.py)

MAX_BEARING = 1.4  # rad from the optical axis
MAX_DESCENT = 1.5  # the tangent of the steepest angle below the horizon
HORIZON_ROW = 8  # px, the row of the horizon

# --- Floor segmentation (floor_edge.py)

EDGE_WINDOW = 4  # rows on each side of a coarse edge in which it is refined
MIN_VISIBLE_SHARE = 0.5  # of the rows below the horizon, that a usable column shows
SMOOTHED_ROWS = 5  # rows that are averaged before a pixel is classified
SAMPLE_ROWS = (0, 2, 4)  # rows above a column's bottom that give the floor's colour
MAX_PIXEL_EVIDENCE = 3  # the largest colour distance that one pixel adds to a change point
MAX_WALL_SHARE = 0.5  # of the columns; a colour that rises above the horizon in more is not kept
MAX_LIGHTING_CHANGE = 2.0  # the factor by which the floor's brightness may change between frames
SAMPLE_NOISE_FACTOR = 2  # on the noise of those samples, which are not smoothed
MIN_FLOOR_SAMPLES = 30  # px; with fewer, the last colour is kept
SAMPLE_SIGMAS = 4  # sigmas about the median within which samples are averaged
NOISE_ROWS = 8  # rows from which the pixel noise is estimated
EDGE_MEDIANS = 5  # median differences, beyond which a difference is an edge
EDGE_LEVELS = 2  # levels that are added to that limit
FLOOR_SIGMAS = 4.5  # sigmas of a smoothed pixel within which it may be floor
CHROMA_TOLERANCE = 0.01  # of the floor's brightness, by which its colour may vary

# --- Ranging by ground contact (ground_contact.py)

MAX_WHEELBASE = 0.62  # m, the widest span between two contacts of one body
MAX_WHEELBASE_ANGLE = 1.2  # rad that this span may subtend
MAX_SIDE_OVERHANG = 0.16  # m that a body extends sideways past its outermost contact
EDGE_JUMP = 1.5  # rows between neighbouring columns that end a surface
OVERHANG_SLOPE = 0.5  # m that such an overhang recedes for each m sideways
MAX_GROUND_CLEARANCE = 0.085  # m, of a body's lower edge
MIN_EDGE_RATIO = 0.25  # limits that correction for a very low camera
EDGE_SIGMA = 0.3  # px, of an edge's row in a perfect image
MIN_CONTACT_SIGMA = 0.015  # m, of a range by contact

# --- Marker balls (marker_balls.py)

MIN_BALL_AREA = 4  # px
HULL_PADDING = 0.15  # px by which a ball's radius exceeds that of its pixels' centres
RIM_SIGMA = 0.15  # px, of the radius of a whole ball in a perfect image
RIM_NOISE_SHARE = 0.4  # of the image's noise in px, that acts on a ball's radius
BALL_RANGE_SIGMA = 0.015  # the smallest relative error of a ball's range
HIDDEN_BALL_SIGMA = 0.5  # of a ball's hidden share, as a relative error of its range
MIN_SATURATION = 0.45  # of the marker's saturation
HUE_TOLERANCE = 20  # degrees by which a pixel's hue may differ from the marker's
MIN_BRIGHTNESS = 30  # levels; below this, noise decides the hue

# --- Groups of LEDs (led_groups.py)

LED_SPANS = (1.48, 1.9, 1.9)  # arms between the outer spots of a group of 2, 3 and 4
# the relative range error of such groups, from the unknown heading
LED_RANGE_SIGMAS = (0.08, 0.06, 0.05)
MIN_ELEVATION_COSINE = 0.05  # keeps bearings finite near the zenith
CANDIDATE_SIGMAS = 3  # sigmas of noise that are added to the scales of the candidates' gate
MAX_CANDIDATES = 7  # spots that may share a robot with the brightest
CANDIDATE_GATE = 9  # the largest squared, scaled distance of a candidate
LED_RMS_OFFSET = 0.7  # arms; derived: about √½, an LED's root mean square offset along any axis
MAX_ARM_ANGLE = 1.2  # rad that an arm may subtend
NEAR_LED_SIGMA = 0.5  # of the arm's angle, in log distance: near LEDs are brighter than far ones
USUAL_TILT = 0.15  # rad, of a neighbour
PERSPECTIVE_SKEW = 0.3  # of the arm's angle squared: the asymmetry from perspective
LAYOUT_SKEW = 0.02  # of the arm's angle: the asymmetry of a real layout
HIDDEN_LED_SIGMAS = 2.5  # sigmas between the two ranges beyond which LEDs are taken to be hidden
GROUPING_REWARD = 9.0  # the cost saved by each spot that needs no robot of its own
SAME_CODE_REWARD = 20.0  # the further cost saved by each spot that has the group's code

# --- The pose of a group of LEDs (led_pose.py)

LED_RANGE_LIMITS = (1.2, 1000.0)  # arms, the nearest and the farthest range of the grid
LED_RANGE_STEPS = 140  # ranges of the grid, which are then 5% apart
LED_HEADING_STEPS = 10  # headings of the grid in a quarter turn
LAYOUT_SIGMA = 0.04  # arms, of an LED's position: from the tilt, the layout and the grid's steps
ARM_SIGMA = 0.04  # the relative error of `marker_arm`, which is 4% for the catalogue's quadrotors
FRAME_HALF_WIDTH = 0.7  # arms; seen from the side, a robot's hub and arms hide its farthest LED
LED_MERGE_ANGLE = 0.01  # rad within which two LEDs may give one spot
HIDDEN_LED_PROBABILITY = 0.15  # that another body or the image's edge hides an LED
SHADOWED_LED_PROBABILITY = 0.95  # that an LED behind the frame or behind another LED gives no spot
