"""The parameters of the Lloyd controller, with the symbols of the RBL paper."""

from typing import NamedTuple


class LloydParameters(NamedTuple):
    """One robot's parameters. With the default ``stuck_distance`` of 0, the rules never act."""

    cell_radius: float  # m, r_s
    gain: float  # 1/s, k_p
    beta: float  # m, β^D
    min_beta: float  # m, β_min
    stuck_distance: float = 0.0  # m, d1 = d3
    deflection: float | None = 0.0  # m, d2 = d4; None stands for d(p, c_S) − d1
    uses_ramps: bool = False  # the rules of ``lloyd.ramp`` replace those of ``lloyd.rules``
