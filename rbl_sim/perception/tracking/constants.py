"""The tuned constants of the tracker.

Each value was chosen by hand, unless its comment gives another origin. A comment starts with the
unit; a value without one is a pure number. "Sigmas" are standard deviations.
"""


# --- Kalman filter (kalman_filter.py)

INITIAL_SPEED_SIGMA = 0.8  # m/s, for each axis of a new track's velocity
MIN_VARIANCE = 1e-14  # m², keeps the covariance of exact measurements invertible

# --- Extent filter (extent_filter.py)

RADIUS_PROCESS_NOISE = 4e-4  # m²/s, so that a better view can correct the radius

# --- Shape filter (shape_filter.py); tuned like those in shape/constants.py

TURN_NOISE_DENSITY = 2.5  # rad²/s³, the spectral density of the angular acceleration
INITIAL_TURN_SIGMA = 1.0  # rad/s, of a new track's turn rate
MAX_TURN_TIME = 0.3  # s for which a turn is assumed to continue unseen
HEADING_OUTLIER_SIGMAS = 1.6  # a larger innovation gets less weight
SIDE_SIGMA = 0.035  # m by which a contour's length may contradict a side's bounds
SPLIT_COST = 9.0  # the largest cost of a contour that is too short, as half of a split body is
MERGE_COST = 6.0  # the same for one that is too long, as two merged bodies are
MIN_SIDE_RANGE = 0.045  # m between a side's bounds, because rays miss the ends of a rounded face
CONFLICT_DRIFT = 3.0  # the size cost per contour that the cumulative sum (CUSUM) forgives
MAX_CONFLICT = 16.0  # the sum at which the sides start anew
SWAP_COST = 5.0  # the largest cost of exchanging the two sides
SUPPORT_GAIN = 0.5  # the gain with which a bound follows evidence that agrees with the other bound
CONFLICT_GAIN = 0.05  # the gain for evidence that a side is shorter than it has been seen to be
MAX_STEP = 0.03  # m of one contradicting contour that count
MAX_GROWTH = 0.09  # m by which one contour can exceed an upper bound and still count in full
PARTIAL_VIEW_SIGMA = 0.15  # of the length by which less than the shorter face is in view
CONFIRMATION_MARGIN = 0.08  # m above an upper bound within which a contour confirms that bound
CONFIRMATION_TIME = 0.3  # s of such contours after which the track's bound relies on it in full
HIDDEN_RADIUS_SHARE = 0.88  # of max_radius: the largest body whose hidden part the bound covers
UNCONFIRMED_SHARE = 0.5  # of the length beyond a new upper bound that the track's bound covers
MAX_CONFIRMATION_STEP = 0.15  # s that one contour can add
MIN_ALIGNMENT_SPEED = 0.2  # m/s, below which the direction of travel is not used
ALIGNMENT_DISTANCE = 0.25  # m of travel over which that direction is averaged
BOX_PRIOR_LOG_ODDS = 1.5  # that a new body is a rectangle and not a circle
MIN_BOX_EVIDENCE = 1.0  # the log odds of one frame below which it does not count
MAX_BOX_EVIDENCE = 3.0  # the log odds that one frame can add
MIN_CIRCLE_EVIDENCE = 3.0  # the same threshold for a circle; a box's rounded end can look like one
CIRCLE_STEP = 1.5  # the log odds that one frame takes from a body that has looked like a box
MAX_BOX_LOG_ODDS = 40.0  # the limits of their sum, so that a wrong class can be corrected
MIN_BOX_LOG_ODDS = -8.0

# --- Tracks (track.py)

BOX_RADIUS_SIGMA = 0.012  # m, of a rectangle's radius when both sides have been seen
PERSON_SIGMA = 0.7  # of what a rectangle's radius lacks of a person's, as it may be a leg
FULL_BOUND_PROBABILITY = 0.05  # of a rectangle, from which the bound covers its hidden part in full
BOX_GATE_SHARE = 0.5  # of the variance that GATE_SIZE_SHARE gives, for a rectangle's centre
SIZE_GATE_SHARE = 0.5  # of the size cost, which counts towards the gate of a rectangle
MAX_SIZE_COST = 16.0  # the most that a wrong size adds to a match, as two bodies may have merged
JUMP_DISTANCE = 2.0  # the squared Mahalanobis distance beyond which a centre has jumped
FRAGMENT_RADIUS = 0.3  # m, sets the width of the gate in which a track looks for fragments
MIN_FRAGMENT_LENGTH = 0.3  # of a track's radius; a shorter fragment says too little
FRAGMENT_DRIFT_SIGMA = 0.06  # m/√s, the error that a track gains while it has only fragments
FRAGMENT_COST = 4.0  # added for a fragment, so that a track prefers a detection
FRAGMENT_GATE = 8.0  # the largest squared distance of a fragment, in position and shape together
MAX_FRAGMENT_TIME = 2.0  # s for which fragments alone can keep a track

