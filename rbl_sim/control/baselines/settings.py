"""The settings of the baselines. ``benchmarks/baselines_tuning.py`` chose the defaults."""

from collections.abc import Sequence
from typing import Annotated, ClassVar

from rbl_sim.config.base import Name
from rbl_sim.config.extras import require_extra
from rbl_sim.config.interfaces import Controller, ControllerSettings, Profile
from rbl_sim.config.units import Acceleration, Delay, Length, Rate, Speed, quantity

Share = Annotated[float, quantity("number", minimum=0, maximum=10)]
Horizon = Annotated[float, quantity("time", minimum=0.01, maximum=60)]
Turn = Annotated[float, quantity("angle", minimum=0, maximum=3.15)]


class BaselineSettings(ControllerSettings):
    """What all four share."""

    inflation: Share = 0.0  # share by which all radii are enlarged; ``margin`` comes on top
    free_speed: Speed = 5.0  # m/s, for a ``point`` with no ``max_speed``; about that of ``rbl``


class VelocitySettings(BaselineSettings):
    """A method that chooses a velocity, and so needs no MPC."""

    uses_mpc: ClassVar[bool] = False
    neighbor_distance: Length = 5.0  # m between centres, beyond which a body is ignored
    detour_angle: Turn = 1.0  # rad by which a fully blocked robot turns its wish to the right

    @property
    def reach(self) -> float:
        return self.neighbor_distance


class OrcaSettings(VelocitySettings):
    """``orca``: optimal reciprocal collision avoidance, by the RVO2 library."""

    kind: Name = "orca"
    inflation: Share = 0.3
    look_ahead: Horizon = 1.0  # s by which the time horizon τ exceeds the time to brake

    @classmethod
    def build(cls, team: Sequence[Profile]) -> Controller:
        require_extra("baselines", "the controller 'orca'", "pyrvo")
        from rbl_sim.control.baselines.orca import Orca
        from rbl_sim.control.baselines.team import VelocityTeam

        return VelocityTeam([Orca(robot, place) for place, robot in enumerate(team)])


class SbcSettings(VelocitySettings):
    """``sbc``: decentralised safety barrier certificates."""

    kind: Name = "sbc"
    inflation: Share = 0.2
    detour_angle: Turn = 1.5
    barrier_gain: Annotated[float, quantity("number", above=0, maximum=1e6)] = 4.0  # γ v³ / α
    # α, as a share of the acceleration limit
    braking: Annotated[float, quantity("number", minimum=0.01, maximum=1)] = 0.8
    free_acceleration: Acceleration = 20.0  # m/s², for a ``point`` with no ``max_acceleration``

    @classmethod
    def build(cls, team: Sequence[Profile]) -> Controller:
        from rbl_sim.control.baselines.sbc import Sbc
        from rbl_sim.control.baselines.team import VelocityTeam

        return VelocityTeam([Sbc(robot, place) for place, robot in enumerate(team)])


class BvcSettings(BaselineSettings):
    """``bvc``: head for the point of the buffered Voronoi cell that is nearest to the goal."""

    kind: Name = "bvc"
    inflation: Share = 0.15
    cell_radius: Length = 1.5  # m
    gain: Rate = 6.0  # 1/s; no more than ``rate`` is used, or a step would leave the cell
    stuck_radii: Share = 1.0  # it is blocked when that point is nearer than this many own radii
    detour_time: Delay = 0.5  # s for which it then keeps to the right

    @property
    def reach(self) -> float:
        return 2 * self.cell_radius

    @classmethod
    def build(cls, team: Sequence[Profile]) -> Controller:
        from rbl_sim.control.baselines.team import CellTeam
        from rbl_sim.control.baselines.voronoi import Voronoi

        return CellTeam([Voronoi(robot, place) for place, robot in enumerate(team)])


class BuavcSettings(BvcSettings):
    """``buavc``: ``bvc`` with cells that allow for the tracks' covariance."""

    kind: Name = "buavc"
    # δ, for one pair at one step
    collision_probability: Annotated[float, quantity("fraction", minimum=1e-12, maximum=0.75)] = (
        0.05
    )
