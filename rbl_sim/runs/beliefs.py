"""What the robots believed: at each recorded instant, each one's last control step.

All is in the world frame as that robot had it, which is off by its error in its own pose.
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

    time: float  # s, of the control step
    pose: Floats  # (3,) its own x, y and yaw
    tracks: Floats  # (n, TRACK_SIZE), with the columns of ``rbl_sim.messages``
    obstacles: Floats  # (n, 2) m, surface points of what it took for neither robot nor person
    hits: Floats  # (n, 3) m, some of the returns above the floor in each lidar's newest frame
    planes: Floats  # (n, 3) of (nx, ny, b): its centre q was to keep n·q <= b
    cell_radius: float  # m about ``pose``; inf if its controller has no cell
    plan: Floats  # (n, 2) m, the positions that its MPC planned

    def cell(self, sides: int = 64) -> Floats:
        """The corners (n, 2) of the cell, anticlockwise; none if it has no cell, or no room."""
        if not np.isfinite(self.cell_radius):
            return np.empty((0, 2))
        angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)
        rim = complex(*self.pose[:2].tolist()) + self.cell_radius * np.exp(1j * angles)
        corners: list[complex] = rim.tolist()
        for nx, ny, offset in self.planes.tolist():
            over = [nx * corner.real + ny * corner.imag - offset for corner in corners]
            kept = []
            for i, corner in enumerate(corners):
                if (over[i - 1] > 0) != (over[i] > 0):
                    share = over[i] / (over[i] - over[i - 1])
                    kept.append(corner + share * (corners[i - 1] - corner))
                if over[i] <= 0:
                    kept.append(corner)
            corners = kept
        return np.array(corners, complex).view(float).reshape(-1, 2)


@dataclass(frozen=True, eq=False, repr=False)
class Beliefs:
    """S control steps, each stored once, and which was each robot's last at each instant."""

    steps: Ints  # (T, N) a row of the arrays below; -1 before a robot's first control step
    times: Floats  # (S,) s
    poses: Floats  # (S, 3) float32
    cell_radii: Floats  # (S,) float32
    tables: Mapping[str, Ragged]  # S float32 tables under each name of TABLES
    stride: int = 1  # they are renewed at every so many instants; above 1 in very large runs only

    def at(self, instant: int, robot: int) -> RobotBelief | None:
        """A robot's belief at ``run.times[instant]``; None before its first control step."""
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
        """One of ``TABLES`` for all N robots at once: ``.values`` or ``.table(robot)``."""
        steps = self.steps[instant]
        values, offsets = self.tables[name].take(steps[steps >= 0])
        return Ragged(values, offsets[np.concatenate(([0], np.cumsum(steps >= 0)))])


def save_beliefs(beliefs: Beliefs, path: Path) -> None:
    """Uncompressed: deflating floats takes long and gains little."""
    arrays = {key: getattr(beliefs, key) for key in ("steps", "times", "poses", "cell_radii")}
    for name, (values, offsets) in beliefs.tables.items():
        counts = np.diff(offsets)
        arrays[name] = values
        arrays[f"{name}_counts"] = counts.astype(np.min_scalar_type(counts.max(initial=0)))
    with path.open("wb") as file:
        np.savez(file, stride=beliefs.stride, **arrays)


def load_beliefs(path: Path, shape: tuple[int, ...]) -> Beliefs:
    """Raises ``ValueError`` unless they fit a run of this ``shape``, (T, N)."""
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
