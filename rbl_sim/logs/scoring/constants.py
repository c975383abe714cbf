"""The constants of scoring and of the simulated replay. Each is chosen by hand."""

# Which samples are scored.
MIN_RETURNS = 5  # on a body, for that body to be scored in a scan
ON_BODY_MARGIN = 0.05  # m around a true outline; 2.5 standard deviations of a low-cost lidar
MATCH_GATE = 0.5  # m between the centres of a true body and its track; at least the body's radius

# When a simulated centre RMSE agrees with the real one: either tolerance is enough.
RELATIVE_TOLERANCE = 0.3  # of the real RMSE
ABSOLUTE_TOLERANCE = 0.02  # m
RATE_TOLERANCE = 0.02  # by which simulated recall or coverage may exceed the real one
REPLAYS = 10  # with different noise, whose samples are pooled

# The fit of the lidar to the returns on the true bodies.
FIT_MARGINS = (0.15, ON_BODY_MARGIN)  # m around an outline, in successive rounds of the fit
FIT_SCALE = 0.015  # m, the residual at which the robust loss begins to discount a return
MAX_STAMP_ERROR = 0.25  # s; stamps at the wrong end of a 5 Hz sweep are off by 0.2 s
MAX_POSITION_ERROR = 0.1  # m along each axis, of a stated mount or a stated offset
MAX_YAW_ERROR = 0.1  # rad, of a stated mount
PRIOR_WEIGHT = 0.2  # m of residual for a unit change; it decides only what no return shows
MIN_FIT_RETURNS = 50
MAX_FIT_SCANS = 1000  # evenly spread over the log
EDGE_MARGIN = 0.02  # m; a ray that passes nearer to a body's silhouette may really miss it
EMPTY_RAY_SIGMAS = 4.0  # standard errors of evidence that losses are evenly spaced
MIN_NOISE_INCIDENCE = 0.8  # rad; at a smaller angle, errors of direction dominate the range noise

# The map of the static background.
CELL_SIZE = 0.04  # m, near the spacing of a 1° lidar's rays at 2 m
CELL_RADIUS = 0.02  # m, of the cylinder for a cell, so that adjacent cylinders touch
MIN_CELL_HITS = 3  # scans with a return in the cell
MIN_HIT_FRACTION = 0.5  # of the scans that hit the cell or see through it
MAX_MAP_SCANS = 400  # evenly spread over the log
MAP_BODY_MARGIN = 0.1  # m around a true outline, within which no return is background
