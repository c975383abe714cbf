"""A finished run: its verdict and its recording."""

from __future__ import annotations

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from rbl_sim.config.schema.people import is_present
from rbl_sim.geometry.shapes import Body
from rbl_sim.messages import VX, VY, YAW, Bools, Floats, X, Z
from rbl_sim.runs.beliefs import Beliefs
from rbl_sim.runs.frames import Frames

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """N robots at T recorded instants. It holds all that a video or an export needs."""

    scenario: str  # the resolved world, as YAML
    summary: dict[str, Any]  # as in summary.json
    names: tuple[str, ...]  # (N,) each robot's own name
    models: tuple[str, ...]  # (N,) its type, such as "jackal"
    radii: Floats  # (N,) m, encumbrances
    goals: Floats  # (N, 2) m
    bodies: tuple[Body, ...]  # the N robots, then the people, then the obstacles
    obstacle_states: Floats  # (obstacles, STATE_SIZE)
    times: Floats  # (T,) s; the last is the end of the run, and may come early
    states: Floats  # (T, N, STATE_SIZE) the truth
    people_states: Floats  # (T, people, STATE_SIZE)
    commands: Floats  # (T, N, COMMAND_SIZE) those in force
    targets: Floats  # (T, N, 2) m, where each controller last aimed; NaN before its first step
    clearances: Floats  # (T,) m, the least since the instant before; inf if nothing could meet
    # (T, 4) running sums over all robots: neighbours that they needed to track, those that they
    # did, and the squared errors (m²) of those tracks' positions and radii
    perception_totals: Floats
    beliefs: Beliefs | None = None  # what the robots believed, unless that was not recorded
    frames: Frames | None = None  # the raw sensor frames, if they were asked for
    walls: int = 0  # how many of the obstacles, the last ones, are the boxes of a map

    @property
    def positions(self) -> Floats:
        """(T, N, 3) m: the centres of the encumbrance circles."""
        return self.states[:, :, X : Z + 1]

    @property
    def yaws(self) -> Floats:
        """(T, N) rad."""
        return self.states[:, :, YAW]

    @property
    def velocities(self) -> Floats:
        """(T, N, 2) m/s, in the world frame."""
        return self.states[:, :, VX : VY + 1]

    @property
    def people_present(self) -> Bools:
        """(T, people): who is there. The others wait far under the floor."""
        return is_present(self.people_states)

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the run folder. An earlier run is replaced only with ``overwrite``."""
        from rbl_sim.runs.folder import save_run

        return save_run(self, Path(folder), overwrite)

    def __repr__(self) -> str:
        verdict = {key: self.summary[key] for key in ("safe", "arrived", "sim_time")}
        return f"<Run of {len(self.names)} robots: {verdict}>"
