"""The settings of the learned controllers."""

from collections.abc import Sequence
from typing import Annotated, ClassVar

from pydantic import PlainSerializer

from rbl_sim.config.attachments import Attachment
from rbl_sim.config.base import Name
from rbl_sim.config.interfaces import (
    Assessment,
    Controller,
    ControllerSettings,
    Profile,
    SensorSettings,
)
from rbl_sim.config.schema.faults import Fault
from rbl_sim.control.policy.spaces import Policy
from rbl_sim.control.policy.weights import load_policy, read_network
from rbl_sim.control.robust.settings import RobustSettings
from rbl_sim.control.settings import LbSettings, Scale


class PolicySettings(ControllerSettings):
    """What the controllers with a policy share."""

    needs_velocities: ClassVar[bool] = True
    file_keys: ClassVar[tuple[str, ...]] = ("weights",)
    trained_as: ClassVar[str] = "llb"  # the kind of training that gives its weights
    cell_radius: Scale = 1.5  # m, r_s
    weights: Annotated[str, PlainSerializer(str)] | None = None  # a file; None: those shipped

    def check_file(self, name: str, content: bytes) -> None:
        read_network(name, content, self.trained_as)

    def policy(self) -> Policy:
        """Asked once for each robot. Robots that get the same object are served in one call."""
        if self.weights is None:
            return load_policy(self.trained_as)
        if not isinstance(self.weights, Attachment):
            raise TypeError("weights are read with their world; give them to load_scenario")
        return read_network(self.weights, self.weights.content, self.trained_as)


class LlbSettings(PolicySettings, LbSettings):
    """``llb``: a learned policy chooses the target and β, and the Lloyd cell keeps it safe."""

    kind: Name = "llb"

    @classmethod
    def build(cls, team: Sequence[Profile]) -> Controller:
        from rbl_sim.control.policy.controllers import LlbController

        return LlbController(team)


class LlbRobustSettings(RobustSettings, PolicySettings):
    """``llb-robust``: the policy of ``llb``, in the cell, fence and guard of ``rbl-robust``."""

    kind: Name = "llb-robust"
    beta: Scale = 0.5

    @classmethod
    def build(cls, team: Sequence[Profile]) -> Controller:
        from rbl_sim.control.policy.robust import RobustLlbController

        return RobustLlbController(team)


class LearnedSettings(PolicySettings):
    """``learned``: the paper's pure learning: a policy sets the velocity, unguarded."""

    trained_as: ClassVar[str] = "learned"
    kind: Name = "learned"

    @property
    def reach(self) -> float:
        return 2 * self.cell_radius

    def assess(
        self, robot: Profile, sensors: Sequence[SensorSettings], faults: Sequence[Fault]
    ) -> Assessment:
        return Assessment(warnings=("learned has no safety layer, and does collide; llb has one",))

    @classmethod
    def build(cls, team: Sequence[Profile]) -> Controller:
        from rbl_sim.control.policy.controllers import LearnedController

        return LearnedController(team)
