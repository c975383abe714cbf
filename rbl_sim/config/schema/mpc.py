"""The MPC's settings."""

from typing import Annotated

from rbl_sim.config.base import Settings
from rbl_sim.config.units import BodySize, Margin, integer, quantity

_Weight = Annotated[float, quantity("number", minimum=0.01, maximum=100)]


class MpcSettings(Settings):
    """The ``mpc`` block of a controller."""

    steps: Annotated[int, integer(4, 40)] = 8  # the paper's N_t
    # s; lengthened where braking from full speed takes longer
    horizon: Annotated[float, quantity("time", above=0, maximum=10)] = 1.0
    max_planes: Annotated[int, integer(2, 32)] = 5  # half-planes in one QP
    max_iterations: Annotated[int, integer(1, 50)] = 4  # only a plan that leaves the cell repeats
    input_weight: _Weight = 0.5  # scales the paper's Q
    heading_weight: _Weight = 1.0  # unicycles and cars
    back_off: Margin = 0.04  # m that a plan keeps from the cell's edge
    end_at_rest: bool = False  # every plan ends with the robot standing
    parking_distance: BodySize = 0.045  # m; a car starts no manoeuvre for a target this near
