"""``ros bridge``."""

import math
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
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
    parse_overrides,
)
from rbl_sim.cli.runs.ending import end_run
from rbl_sim.cli.terminal import AsJson, say
from rbl_sim.errors import InputError
from rbl_sim.ros.bridge.constants import LOCKSTEP_WAIT, NODE_TIMEOUT

_ROS_MODULES = (
    "rclpy",
    "geometry_msgs.msg",
    "nav_msgs.msg",
    "rosgraph_msgs.msg",
    "sensor_msgs.msg",
)


def bridge(
    context: typer.Context,
    world: WorldName,
    out: NewRunFolder = None,
    seed: Seed = None,
    overrides: Overrides = None,
    external: Annotated[
        str | None,
        typer.Option(
            metavar="ROBOTS|all",
            help="Let nodes drive these robots too. Separate names by commas. By default nodes "
            "drive the robots with 'controller: external', or all robots if there are none.",
        ),
    ] = None,
    stamped: Annotated[
        bool, typer.Option("--stamped", help="Read TwistStamped on cmd_vel, not Twist.")
    ] = False,
    lockstep: Annotated[
        bool,
        typer.Option("--lockstep", help="Wait for the nodes at every step, so that runs repeat."),
    ] = False,
    wait: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="Before the start, wait up to this long until each robot has a node. "
            f"Default: 0, or {LOCKSTEP_WAIT:g} in lockstep.",
        ),
    ] = None,
    node_timeout: Annotated[
        float,
        typer.Option(
            metavar="SECONDS", help="In lockstep, go on without a node that is silent this long."
        ),
    ] = NODE_TIMEOUT,
    rate: Annotated[
        float | None,
        typer.Option(
            metavar="HZ",
            help="The rate of /clock, odom and /tf. Default: the first multiple of the highest "
            "control rate that reaches 30 Hz.",
        ),
    ] = None,
    record_sensors: RecordSensors = None,
    report: WriteReport = True,
    overwrite: OverwriteRun = False,
    as_json: AsJson = False,
) -> None:
    """Simulate a world whose robots are driven by ROS 2 nodes, and print the safety verdict.

    Ctrl-C ends the run, and saves it. The exit status is 0 if the run is safe and every robot
    arrives, and 1 otherwise.
    """
    from rbl_sim.ros.bridge.fleet import default_clock_rate, fleet_warnings, with_external_robots
    from rbl_sim.runs.folder import check_folder, new_folder
    from rbl_sim.scenario.validation.warnings import missed_event_warnings
    from rbl_sim.simulation.recording.frame_recorder import robots_to_record

    written = rbl_sim.load_scenario(world, parse_overrides(overrides, seed))
    scenario = with_external_robots(written, external)
    rate = default_clock_rate(written) if rate is None else rate
    wait = LOCKSTEP_WAIT * lockstep if wait is None else wait
    if not 0 < rate <= scenario.physics_rate:
        limit = f"the physics rate of {scenario.physics_rate:g} Hz"
        raise InputError(f"--rate must be above 0 and at most {limit}, not {rate:g}")
    if not wait >= 0:
        raise InputError(f"--wait must be 0 or more, not {wait:g}")
    if not 0 < node_timeout < math.inf:
        raise InputError(f"--node-timeout must be finite and above 0, not {node_timeout:g}")
    recorded = () if record_sensors is None else record_sensors
    robots_to_record(scenario, recorded)
    if out:
        check_folder(out, overwrite)
    _require_packages()
    from rbl_sim.ros.bridge.session import BridgeOptions, run_bridge

    folder = out or new_folder(Path("runs"), f"{scenario.name}-{scenario.seed}")
    options = BridgeOptions(
        stamped=stamped,
        lockstep=lockstep,
        rate=rate,
        wait=wait,
        node_timeout=node_timeout,
        record_sensors=recorded,
        ros_arguments=context.meta["ros_args"],
        scratch=next(path for path in (folder, *folder.absolute().parents) if path.exists()),
    )
    for warning in fleet_warnings(scenario):
        say(f"warning: {warning}")
    with _deferred_signals() as is_interrupted:
        try:
            result = run_bridge(scenario, options, is_interrupted, say)
            result.save(folder, overwrite=overwrite)
        finally:
            if not out:
                with suppress(OSError):
                    folder.rmdir()  # succeeds only if nothing was saved
        for warning in missed_event_warnings(scenario, result.summary["sim_time"]):
            say(f"warning: {warning}")
    end_run(result, folder, scenario, as_json=as_json, report=report)


def _require_packages() -> None:
    from rbl_sim.ros.imports import optional, require

    for name in _ROS_MODULES:
        require(name)
    if not optional("rosbags"):
        raise InputError("the bridge needs the 'ros' extra: pip install '.[ros]'")


@contextmanager
def _deferred_signals() -> Iterator[Callable[[], bool]]:
    """Yield a test for Ctrl-C and SIGTERM. An exception within a step would lose the verdict."""
    received: list[int] = []
    previous = {
        number: signal.signal(number, lambda number, _: received.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield lambda: bool(received)
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