GATE_SIZE_SHARE = 0.25  # of the sum of two radii: the position error that any match is allowed
GATE = 16.0  # the largest squared Mahalanobis distance of a match: 4 sigmas
GATE_ROUNDING = 1e-6  # m, added to a gate's half width against rounding
BOUND_SIGMAS = 3.035  # derived: √(-2 ln 0.01) holds 99% of a standard normal in the plane

# --- Walkers (walkers.py, gait.py)

LONG_STRIDE = 1.1  # m between the centres of the legs, at most: a step of 1 m and the hips' width
STRIDE_SIGMA = 0.5  # m, so that a track prefers the nearer two of several legs
MIDPOINT_SIGMA = 0.08  # m between the midpoint of the legs and the person's centre
PAIR_GATE = 12.0  # the largest squared distance of a pair, in its midpoint and its swing together
MAX_STEP_TIME = 1.0  # s within which a walker's legs swing
SWING_SPEED_SIGMA = 2.5  # m/s, of one leg relative to the other
SWING_SIGMA = 0.12  # m, the error of the vector between the legs
MAX_LEG_OFFSET = 0.65  # m from a walker's predicted centre to a leg
RIGID_BOX_LOG_ODDS = 20.0  # of a rectangle, from which a track is not taken for a person
WALKER_CORE = 0.2  # m from a walker's centre, within which a leg is not another person's
FALLBACK_STRIDE = 0.7  # m, the longest stride that a walker takes against its prediction
MIN_SWING = 0.2  # m by which a swing changes the distance between the legs
CLOSED_STRIDE = 0.35  # m; legs that are nearer than this are together
REACH_DECAY = 0.1  # m/s at which a walker's circle shrinks after a long stride
WALKER_TIME_GAIN = 3.0  # s for which a track stays a walker, per second that it showed two legs
MAX_WALKER_TIME = 2.0  # s, the limit of that time
POOR_LEG_RADIUS = 0.17  # m, of a poorly fitted leg, which can start a walker only with a thin one
MAX_HIDDEN_LEG_TIME = 0.5  # s for which one leg of a walker may hide the other
MIN_GUESS_CLEARANCE = 0.7  # m from the robot's centre to a new pair with a long stride

# --- Merged bodies (merges.py)

MERGED_SIZE = 1.15  # radii of a track; a smaller detection does not hold a second body
MIN_MERGE_DISTANCE = 0.35  # of the sum of two tracks' radii; nearer tracks follow the same body
MERGE_SIGMA = 0.25  # radii of the detection: the error of each body's place in it
MAX_MERGE_TIME = 2.0  # s for which two tracks can share their detections

# --- Data association (tracker.py)

# The cost of an observation and a track that both stay unmatched, on the scale of a match's cost:
# -2 ln(2π λ (1 - p) / p), for λ = 0.03 new bodies per m² and a detection probability p = 0.8.
UNMATCHED_COST = 6.1
RESERVED_COST = -100.0  # of a walker's own legs: lower than that of any other match

# --- Track management (track_management.py)

CONFIRMATION_HITS = 3  # detections; a track with fewer is tentative, but is reported too
TENTATIVE_COAST_TIME = 0.3  # s, the longest that a tentative track coasts
FRAGMENT_COAST_TIME = 0.2  # s after a fragment, where that is later than its detections allow
SPLIT_MARGIN = 0.04  # m outside a track's circle within which a contour is a part of that body
MAX_LAG = 0.65  # radii of a track from its centre to its leg; tuned on real scans of people
MAX_PART_OF_PERSON = 0.3  # m, the widest contour that can be a part of a round body or a walker
REPLACED_DISTANCE = 0.7  # radii of a detection, within which it replaces an unmatched track
REPLACED_SIZE = 1.3  # radii of that detection; a larger track is not replaced
