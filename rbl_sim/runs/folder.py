"""The run folder: scenario.yaml, summary.json and the recordings. Reading one runs no code."""

import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import count, product
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from rbl_sim.errors import InputError
from rbl_sim.formats.text import read_text
from rbl_sim.geometry.shapes import Body
from rbl_sim.messages import Ragged
from rbl_sim.runs.arrays import DAMAGE, read_arrays, require
from rbl_sim.runs.beliefs import load_beliefs, save_beliefs
from rbl_sim.runs.checks import check_recording, fault_in_summary
from rbl_sim.runs.files import refuse_link, replacing
from rbl_sim.runs.frames import Frames
from rbl_sim.runs.run import FORMAT_VERSION, Run

SCENARIO, RECORDING, SUMMARY, VIDEO = "scenario.yaml", "recording.npz", "summary.json", "video.mp4"
REPORT, BELIEFS, FRAMES, STILL = "report.html", "beliefs.npz", "frames.npz", "still.png"
FIGURES = ("paths", "distances", "perception")  # of the report, in figures/
FILES = (SUMMARY, RECORDING, SCENARIO, VIDEO, STILL, REPORT, BELIEFS, FRAMES)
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


def new_folder(parent: Path, name: str) -> Path:
    """Make ``parent/name``, or ``name-2`` and so on if that is taken."""
    for number in count(1):
        folder = parent / (name if number == 1 else f"{name}-{number}")
        if not folder.exists():
            try:
                folder.mkdir(parents=True)
                break
            except OSError as error:
                if not folder.exists():  # else another run has just taken it
                    raise InputError(f"cannot make {folder}: {error.strerror}; use --out") from None
    return folder


def check_writable(folder: Path) -> None:
    """Refuse, before any long work, a folder that cannot be made or written in."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"cannot save in {folder}: {nearest} is not a folder")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"cannot save in {folder}: no permission to write in {nearest}")


def check_folder(folder: Path, overwrite: bool) -> None:
    """Refuse a folder that a run cannot be saved in, or not without loss."""
    check_writable(folder)
    if overwrite:
        refuse_link(folder / "figures")
    taken = [name for name in FILES if (folder / name).exists()]
    if taken == [SCENARIO]:
        raise InputError(f"{folder / SCENARIO} is a world, not a run's; choose another folder")
    if taken and not overwrite:
        raise InputError(
            f"{folder} already holds a run's {taken[0]}. Choose another folder, or replace that "
            "run with --overwrite (overwrite=True in Python)"
        )


def save_run(run: Run, folder: Path, overwrite: bool) -> Path:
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
