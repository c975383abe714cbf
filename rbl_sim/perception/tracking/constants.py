"""The tuned constants of the tracker.

Each value was chosen by hand, unless its comment gives another origin. A comment starts with the
unit; a value without one is a pure number. "Sigmas" are standard deviations.
"""


# --- Kalman filter (kalman_filter.py)

INITIAL_SPEED_SIGMA = 0.8  # m/s, for each axis of a new track's velocity
MIN_VARIANCE = 1e-14  # m², keeps the covariance of exact measurements invertible

# --- Extent filter (extent_filter.py)

RADIUS_PROCESS_NOISE = 4e-4  # m²/s, so that a better view can correct the radius

# --- Tracks (track.py)

GATE_SIZE_SHARE = 0.25  # of the sum of two radii: the position error that any match is allowed
GATE = 16.0  # the largest squared Mahalanobis distance of a match: 4 sigmas
GATE_ROUNDING = 1e-6  # m, added to a gate's half width against rounding
BOUND_SIGMAS = 3.035  # derived: √(-2 ln 0.01) holds 99% of a standard normal in the plane

# --- Track management (tracker.py)

CONFIRMATION_HITS = 3  # detections; a track with fewer is tentative, but is reported too
TENTATIVE_COAST_TIME = 0.3  # s, the longest that a tentative track coasts
REPLACED_DISTANCE = 0.7  # radii of a detection, within which it replaces an unmatched track
REPLACED_SIZE = 1.3  # radii of that detection; a larger track is not replaced
