"""``import-run``: a real experiment as a run folder."""

from pathlib import Path
from typing import Annotated, Any

import typer

import rbl_sim
from rbl_sim.cli.options import (
    NewRunFolder,
    Overrides,
    OverwriteRun,
    Seed,
    WriteReport,
    WriteVideo,
    parse_overrides,
)
from rbl_sim.cli.runs.ending import end_run
from rbl_sim.cli.terminal import AsJson
from rbl_sim.errors import InputError


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


def import_run(
    logs: Annotated[
        list[Path],
        typer.Argument(
            metavar="LOG...", help="The bags or tables of one experiment, or a folder of them."
        ),
    ],
    world: Annotated[
        str, _option("--world", "WORLD", "The world with the robots, goals and obstacles.")
    ],
    out: NewRunFolder = None,
    mapping: Annotated[
        list[str] | None,
        _option(
            "--map",
            "ROBOT=SOURCE",
            "The topic, frame, body or file of a robot. The keys t, robot, x, y, z and yaw name "
            "the columns of a table. May be repeated.",
        ),
    ] = None,
    ignore: Annotated[
        list[str] | None,
        _option("--ignore", "BODY", "A tracked body that is no part of the run. May be repeated."),
    ] = None,
    offsets: Annotated[
        list[str] | None,
        _option(
            "--offset",
            "ROBOT=X,Y[,YAW]",
            "The robot's centre in its tracked frame, in m and rad. Without ROBOT=, it holds for "
            "all robots. May be repeated.",
        ),
    ] = None,
    goals: Annotated[
        list[str] | None,
        _option(
            "--goal",
            "ROBOT=X,Y|last",
            "A robot's goal, or 'last' for its last position. Without ROBOT=, it holds for all "
            "robots. Default: the goals in the logs, or else the world's. May be repeated.",
        ),
    ] = None,
    clock_offsets: Annotated[
        list[str] | None,
        _option(
            "--clock-offset",
            "NAME=SECONDS",
            "Add this to the times of a robot or a log. May be repeated.",
        ),
    ] = None,
    origin: Annotated[
        str | None, _option("--origin", "X,Y[,YAW]", "The logs' frame in the world, in m and rad.")
    ] = None,
    odometry: Annotated[
        str | None,
        _option(
            "--odometry",
            "start|world",
            "Place odometry at the world's starts, or take it as world poses.",
        ),
    ] = None,
    unit: Annotated[
        str, _option("--unit", "m|cm|mm", "The unit of length in tables that state none.")
    ] = "m",
    up: Annotated[
        str | None, _option("--up", "y|z", "The logs' vertical axis. Default: detected.")
    ] = None,
    start: Annotated[
        float | None,
        _option(
            "--start",
            "SECONDS",
            "The start, after the first pose. Default: when the first robot moves.",
        ),
    ] = None,
    end: Annotated[
        float | None,
        _option("--end", "SECONDS", "The end, after the first pose. Default: the last pose."),
    ] = None,
    max_gap: Annotated[
        float | None,
        _option(
            "--max-gap",
            "SECONDS",
            "The longest time between two poses that is not a gap. Default: 2.5 sample periods, "
            "within 0.1 to 0.5 s.",
        ),
    ] = None,
    seed: Seed = None,
    overrides: Overrides = None,
    video: WriteVideo = False,
    report: WriteReport = True,
    overwrite: OverwriteRun = False,
    as_json: AsJson = False,
) -> None:
    """Judge a real experiment's poses as a run, and write its run folder.

    The exit status is 0 if the run is safe and every robot arrives. It is 1 otherwise, and so also
    if the data have a gap.
    """
    from rbl_sim.runs.folder import check_folder, new_folder

    if out:
        check_folder(out, overwrite)
    result = rbl_sim.import_run(
        logs,
        world,
        overrides=parse_overrides(overrides, seed),
        mapping=_pairs("--map", mapping),
        ignore=ignore or (),
        offsets=_pairs("--offset", offsets, default_key="*"),
        goals=_pairs("--goal", goals, default_key="*"),
        clock_offsets=_pairs("--clock-offset", clock_offsets),
        origin=origin,
        odometry=odometry,
        unit=unit,
        up=up,
        start=start,
        end=end,
        max_gap=max_gap,
    )
    folder = result.save(
        out or new_folder(Path("runs"), f"{result.summary['world']}-real"), overwrite=overwrite
    )
    end_run(result, folder, as_json=as_json, report=report, video=video)


def _pairs(option: str, entries: list[str] | None, default_key: str = "") -> dict[str, str]:
    pairs: dict[str, str] = {}
    for entry in entries or ():
        key, value = entry.split("=", 1) if "=" in entry else (default_key, entry)
        if not key.strip():
            raise InputError(f"{option} takes NAME=VALUE; not '{entry}'")
        if key.strip() in pairs:
            raise InputError(f"{option}: '{key.strip()}' is given twice; keep one")
        pairs[key.strip()] = value.strip()
    return pairs
