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
        "pairs. Default: guessed from the names.",
    ),
]
Only = Annotated[
    str | None,
    text_option("--only", "NAME", "In a log of several robots, this one's rows or namespace."),
]
Pose = Annotated[Path | None, text_option("--pose", "FILE", "Take the pose from this second log.")]
Robot = Annotated[
    str | None,
    text_option(
        "--robot",
        "NAME|FILE",
        "A catalogue name or a robot.yaml. Default: jetracer, jackal or dingo, by the commands.",
    ),
]
Timeout = Annotated[
    str | None,
    text_option("--timeout", "S", "A command that is not renewed for so long becomes 0."),
]
Fov = Annotated[
    str | None, text_option("--fov", "ANGLE", "Of scans that come with no angles, as in '270 deg'.")
]
Mount = Annotated[
    str | None,
    text_option("--mount", "X,Y,YAW", "The lidar on the robot. Default: from tf, or its centre."),
]
Noise = Annotated[
    str | None, text_option("--noise", "M", "The standard deviation of a range. Default: 2 cm.")
]
Sweep = Annotated[
    str | None,
    text_option(
        "--sweep",
        "DIRECTION",
        "How the lidar really turns: clockwise or counterclockwise. Default: as the scans say.",
    ),
]
NoReturn = Annotated[
    str | None,
    text_option("--no-return", "inf|zero|nan", "What the driver writes for no return."),
]
Exclude = Annotated[
    list[str] | None,
    text_option(
        "--exclude",
        "[LOG=]START:END",
        "Leave out these seconds, counted from the log's start, as in '12:15.5' or '40:'. "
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


def number(flag: str, text: str, kind: Any) -> float:
    """Read an option as a quantity of ``config.quantities``."""
    try:
        return float(kind.__metadata__[0].func(text))
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def read_logs(
    paths: list[Path],
    mapping: list[str] | None,
    only: str | None,
    pose: Path | None,
    fov: str | None = None,
    scans: bool | None = True,
) -> list[Log]:
    """Says on standard error what was read from where, since most of it is guessed."""
    from rbl_sim.config.units import FieldOfView
    from rbl_sim.logs.readers.options import Options, parse_mapping
    from rbl_sim.logs.readers.read import read_log, with_pose

    angle = None if fov is None else number("--fov", fov, FieldOfView)
    options = Options(parse_mapping(mapping or []), only, angle, scans)
    if pose and len(paths) > 1:
        raise InputError("--pose goes with one log; give them one at a time")
    if pose:
        logs = [with_pose(paths[0], pose, options)]
    else:
        logs = [read_log(path, options) for path in paths]
    told: list[dict[str, str]] = []
    for log in logs:
        if log.sources not in told:
            told.append(log.sources)
            say(f"Read {log.path.name}: " + ", ".join(f"{k}={v}" for k, v in log.sources.items()))
    return logs


def robot_for(logs: list[Log], name: str | None) -> RobotModel:
    from rbl_sim.config.catalogue import load_robot
    from rbl_sim.logs.motion import default_robot

    if name is None:
        name = default_robot(logs[0])
        if logs[0].has_commands:
            say(f"Taking the robot to be a {name}; --robot names another.")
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
        x, y = (number("--mount", part, Coordinate) for part in parts[:2])
        matrix = transform((x, y, 0.0), 0.0, 0.0, number("--mount", parts[2], Angle))
    deviation = Lidar.noise if noise is None else number("--noise", noise, Length)
    return Lidar(deviation, matrix, driver=LidarDriver.parse(sweep, no_return))


def shown(value: float | None, digits: int, scale: float = 1.0) -> str:
    return "-" if value is None else f"{scale * value:z.{digits}f}"
