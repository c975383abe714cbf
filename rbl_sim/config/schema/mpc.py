"""The MPC's settings."""

from typing import Annotated

from rbl_sim.config.base import Settings
from rbl_sim.config.units import BodySize, Margin, integer, quantity

_Weight = Annotated[float, quantity("number", minimum=0.01, maximum=100)]


class MpcSettings(Settings):
    """The ``mpc`` block of a controller."""

    steps: Annotated[int, integer(4, 40)] = 8
    """The number of steps in a plan (N_t in the paper); 5 with ``rbl-robust``. The first step lasts
    one control period. The others are equal and no shorter.
    """
    horizon: Annotated[float, quantity("time", above=0, maximum=10)] = 1.0
    """The minimum duration of a plan. It is extended to cover braking from full speed."""
    max_planes: Annotated[int, integer(2, 32)] = 5
    """The number of half-planes in one QP. The plan is checked against all half-planes."""
    max_iterations: Annotated[int, integer(1, 50)] = 4
    """The maximum number of QPs with the cell's constraints per call. Only a plan that leaves the
    cell needs more than one.
    """
    input_weight: _Weight = 0.5
    """A factor on the input cost (Q in the paper). A higher value gives gentler and slower motion.
    """
    heading_weight: _Weight = 1.0
    """The weight of the cost that turns unicycles and cars towards the target."""
    back_off: Margin = 0.04
    """The distance that a plan keeps from the edge of the cell; 0 with ``rbl-robust``."""
    end_at_rest: bool = False
    """Whether the final velocity of each plan has a high cost; true with ``rbl-robust``."""
    parking_distance: BodySize = 0.045
    """A car starts no manoeuvre for a target that is nearer than this. ``rbl-robust`` does not use
    it.
    """
