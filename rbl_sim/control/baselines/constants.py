"""The constants of the baselines. All were chosen by hand.

The parameters of the methods themselves are keys; see ``settings``.
"""

# The preferred velocity of ``orca`` and ``sbc``.
BLOCKED_AVERAGING_TIME = 0.5  # s over which the degree of being blocked is averaged
MIN_RESPONSE_TIME = 0.05  # s
APPROACH_TIME = 2.5  # response times in which a robot plans to cover the remaining distance

# ``orca``.
MIN_HALF_WALL = 0.01  # m; RVO2 needs a segment that has a length

# ``sbc``.
SEPARATION_TIME = 0.5  # s in which two robots that are too close plan to separate
HINDRANCE_THRESHOLD = 1e-3  # of the acceleration limit; a smaller correction is no hindrance

# ``bvc`` and ``buavc``.
MIN_VARIANCE = 1e-8  # m², so that an exact track has a separating plane

# Velocity following.
LIMIT_WEIGHT = 25.0  # of a velocity limit's squared violation, against the squared change of speed
CREEP_SPEED = 0.02  # of the speed limit; a slower velocity hardly defines a direction to face
MIN_CAR_SPEED = 0.7  # of the chosen speed; a car keeps this much, because it must roll to turn

# A car's gear selection. An offset is an angle from the end of the car that leads.
CHANGE_ENDS_OFFSET = 1.9  # rad, beyond which the other end leads
SIDEWAYS_OFFSET = 1.2  # rad, beyond which driving on brings a near target no nearer
ALIGNED_OFFSET = 0.4  # rad, within which the car need not back off
PARKED_DISTANCE = 0.2  # turning radii from the target, within which the car does not back off
BACK_OFF_SPEED = 0.5  # of the speed limit
STALL_SPEED = 0.08  # of the speed limit
STALL_TIME = 0.5  # s

# Numerical tolerances.
COINCIDENT_DISTANCE = 1e-9  # m; a neighbour that is this near has no bearing
WALL_TOLERANCE = 1e-6  # m by which a point may lie in front of a wall and be part of it
PARALLEL_SINE = 1e-9  # between two planes, below which they are parallel
FEASIBILITY_TOLERANCE = 1e-12  # in the unit of the planes' offsets
BISECTIONS = 30
