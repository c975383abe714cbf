"""The input of the local planners: discs that the centre of a robot should keep out of.

The discs serve only the nominal motion. Safety does not depend on them.
"""

from rbl_sim.compiled.records import Record

# The sources of a disc: a measurement, a point on the map, or where a pedestrian will pass.
SENSED, STATIC, CROSSING = 0, 1, 2


class Disc(Record):
    x: float  # m, in the cell frame
    y: float  # m
    radius: float  # m
    vx: float  # m/s
    vy: float  # m/s
    yield_margin: float  # m that the robot adds to the radius in order to yield
    weight: float  # on its cost; 0 for a point that lies close to a point with a weight
    source: int  # SENSED, STATIC or CROSSING


DISC = Disc.dtype
