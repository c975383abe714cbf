"""What ``detect``, ``calibrate`` and ``compare`` share: how a log is named and read."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rbl_sim.cli.terminal import say
from rbl_sim.errors import InputError

if TYPE_CHECKING:
    from rbl_sim.config.catalogue import RobotModel
    from rbl_sim.logs.log import Log
    from rbl_sim.logs.tracks import Lidar


def text_option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


Logs = Annotated[
    list[Path], typer.Argument(metavar="LOG...", help="Text tables, ROS bags or .npz files.")
]
Map = Annotated[
    list[str] | None,
    text_option(
        "--map",
        "KEY=COLUMN|FILE",
        "The column or topic that holds KEY, as in 'speed=vel*0.01'; or a YAML file of such "
        "pairs. May be repeated. Default: guessed from the names.",
    ),
]
Only = Annotated[
    str | None,
    text_option(
        "--only", "NAME", "In a log of several robots, read only this robot's rows or namespace."
    ),
]
Pose = Annotated[Path | None, text_option("--pose", "FILE", "Take the pose from this second log.")]
Robot = Annotated[
    str | None,
    text_option(
        "--robot",
        "NAME|FILE",
        "A catalogue name or a robot.yaml. Default: jetracer if the log steers, dingo if it "
        "commands sideways motion, and otherwise jackal.",
    ),
]
Timeout = Annotated[
    str | None,
    text_option("--timeout", "S", "A command becomes 0 if it is not renewed within this time."),
]
Fov = Annotated[
    str | None,
    text_option("--fov", "ANGLE", "The field of view of scans without angles, such as '270 deg'."),
]
Mount = Annotated[
    str | None,
    text_option(
        "--mount", "X,Y,YAW", "The lidar's pose on the robot. Default: from tf, or the centre."
    ),
]
Noise = Annotated[
    str | None,
    text_option("--noise", "M", "The standard deviation of a range reading. Default: 2 cm."),
]
Sweep = Annotated[
    str | None,
    text_option(
        "--sweep",
        "DIRECTION",
        "The true direction of the sweep: clockwise or counterclockwise. Default: from the scans.",
    ),
]
NoReturn = Annotated[
    str | None,
    text_option(
        "--no-return",
        "inf|zero|nan",
        "The value that the driver writes for no return. Default: inf.",
    ),
]
Set = Annotated[
    list[str] | None,
    text_option(
        "--set",
        "KEY=VALUE",
        "Set a key, such as detector.max_radius=0.4, 'detector.footprints=[[0.43,0.2]]' or "
        "tracker.max_coast_time=2. May be repeated.",
    ),
]
Exclude = Annotated[
    list[str] | None,
    text_option(
        "--exclude",
        "[LOG=]START:END",
        "Leave out this interval, in seconds from the log's start, as in '12:15.5' or '40:'. "
        "May be repeated.",
    ),
]
KeepOutliers = Annotated[
    bool,
    typer.Option(
        "--keep-outliers", help="Do not leave out pose jumps, disturbances or wrong matches."
    ),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier files at --out.")]


def parse_quantity(flag: str, text: str, kind: Any) -> float:
    """Read an option as a quantity of ``config.units``, and warn if a unit seems to be missing."""
    from rbl_sim.config.plausibility import collecting

    try:
        with collecting() as implausible:
            value = float(kind.__metadata__[0].func(text))
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None
    for one in implausible:
        say(f"warning: {flag}: {one}")
    return value


def read_logs(
    paths: list[Path],
    mapping: list[str] | None,
    only: str | None,
    pose: Path | None,
    fov: str | None = None,
    scans: bool | None = True,
) -> list[Log]:
    """Read the logs, and print the source of each key, because most sources are guessed."""
    from rbl_sim.config.units import FieldOfView
    from rbl_sim.logs.readers.options import Options, parse_mapping
    from rbl_sim.logs.readers.read import read_log, with_pose

    angle = None if fov is None else parse_quantity("--fov", fov, FieldOfView)
    options = Options(parse_mapping(mapping or []), only, angle, scans)
    if pose and len(paths) > 1:
        raise InputError("--pose goes with one log; give them one at a time")
    if pose:
        logs = [with_pose(paths[0], pose, options)]
    else:
        logs = [read_log(path, options) for path in paths]
    reported: list[dict[str, str]] = []
    for log in logs:
        if log.sources not in reported:
            reported.append(log.sources)
            say(f"Read {log.path.name}: " + ", ".join(f"{k}={v}" for k, v in log.sources.items()))
    return logs


def robot_for(logs: list[Log], name: str | None) -> RobotModel:
    from rbl_sim.config.catalogue import load_robot
    from rbl_sim.logs.motion import default_robot

    if name is None:
        name = default_robot(logs[0])
        if logs[0].has_commands:
            say(f"Assuming that the robot is a {name}; use --robot for another.")
    return load_robot(name)


def lidar_of(
    noise: str | None, mount: str | None, sweep: str | None = None, no_return: str | None = None
) -> Lidar:
    from rbl_sim.config.units import Angle, Coordinate, Length
    from rbl_sim.geometry.shapes import transform
    from rbl_sim.logs.tracks import Lidar
    from rbl_sim.perception.preprocess.lidar_driver import LidarDriver

    matrix = None
    if mount is not None:
        if len(parts := mount.split(",")) != 3:
            raise InputError(f"--mount: write X,Y,YAW, as in '0.2,0,180 deg'; not '{mount}'")
        x, y = (parse_quantity("--mount", part, Coordinate) for part in parts[:2])
        matrix = transform((x, y, 0.0), 0.0, 0.0, parse_quantity("--mount", parts[2], Angle))
    deviation = Lidar.noise if noise is None else parse_quantity("--noise", noise, Length)
    return Lidar(deviation, matrix, driver=LidarDriver.parse(sweep, no_return))


def onboard_settings(changes: list[str]) -> Any:
    """The ``detector`` and ``tracker`` settings, after the changes of ``--set``."""
    from rbl_sim.config.base import Settings, normalize_name
    from rbl_sim.config.interfaces import TrackerSettings
    from rbl_sim.config.readers.document import Document, parse_document
    from rbl_sim.config.renamed_keys import overlay
    from rbl_sim.perception.detectors.settings import ScanDetectorSettings

    class Overrides(Settings):
        detector: ScanDetectorSettings = ScanDetectorSettings()
        tracker: TrackerSettings = TrackerSettings()

    data: dict[str, dict[str, Any]] = {}
    for change in changes:
        name, equals, text = change.partition("=")
        block, dot, key = normalize_name(name).partition(".")
        if not (equals and dot and text.strip()) or key == "kind":
            raise InputError(
                f"--set: write detector.KEY=VALUE or tracker.KEY=VALUE, not '{change}'"
            )
        value = parse_document(text, f"--set {name}").data
        data[block] = overlay(data.get(block, {}), {key: value})
    return Document("--set", data).validate(Overrides, data)


def format_number(value: float | None, digits: int, scale: float = 1.0) -> str:
    return "-" if value is None else f"{scale * value:z.{digits}f}"
