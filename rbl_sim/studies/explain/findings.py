"""The records of an explanation, and their text."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from rbl_sim.messages import Floats
from rbl_sim.studies.common.analysis import AnalysisResult, Block, Table
from rbl_sim.studies.explain.allowances import Allowance
from rbl_sim.studies.explain.arrival import NonArrival
from rbl_sim.studies.explain.breakdown import CAUSES

_SHOWN = 12  # robots that did not arrive


@dataclass(frozen=True)
class RobotBreakdown:
    """One robot's part in the approach, from the decision that is analysed."""

    name: str
    """The robot."""
    decided_at: float
    """The time of that decision, in s."""
    looked_safe: bool
    """Whether the decision was safe according to the robot's own belief."""
    true_gap: float
    """The true clearance at the decision, in m."""
    believed_gap: float | None
    """The estimated clearance, in m; None if the other body was not detected."""
    data_age: float | None
    """The true age of the measurement, in s."""
    margin: float
    """The controller's `margin`, in m."""
    spare: float
    """The free space that the plans left unused, in m."""
    lost_cm: dict[str, float]
    """The clearance that each cause took, in cm."""
    allowances: tuple[Allowance, ...]
    """The allowances of `rbl-robust`; empty for other controllers."""


@dataclass(frozen=True)
class Curve:
    """A gap against time."""

    times: Floats  # s
    gaps: Floats  # m; NaN where there is none


@dataclass(frozen=True, repr=False, eq=False)
class Findings(AnalysisResult):
    finding: str
    """The result in words."""
    time: float | None = None
    """The onset of the collision, or else the time of the closest approach, in s."""
    parties: tuple[str, ...] = ()
    """The robot and the other body."""
    position: tuple[float, float] | None = None
    """The point of contact, or of the closest approach, in m."""
    clearance: float | None = None
    """The clearance at `time`, in m."""
    collision: int | None = None
    """The number of the collision, from 1; None in a safe run."""
    collisions: int = 0
    """How many collisions the run has."""
    depth: float | None = None
    """The deepest overlap that the collision reached later, in m."""
    closing_speed: float | None = None
    """The rate at which the gap was shrinking just before `time`, in m/s."""
    preventable_until: float | None = None
    """The last time at which braking would have prevented the collision, in s."""
    cause: str | None = None
    """The key of `lost_cm` that is the main cause; None if no margin was lost, or without a replay.
    """
    lost_cm: dict[str, float] = field(default_factory=dict)
    """The clearance that each cause took from the pair, in cm."""
    robots: tuple[RobotBreakdown, ...] = ()
    """The breakdown for each robot of the pair. It needs a replay."""
    repeated: bool | None = None
    """Whether a replay gave the recorded trajectory; None if no replay was needed."""
    replay_error: str | None = None
    """Why there is no exact replay."""
    not_arrived: tuple[NonArrival, ...] = ()
    """The cause for each robot that did not arrive."""
    _true_gap: Curve | None = None
    _believed_gaps: dict[str, Curve] = field(default_factory=dict)

    def tables(self) -> list[Table]:
        """The breakdown, and the allowances of each robot that runs `rbl-robust`."""
        if not self.robots:
            return []
        robust = (robot for robot in self.robots if robot.allowances)
        return [self._breakdown_table(), *map(_allowance_table, robust)]

    def _blocks(self) -> Sequence[Block]:
        return list(self._paragraphs())

    def _paragraphs(self) -> Iterator[Block]:
        yield self.finding
        if self.replay_error:
            yield f"This is from the recording alone. There is no exact replay: {self.replay_error}"
        for table in self.tables():
            yield from ("", table)
        if self.collisions > 1:
            yield ""
            yield (
                f"This is collision {self.collision} of {self.collisions}. Choose another with "
                "--collision N (collision=N in Python)."
            )
        if self.not_arrived:
            yield from ("", *(one.finding for one in self.not_arrived[:_SHOWN]))
        if len(self.not_arrived) > _SHOWN:
            yield f"{len(self.not_arrived) - _SHOWN} more are in --json (not_arrived in Python)."

    def _columns(self) -> Mapping[str, Any]:
        """A row for each loss, each allowance and each robot that did not arrive."""
        rows: list[tuple[Any, ...]] = []
        for robot in self.robots:
            for cause, loss in robot.lost_cm.items():
                rows.append((robot.name, "loss", cause, loss / 100, None, "m", None))
            for one in robot.allowances:
                values = one.actual, one.allowed, one.unit, one.held
                rows.append((robot.name, "allowance", one.name, *values))
        for late in self.not_arrived:
            rows.append((late.name, "not_arrived", late.cause, late.distance, None, "m", None))
        names = "robot", "kind", "item", "value", "allowed", "unit", "held"
        return {name: [row[column] for row in rows] for column, name in enumerate(names)}

    def _breakdown_table(self) -> Table:
        robots = self.robots

        def row(title: str, key: str, scale: float, digits: int, absent: str = "-") -> list[str]:
            values = (getattr(robot, key) for robot in robots)
            return [title, *(absent if v is None else f"{scale * v:z.{digits}f}" for v in values)]

        title = "Decision before the onset" if self.collision else "Decision before the approach"
        last = "= clearance at the onset" if self.collision else "= clearance"
        rows = [
            row(f"{title} (s)", "decided_at", 1, 2),
            ["  it looked safe", *("yes" if robot.looked_safe else "no" for robot in robots)],
            row("  age of its data (s)", "data_age", 1, 2),
            row("  estimated gap (cm)", "believed_gap", 100, 1, "not seen"),
            row("  true gap (cm)", "true_gap", 100, 1),
            row("Margin (cm)", "margin", 100, 1),
            row("+ unused free space", "spare", 100, 1),
            *(
                [f"- {name}", *(f"{robot.lost_cm[cause]:z.1f}" for robot in robots)]
                for cause, name in CAUSES.items()
            ),
            [last, *(f"{100 * (self.clearance or 0):z.1f}" for _ in robots)],
        ]
        return Table(["", *(robot.name for robot in robots)], rows)


def quantity(value: float | None, unit: str) -> str:
    if value is None:
        return "-"
    return f"{100 * value:z.1f} cm" if unit == "m" else f"{value:z.3f} {unit}"


def _allowance_table(robot: RobotBreakdown) -> Table:
    rows = [
        [
            f"{one.assumption.capitalize()}: {one.name}",
            quantity(one.allowed, one.unit),
            quantity(one.actual, one.unit),
            "held" if one.held else "BROKEN",
        ]
        for one in robot.allowances
    ]
    return Table([f"Allowances of {robot.name}", "allowed", "actual", ""], rows)
