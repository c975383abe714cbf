"""The constants of the Lloyd cell, its centroid and the deadlock rules."""

import math

# The deadlock rules. The RBL paper has the angle π/2 − ε; ε = 0.05 rad was chosen by hand.
MAX_DETOUR_ANGLE = math.pi / 2 - 0.05  # rad
# p̄ has reached the rotated goal once it is within this fraction of the goal's distance from it.
DETOUR_TOLERANCE = 0.1  # chosen by hand
# The rates of the ramps, from the code of the paper's authors.
RAMP_ANGLE_RATE = 1.0  # rad/s
RAMP_BETA_RATE = 1.0  # m/s

# Numerical tolerances of the half-planes, chosen by hand.
COINCIDENT_DISTANCE = 1e-12  # m; a neighbour that is this near has no bearing
PRUNING_TOLERANCE = 1e-9  # m

# The construction of the cell, chosen by hand. The first four are fractions of the cell's radius.
CLIP_TOLERANCE = 1e-12  # a corner that is less far beyond a plane is not cut off
MIN_CUT = 1e-9  # a smaller cut or gap is ignored
MIN_THICKNESS = 1e-7  # area over perimeter, below which a cell counts as empty
FIRST_PASS_DEPTH = 0.2  # the first pass clips by the planes this far beyond the nearest plane
SWEEP_TOLERANCE = 1e-6  # rad; derived: the smallest cut that counts leaves a far wider gap
RELAXATION_BISECTIONS = 40  # steps of the search for the smallest non-empty cell

# The quadrature of the centroid; ``lloyd.centroid`` defines g and u. The values were chosen by
# hand, and ``python -m tests.lloyd.sweep`` measures their error. A pair holds the value for the
# coarse rule, then that for the fine rule.
ORDER = (5, 12)  # nodes in a piece
SHORT_ORDER = (3, 12)  # nodes in a short piece
CUTOFF = (16.0, 40.0)  # the u − u_min beyond which the weight is negligible
CORE_RADIUS = (0.4, 0.004)  # fraction of min(β, r_s); pieces stop shrinking this near to g
SHORT_PIECE = 0.36  # fraction of the maximum length, below which a piece is short
FIRST_RISE = 3.0  # the increase of u along the first piece
MAX_ASPECT = 1.5  # a piece's maximum length over its distance from g
MAX_ASPECT_WITH_POLE = 0.8  # the same once the constants are dropped, which leaves a pole at g
MAX_PIECE_ANGLE = 1.1  # rad, along one piece of an arc
OUTSIDE_U = 1.5  # the u_min beyond which the constants are dropped
COARSE_ERROR_LIMIT = 12.0  # m; the coarse rule is accepted while (r_s + β) × error / mass is less
SERIES_U = 0.1  # the u below which the closed forms cancel, so that a Taylor series is used
MAX_TARGET_DISTANCE = 1e6  # cell radii; a farther target gives the same centroid
SYMMETRY_TOLERANCE = 1e-10  # m; a centroid this near to the line towards g is put on that line
