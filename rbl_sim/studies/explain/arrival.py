"""Why a robot did not arrive, from the last seconds of the recording."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rbl_sim.config.schema.faults import Fault
from rbl_sim.scenario.scenario import Scenario, WorldSettings
from rbl_sim.studies.explain.recording import Recording

# All are chosen by hand.
_WINDOW = 8.0  # s at the end of the run that count as evidence, and at most half of the run
_MIN_SPEED = 0.02  # m/s; a slower robot makes no progress
_MIN_DETOUR = 0.6  # m from all of its earlier path, at which a robot has reached a new place
_LOOK_AHEAD = 1.5  # m towards the goal, within which a body can block a robot
_CORRIDOR_MARGIN = 0.25  # m on each side of the robot, within which a body is in its path
_MIN_OSCILLATION = 0.5  # m of path in the window
_MAX_STRAIGHTNESS = 0.5  # displacement over path length, below which a robot oscillates
_SAMPLES = 12  # instants of the window at which blocking bodies are sought


@dataclass(frozen=True)
class NonArrival:
    """Why one robot was not at its goal at the end of the run."""

    name: str
    """The robot."""
    cause: str
    """`breakdown`, `fault`, `stale_sensor`, `localization_error`, `collision`, `goal_yaw`,
    `unreachable`, `out_of_time`, `goal_occupied`, `unmapped_obstacle`, `blocked`, `oscillating` or
    `unknown`."""
    finding: str
    """The cause and its evidence, in words."""
    others: tuple[str, ...]
    """The bodies that are involved."""
    distance: float
    """The true distance to the goal at the end, in m."""


class _Cause(NamedTuple):
    key: str
    words: str
    others: tuple[str, ...] = ()


def non_arrivals(recording: Recording, scenario: Scenario | None) -> tuple[NonArrival, ...]:
    """Without the scenario, the faults and the map are unknown."""
    numbers = {name: robot for robot, name in enumerate(recording.run.names)}
    late = (numbers[name] for name in recording.run.summary["not_arrived"] if name in numbers)
    return tuple(_Evidence(recording, scenario, robot).diagnose() for robot in late)


class _Evidence:
    def __init__(self, recording: Recording, scenario: Scenario | None, robot: int) -> None:
        self._recording, self._run, self._robot = recording, recording.run, robot
        run, self._end = self._run, float(self._run.times[-1])
        self._name, self._radius = run.names[robot], float(run.radii[robot])
        self._faults = scenario.robots[robot].settings.faults if scenario else ()
        default = WorldSettings.model_fields["goal_tolerance"].default
        self._tolerance = scenario.settings.goal_tolerance if scenario else default
        self._goal, self._path = complex(*run.goals_at(self._end)[robot]), recording.path(robot)
        changes = run.goal_changes[run.goal_changes[:, 1] == robot, 0]
        self._goal_time = float(changes.max(initial=0.0))  # s, when its present goal began
        self._has_goal_yaw = bool(scenario and scenario.robots[robot].settings.goal_yaw is not None)
        self._distances = np.abs(self._path - self._goal)
        start = np.searchsorted(run.times, self._end - min(_WINDOW, self._end / 2))
        self._first = max(min(int(start), len(run.times) - 2), 0)
        self._window = self._end - float(run.times[self._first])
        self._length = float(np.abs(np.diff(self._path[self._first :])).sum())
        self._instants = np.linspace(self._first, len(run.times) - 1, _SAMPLES).round().astype(int)

    def diagnose(self) -> NonArrival:
        """The first cause that the evidence supports. Direct causes come before circumstantial."""
        cause = (
            self._fault()
            or self._localization_error()
            or self._collision(fell=True)
            or self._stale_sensor()
            or self._goal_yaw()
            or self._unreachable()
            or (None if self._goal_occupied() else self._out_of_time())
            or self._collision(fell=False)
            or self._goal_occupied()
            or self._obstructed()
        )
        distance = float(self._distances[-1])
        finding = f"{self._name} ended {distance:.2f} m from its goal: {cause.words}."
        return NonArrival(self._name, cause.key, finding, cause.others, distance)

    def _active(self, *kinds: str) -> Fault | None:
        """A fault of these kinds that lasted until the end."""
        for fault in self._faults:
            if fault.kind in kinds and fault.at < self._end <= fault.at + (fault.duration or 1e9):
                return fault
        return None

    def _fault(self) -> _Cause | None:
        if fault := self._active("breakdown"):
            return _Cause("breakdown", f"it broke down at {fault.at:.1f} s")
        if fault := self._active("controller_stall"):
            return _Cause("fault", f"its controller stalled at {fault.at:.1f} s")
        return None

    def _localization_error(self) -> _Cause | None:
        belief = self._run.beliefs.at(-1, self._robot) if self._run.beliefs else None
        if belief is None:
            return None
        believed = complex(*belief.pose[:2].tolist())
        error = abs(believed - self._path[np.searchsorted(self._run.times[:-1], belief.time)])
        excess = self._distances[-1] - self._tolerance
        if abs(believed - self._goal) > self._tolerance or not 0 < excess <= error:
            return None
        words = f"it believes that it has arrived, because its position is {error:.2f} m in error"
        return _Cause("localization_error", words)

    def _stale_sensor(self) -> _Cause | None:
        if beliefs := self._run.beliefs:  # on stale data, the cell of rbl-robust has no radius
            steps = beliefs.steps[self._first :, self._robot]
            braking = float(np.mean((steps >= 0) & (beliefs.cell_radii[steps] == 0)))
        else:
            braking = 0.0
        fault = self._active("sensor_death", "sensor_freeze")
        if braking <= 0.5 and not (fault and not self._is_moving()):
            return None
        words = "it stopped without fresh sensor data"
        if braking > 0.5:
            words = f"it braked for lack of fresh sensor data in {braking:.0%} of {self._lately}"
        if fault:
            words += f", after a {fault.kind} at {fault.at:.1f} s"
        return _Cause("stale_sensor", words)

    def _collision(self, fell: bool) -> _Cause | None:
        for event in reversed(self._run.summary["collisions"]):
            others = tuple(party for party in event["parties"] if party != self._name)
            if len(others) != 1 or (others == ("floor",)) != fell:
                continue
            if fell:
                return _Cause("collision", f"it crashed or fell over at {event['time']:.2f} s")
            since = self._path[np.searchsorted(self._run.times[:-1], event["end"]) :]
            if np.abs(since - since[-1]).max() < self._radius:
                words = f"it collided with {others[0]} at {event['time']:.2f} s, and stayed there"
                return _Cause("collision", words, others)
        return None

    def _is_moving(self) -> bool:
        first = min(self._instants[-3], len(self._path) - 2)
        duration = self._end - self._run.times[first]
        return bool(abs(self._path[-1] - self._path[first]) > _MIN_SPEED * duration)

    def _goal_yaw(self) -> _Cause | None:
        if self._has_goal_yaw and self._distances[-1] <= self._tolerance:
            return _Cause("goal_yaw", "it is in its goal region, but has not turned to goal_yaw")
        return None

    def _unreachable(self) -> _Cause | None:
        if self._name not in self._run.summary.get("unreachable", ()):
            return None
        words = "its controller found no path, and reported the goal as unreachable"
        if occupied := self._goal_occupied():
            return occupied._replace(words=f"{occupied.words}; {words}")
        others = self._obstructed().others
        return _Cause(
            "unreachable", words + f"; it stopped at {_listed(others)}" * bool(others), others
        )

    def _out_of_time(self) -> _Cause | None:
        if not self._is_moving():
            return None
        before, progress = self._first + 1, self._distances[self._first] - self._distances[-1]
        since = int(np.searchsorted(self._run.times[:-1], self._goal_time))
        if since >= before:
            words = f"it set off for this goal at {self._goal_time:.1f} s"
        elif self._distances[since:before].min() - self._distances[-1] > _MIN_SPEED * self._window:
            words = f"it came {progress:.2f} m nearer in {self._lately}"
        elif np.abs(self._path[since:before] - self._path[-1]).min() > _MIN_DETOUR + self._radius:
            words = f"it drove {self._length:.2f} m to a new place in {self._lately}"
        else:
            return None
        end = (
            "the run was stopped" if self._run.summary.get("stopped_early") else "the time ran out"
        )
        return _Cause("out_of_time", f"{end} while it was under way; {words}")

    def _goal_occupied(self) -> _Cause | None:
        if self._distances[-1] > self._radius + 2 * _LOOK_AHEAD:
            return None
        goal = np.array([self._goal])
        counts = Counter(name for i in self._instants for name in self._near(goal, i, 0.0))
        if others := tuple(name for name, count in counts.items() if count > _SAMPLES / 2):
            return _Cause("goal_occupied", f"its goal is occupied by {_listed(others)}", others)
        return None

    def _obstructed(self) -> _Cause:
        counts: Counter[str] = Counter()
        for instant in self._instants:
            here, distance = self._path[instant], max(self._distances[instant], 1e-9)
            ahead = np.linspace(_CORRIDOR_MARGIN, _LOOK_AHEAD, 8).clip(max=distance)
            corridor = here + ahead * (self._goal - here) / distance
            counts.update(self._near(corridor, instant, _CORRIDOR_MARGIN))
        others = tuple(name for name, count in counts.most_common(4) if count > _SAMPLES / 2)
        unmapped = {one.name for one in self._recording.obstacles if not one.is_mapped}
        motion = f"it drove {self._length:.2f} m in {self._lately}"
        if traps := tuple(name for name in others if name in unmapped):
            words = f"it is trapped by {_listed(traps)}, which its map does not show; {motion}"
            return _Cause("unmapped_obstacle", words, traps)
        displacement = abs(self._path[-1] - self._path[self._first])
        oscillates = self._length > max(_MIN_OSCILLATION, displacement / _MAX_STRAIGHTNESS)
        if others:
            return _Cause("blocked", f"it is blocked by {_listed(others)}; {motion}", others)
        if oscillates:
            words = f"it oscillates; {motion}, for a displacement of {displacement:.2f} m"
            return _Cause("oscillating", words)
        return _Cause(
            "unknown", f"the recording shows no cause; {motion}, with nothing in its path"
        )

    def _near(self, points: np.ndarray, instant: int, margin: float) -> list[str]:
        """The bodies within ``margin`` (m) of the robot's circle at any of the points."""
        recording, reach = self._recording, self._radius + margin
        centers = recording.neighbors(self._robot, instant)
        gaps = np.abs(centers[:, None] - points).min(axis=1) - recording.radii
        return [recording.names[mover] for mover in np.flatnonzero(gaps < reach)] + [
            one.name
            for one in recording.obstacles_for(self._robot)
            if one.distances(points.real, points.imag).min() < reach
        ]

    @property
    def _lately(self) -> str:
        return f"the last {self._window:.1f} s"


def _listed(names: tuple[str, ...]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
