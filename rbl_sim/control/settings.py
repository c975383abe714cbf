"""The settings of the Lloyd controllers."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator

from rbl_sim.config.base import Name, normalize_name
from rbl_sim.config.interfaces import Controller, ControllerSettings, Profile
from rbl_sim.config.schema.vehicle import Vehicle
from rbl_sim.config.units import BodySize, Rate, quantity

# Lengths that shape the centroid. Their bounds keep its integral within floating-point reach.
Scale = Annotated[float, quantity("length", minimum=1e-3, maximum=1e3, plausible=10)]


class LbSettings(ControllerSettings):
    """``lb``: head for the weighted centroid of the cell, with no rules against deadlock."""

    needs_velocities: ClassVar[bool] = False
    kind: Name = "lb"
    cell_radius: Scale = 1.5  # m, r_s
    beta: Scale = 0.5  # m, β^D: the weight falls by a factor e over this distance from the goal
    gain: Rate = 6.0  # 1/s, k_p

    @property
    def reach(self) -> float:
        return 2 * self.cell_radius

    def needs_to_see(self, vehicle: Vehicle, radius: float, age: float) -> float:
        """All of its own size whose plane cuts its disc."""
        return max(self.reach, self.cell_radius + 2 * radius + self.margin)

    def stops_short(self, distance: float, separation: float, tolerance: float) -> bool:
        """It does if the centroid, at the region's edge, hardly leads on."""
        plane = min(distance / 2, distance - separation)
        if plane >= self.cell_radius or tolerance >= self.cell_radius:
            return False
        shares = (np.arange(30) + 0.5) / 30
        x = (shares * (self.cell_radius + max(plane, 0.0)) - self.cell_radius)[:, None]
        y = shares * self.cell_radius
        weights = np.exp(-np.hypot(x - tolerance, y) / self.beta) * (
            np.hypot(x, y) <= self.cell_radius
        )
        return bool((x * weights).sum() < 0.02 * self.beta * weights.sum())

    @classmethod
    def build(cls, team: Sequence[Profile]) -> Controller:
        from rbl_sim.control.rbl import LloydController

        return LloydController(team)


class RblSettings(LbSettings):
    """``rbl``: ``lb`` with the paper's two rules, which act while a robot is blocked."""

    kind: Name = "rbl"
    min_beta: Scale = 0.1  # m, β_min; a smaller ``beta`` just stays as it is
    stuck_distance: BodySize = 0.1  # m, d1 = d3: a blocked robot is this near to its centroid...
    deflection: BodySize | None = None  # m, d2 = d4: ...which is this far from the free disc's
    # How β and the target move: by the paper's equations, or as in its authors' code.
    rules: Annotated[Literal["lag", "ramp"], BeforeValidator(normalize_name)] = "lag"
