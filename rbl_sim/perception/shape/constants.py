"""The tuned constants of the shape model.

Each value was tuned on benchmarks/crowd.yaml (seeds 0 to 3) and on the real logs `overtakes` and
`overtake_red`, unless its comment gives another origin. A comment starts with the unit; a value
without one is a pure number.
"""

# --- Contours (contour.py)

CONTOUR_POINTS = 12  # derived: the ten points of an outline, and its two end returns

# --- Projection onto a box's axes (box_view.py)

MIN_FACE_LENGTH = 0.06  # m of a face that must be seen before it counts as a surface
MIN_FACE_SIGMAS = 2.0  # standard deviations of a point that are added to that length
CORNER_ROUNDING = 0.015  # m by which a ray may cut a rectangle's corner, as real corners are round
PREDICTION_WEIGHT = 0.9  # of the predicted centre, within a wide interval that a view allows
NARROW_INTERVAL = 0.03  # m, the half width of an interval at which that weight is halved
MIN_SEEN_SHARE = 0.4  # of the other side, that must be seen of a side before rays can bound it
SPREAD_SIGMAS = 0.7  # standard deviations by which errors lengthen what is seen
MAX_SLACK = 10.0  # m, stands for a side that no ray bounds

# --- Prior on the sides (size_prior.py)

MAX_FOOTPRINTS = 16  # known footprints of one robot's detectors
MIN_SIDE = 0.04  # m
USUAL_ASPECT = 1.2  # the aspect ratio up to which the prior is 1
RARE_ASPECT = 2.0  # the aspect ratio at which the prior has fallen to RARE_WEIGHT
RARE_WEIGHT = 0.15  # from there it falls to 0 at MAX_ASPECT
MAX_ASPECT = 3.3  # the largest aspect ratio that the bound covers: 3, and 10% for the fit's error
VEHICLE_ASPECTS = (0.95, 2.7)  # the smallest and the largest length of a vehicle, over its width
VEHICLE_ASPECT_TAPER = 0.3  # the prior of a vehicle falls to 0 over this much at both ends
VEHICLE_SHARE = 0.85  # of the bodies that travel along one side; the others are holonomic
SIZE_TAPER = 0.2  # the prior falls from 1 to 0 over this last share of max_radius
USUAL_SIDE = 0.45  # m; the weight of a side s is s / (s² + USUAL_SIDE²)²
GRID_STEP = 0.08  # m between the side lengths that are tried
MAX_GRID_STEPS = 6  # lengths that are tried for each side
FOOTPRINT_SIGMA = 0.02  # m by which a measured side differs from the listed one
FOOTPRINT_WEIGHT = 100.0  # of a listed footprint; all unlisted boxes together have about 2
MIN_WEIGHT = 1e-6  # keeps a mean defined where the prior is 0
