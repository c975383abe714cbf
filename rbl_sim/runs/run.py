"""A finished run: its verdict and its recording."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from rbl_sim.config.schema.people import is_present
from rbl_sim.errors import InputError
from rbl_sim.formats.text import read_text
from rbl_sim.geometry.shapes import Body
from rbl_sim.messages import VX, VY, YAW, Bools, Floats, Ragged, X, Z
from rbl_sim.runs.arrays import DAMAGE, read_arrays, require
from rbl_sim.runs.beliefs import Beliefs, load_beliefs, save_beliefs
from rbl_sim.runs.checks import check_recording, fault_in_summary
from rbl_sim.runs.files import replacing
from rbl_sim.runs.folder import (
    BELIEFS,
    FIGURES,
    FILES,
    FRAMES,
    RECORDING,
    REPORT,
    SCENARIO,
    STILL,
    SUMMARY,
    VIDEO,
    check_folder,
)
from rbl_sim.runs.frames import Frames

FORMAT_VERSION = 1
_ARRAYS = (
    "radii",
    "goals",
    "obstacle_states",
    "times",
    "states",
    "people_states",
    "commands",
    "targets",
    "clearances",
    "perception_totals",
)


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
        return _save_run(self, Path(folder), overwrite)

    def __repr__(self) -> str:
        verdict = {key: self.summary[key] for key in ("safe", "arrived", "sim_time")}
        return f"<Run of {len(self.names)} robots: {verdict}>"


def _save_run(run: Run, folder: Path, overwrite: bool) -> Path:
    check_folder(folder, overwrite)
    distinct = {body: index for index, body in enumerate(dict.fromkeys(run.bodies))}
    shapes = Ragged.stack([body.shapes for body in distinct])
    with (
        replacing(folder / SUMMARY) as summary,  # it lands last, and marks the folder as whole
        replacing(folder / RECORDING) as recording,
        replacing(folder / SCENARIO) as scenario,
        ExitStack() as extras,
    ):
        scenario.write_text(run.scenario, encoding="utf-8")
        summary.write_text(json.dumps(run.summary, indent=2, allow_nan=False) + "\n")
        np.savez_compressed(
            recording,
            names=run.names,
            models=run.models,
            walls=run.walls,
            shapes=shapes.values,
            shape_offsets=shapes.offsets,
            body_types=[distinct[body] for body in run.bodies],
            **{name: getattr(run, name) for name in _ARRAYS},
        )
        if run.beliefs is not None:
            save_beliefs(run.beliefs, extras.enter_context(replacing(folder / BELIEFS)))
        if run.frames is not None:
            run.frames.save(extras.enter_context(replacing(folder / FRAMES)))
        for stale in (SUMMARY, VIDEO, STILL, REPORT, BELIEFS, FRAMES):
            (folder / stale).unlink(missing_ok=True)
        for name, suffix in product(FIGURES, ("pdf", "png")) if overwrite else ():
            (folder / "figures" / f"{name}.{suffix}").unlink(missing_ok=True)
    return folder


def load_run(folder: str | PathLike[str]) -> Run:
    """Read a run folder. Raises ``InputError`` if it is not one, or is damaged."""
    folder = Path(folder)
    if folder.name in FILES and folder.is_file():
        folder = folder.parent
    if not folder.is_dir():
        raise InputError(f"no such run folder: {folder}. Make one with 'rbl-sim run WORLD'")
    for name in (SUMMARY, RECORDING, SCENARIO):
        if not (folder / name).is_file():
            raise InputError(f"{folder} is not a whole run folder: it has no {name}")
    summary, scenario = _read_summary(folder / SUMMARY), read_text(folder / SCENARIO)
    with _reading(folder / RECORDING):
        data = read_arrays(folder / RECORDING)
        check_recording(data, summary)
        shapes = Ragged(data["shapes"], data["shape_offsets"])
        types = [Body(shapes.table(index)) for index in range(len(shapes.offsets) - 1)]
        run = Run(
            scenario=scenario,
            summary=summary,
            names=tuple(data["names"].tolist()),
            models=tuple(data["models"].tolist()),
            walls=int(data.get("walls", 0)),
            bodies=tuple(types[index] for index in data["body_types"]),
            **{name: data[name] for name in _ARRAYS},
        )
    if (folder / BELIEFS).is_file():
        with _reading(folder / BELIEFS):
            run = replace(run, beliefs=load_beliefs(folder / BELIEFS, run.states.shape[:2]))
    if (folder / FRAMES).is_file():
        with _reading(folder / FRAMES):
            run = replace(run, frames=(frames := Frames((folder / FRAMES).open("rb"))))
            require((frames.index["robot"] < len(run.names)).all())
    return run


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except DAMAGE:
        raise InputError(
            f"{path} is damaged. 'rbl-sim run {path.with_name(SCENARIO)}' repeats the run"
        ) from None


def _read_summary(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        summary = json.loads(text)
        version = summary["format_version"]
    except (ValueError, RecursionError, TypeError, KeyError):
        raise InputError(f"{path} is damaged: it is not a run's summary in JSON") from None
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, and this rbl-sim reads {FORMAT_VERSION}; upgrade it"
        )
    if fault := fault_in_summary(summary):
        raise InputError(f"{path} is damaged: {fault}")
    return dict(summary)
