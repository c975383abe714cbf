"""What the robots believed: each robot's last control step at each recorded instant.

Positions are in the robot's estimate of the world frame, so they include its localization error.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rbl_sim.messages import TRACK_SIZE, Floats, Ints, Ragged
from rbl_sim.runs.arrays import read_arrays, require, require_table

# The tables of a control step, as in ``RobotBelief``, and their columns.
TABLES = {"tracks": TRACK_SIZE, "obstacles": 2, "hits": 3, "planes": 3, "plan": 2}


@dataclass(frozen=True, eq=False)
class RobotBelief:
    """One robot at one control step. The tables are float32, and may be empty."""

    time: float
    """The time of the control step, in s."""
    pose: Floats
    """(3,) the robot's estimate of its x, y (m) and yaw (rad)."""
    tracks: Floats
    """(n, 12) the tracks, with the columns of `rbl_sim.messages`."""
    obstacles: Floats
    """(n, 2) surface points of everything that was not detected as a robot or person, in m."""
    hits: Floats
    """(n, 3) up to 128 returns above the floor from each lidar's newest frame, in m."""
    planes: Floats
    """(n, 3) half-planes (nx, ny, b). The robot's centre q had to satisfy n·q ≤ b."""
    cell_radius: float
    """The cell's radius about `pose`, in m. It is inf if the controller has no cell."""
    plan: Floats
    """(n, 2) the positions that the MPC planned, in m."""

    def cell(self, sides: int = 64) -> Floats:
        """Return the cell's vertices (n, 2) in m, anticlockwise; none if there is no cell.

        Args:
            sides: The number of sides of the polygon that approximates the cell's circle.
        """
        if not np.isfinite(self.cell_radius):
            return np.empty((0, 2))
        angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)
        circle = complex(*self.pose[:2].tolist()) + self.cell_radius * np.exp(1j * angles)
        corners: list[complex] = circle.tolist()
        for nx, ny, offset in self.planes.tolist():
            excess = [nx * corner.real + ny * corner.imag - offset for corner in corners]
            kept = []
            for i, corner in enumerate(corners):
                if (excess[i - 1] > 0) != (excess[i] > 0):
                    fraction = excess[i] / (excess[i] - excess[i - 1])
                    kept.append(corner + fraction * (corners[i - 1] - corner))
                if excess[i] <= 0:
                    kept.append(corner)
            corners = kept
        return np.array(corners, complex).view(float).reshape(-1, 2)


@dataclass(frozen=True, eq=False, repr=False)
class Beliefs:
    """S control steps, each stored once, with an index by instant and robot."""

    steps: Ints  # (T, N) a row of the arrays below; -1 before a robot's first control step
    times: Floats  # (S,) s
    poses: Floats  # (S, 3) float32
    cell_radii: Floats  # (S,) float32
    tables: Mapping[str, Ragged]  # S float32 tables under each name of TABLES
    stride: int = 1  # instants between two recorded beliefs; above 1 only in very large runs

    def at(self, instant: int, robot: int) -> RobotBelief | None:
        """Return a robot's belief, or None before its first control step.

        Args:
            instant: An index into `Run.times`.
            robot: The robot's number.
        """
        step = int(self.steps[instant, robot])
        if step < 0:
            return None
        return RobotBelief(
            time=float(self.times[step]),
            pose=self.poses[step],
            cell_radius=float(self.cell_radii[step]),
            **{name: table.table(step) for name, table in self.tables.items()},
        )

    def of_all(self, name: str, instant: int) -> Ragged:
        """Return one table of all N robots, as `.values` or as `.table(robot)`.

        Args:
            name: "tracks", "obstacles", "hits", "planes" or "plan".
            instant: An index into `Run.times`.
        """
        steps = self.steps[instant]
        values, offsets = self.tables[name].take(steps[steps >= 0])
        return Ragged(values, offsets[np.concatenate(([0], np.cumsum(steps >= 0)))])


def save_beliefs(beliefs: Beliefs, path: Path) -> None:
    """Write the beliefs uncompressed, because deflating floats is slow and gains little."""
    arrays = {key: getattr(beliefs, key) for key in ("steps", "times", "poses", "cell_radii")}
    for name, (values, offsets) in beliefs.tables.items():
        counts = np.diff(offsets)
        arrays[name] = values
        arrays[f"{name}_counts"] = counts.astype(np.min_scalar_type(counts.max(initial=0)))
    with path.open("wb") as file:
        np.savez(file, stride=beliefs.stride, **arrays)


def load_beliefs(path: Path, shape: tuple[int, ...]) -> Beliefs:
    """Raise ``ValueError`` unless the beliefs fit a run of this ``shape``, (T, N)."""
    data = read_arrays(path)
    steps = len(data["times"])
    require_table(data["steps"], "i", *shape)
    require_table(data["times"], "f", steps)
    require_table(data["poses"], "f", steps, 3)
    require_table(data["cell_radii"], "f", steps, finite=False)
    require(-1 <= data["steps"].min() <= data["steps"].max() < steps)
    tables = {}
    for name, columns in TABLES.items():
        require_table(data[f"{name}_counts"], "u", steps)
        offsets = np.append(0, data[f"{name}_counts"].cumsum(dtype=np.int64))
        require_table(data[name], "f", offsets[-1], columns, finite=False)
        require((np.diff(offsets) >= 0).all())
        tables[name] = Ragged(data[name], offsets)
    arrays = data["steps"], data["times"], data["poses"], data["cell_radii"]
    return Beliefs(*arrays, tables, int(data["stride"]))
