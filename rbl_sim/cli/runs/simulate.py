"""``run`` and ``check``."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

import rbl_sim
from rbl_sim.cli.options import (
    NewRunFolder,
    Overrides,
    OverwriteRun,
    RecordSensors,
    Seed,
    WorldName,
    WriteReport,
    WriteVideo,
    parse_overrides,
)
from rbl_sim.cli.runs.ending import end_run
from rbl_sim.cli.terminal import AsJson, print_json, progress, say

STOPPED = 130  # the exit status, as after Ctrl-C


def run(
    world: WorldName,
    out: NewRunFolder = None,
    seed: Seed = None,
    overrides: Overrides = None,
    video: WriteVideo = False,
    gui: Annotated[
        bool, typer.Option("--gui", help="Show the run in PyBullet's window, in real time.")
    ] = False,
    report: WriteReport = True,
    beliefs: Annotated[
        bool,
        typer.Option(help="Record each robot's tracks, cell and plan, for videos and exports."),
    ] = True,
    record_sensors: RecordSensors = None,
    overwrite: OverwriteRun = False,
    as_json: AsJson = False,
) -> None:
    """Simulate a world, and print the safety verdict.

    The exit status is 0 if the run is safe and every robot arrives, and 1 otherwise.
    """
    from rbl_sim.runs.folder import check_folder, new_folder
    from rbl_sim.scenario.validation.warnings import missed_event_warnings, warnings_about
    from rbl_sim.simulation.gui.window import WindowClosed, check_display
    from rbl_sim.simulation.recording.frame_recorder import robots_to_record

    scenario = rbl_sim.load_scenario(world, parse_overrides(overrides, seed))
    recorded = () if record_sensors is None else record_sensors
    robots_to_record(scenario, recorded)  # refuses before a folder is made
    if gui:
        check_display()
    if out:
        check_folder(out, overwrite)
    folder = out or new_folder(Path("runs"), f"{scenario.name}-{scenario.seed}")
    _warn(warnings_about(scenario))
    robots, duration = len(scenario.robots), scenario.settings.duration
    try:
        with progress("Simulating") as show:
            result = rbl_sim.run(
                scenario,
                lambda t, n: show(t / duration, f"{t:.1f} s, {n} of {robots} at goal"),
                beliefs=beliefs,
                record_sensors=recorded,
                gui=gui,
                scratch=next(
                    path for path in (folder, *folder.absolute().parents) if path.exists()
                ),
            )
        result.save(folder, overwrite=overwrite)
    except WindowClosed as closed:
        say(f"Stopped: {closed}, and is not saved.")
        raise typer.Exit(STOPPED) from None
    finally:
        if not out:
            with suppress(OSError):
                folder.rmdir()  # succeeds only if nothing was saved
    _warn(missed_event_warnings(scenario, result.summary["sim_time"]))
    end_run(result, folder, scenario, as_json=as_json, report=report, video=video)


def check(
    world: WorldName, seed: Seed = None, overrides: Overrides = None, as_json: AsJson = False
) -> None:
    """Validate a world, and warn about settings that cannot be safe. Nothing is simulated."""
    result = rbl_sim.check(world, overrides=parse_overrides(overrides, seed))
    print_json(result.to_dict()) if as_json else print(*result._conclusion(), sep="\n")


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"warning: {warning}")
