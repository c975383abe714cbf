"""``import-robot``: the user's own URDF or xacro, as a robot that runs."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from rbl_sim.cli.terminal import AsJson, print_json, progress
from rbl_sim.errors import InputError, unknown
from rbl_sim.importing.request import DRIVES, Request

_GROUND = DRIVES[:3]
_APPLIES_TO = {
    "wheels": _GROUND,
    "steering": ("ackermann",),
    "rotors": ("quadrotor",),
    "max_torque": _GROUND,
    "max_steering": ("ackermann",),
    "thrust_to_weight": ("quadrotor",),
    "rotor_radius": ("quadrotor",),
}


def _joints(text: str) -> Any:
    return typer.Option(
        metavar="A,B", help=f"{text}, as names of joints or links. Default: automatic."
    )


def _number(unit: str, text: str, low: float, high: float) -> Any:
    def check(value: float | None) -> float | None:
        if value is not None and not (math.isfinite(value) and low <= value <= high):
            raise typer.BadParameter(f"must lie between {low:g} and {high:g}, not {value:g}")
        return value

    return typer.Option(metavar=unit, help=text, callback=check)


def import_robot(
    urdf: Annotated[Path, typer.Argument(metavar="URDF", help="A URDF or xacro file.")],
    drive: Annotated[str, typer.Option(metavar="|".join(DRIVES), help="The kind of drive.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")],
    package_path: Annotated[
        list[Path] | None,
        typer.Option(metavar="DIR", help="A ROS package or workspace to search. May be repeated."),
    ] = None,
    arg: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="A xacro argument. May be repeated."),
    ] = None,
    wheels: Annotated[list[str] | None, _joints("The driven wheels")] = None,
    steering: Annotated[list[str] | None, _joints("A car's steering joints")] = None,
    rotors: Annotated[list[str] | None, _joints("The four rotors")] = None,
    forward: Annotated[
        str | None,
        typer.Option(
            metavar="AXIS", help="The URDF's forward axis, such as x or -y. Default: automatic."
        ),
    ] = None,
    up: Annotated[str, typer.Option(metavar="AXIS", help="The URDF's upward axis.")] = "z",
    lidar: Annotated[
        str | None,
        typer.Option(metavar="LINK", help="The link that carries the lidar. Default: automatic."),
    ] = None,
    visuals: Annotated[
        bool, typer.Option(help="Add visual shapes that reach beyond the collision shapes.")
    ] = True,
    mass: Annotated[float | None, _number("KG", "The total mass.", 1e-3, 1e5)] = None,
    max_speed: Annotated[float | None, _number("M/S", "The maximum speed.", 0.01, 50)] = None,
    max_torque: Annotated[
        float | None, _number("NM", "The maximum torque of each driven wheel.", 1e-6, 1e5)
    ] = None,
    max_steering: Annotated[
        float | None, _number("RAD", "A car's maximum steering angle.", 0.05, 1.2)
    ] = None,
    thrust_to_weight: Annotated[
        float | None, _number("RATIO", "The ratio of maximum thrust to weight.", 1.1, 50)
    ] = None,
    rotor_radius: Annotated[
        float | None, _number("M", "The radius of each propeller.", 1e-3, 5)
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier import in --out.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Import a URDF or xacro file as a robot: repair it, test its drive, and add a lidar."""
    from rbl_sim.config.base import normalize_name

    if normalize_name(drive) not in DRIVES:
        raise InputError("--drive: " + unknown("drive", drive, DRIVES))
    for folder in package_path or ():
        if not folder.is_dir():
            raise InputError(f"--package-path: no such folder: {folder}")
    request = Request(
        urdf,
        normalize_name(drive),
        tuple(folder.resolve() for folder in package_path or ()),
        dict(map(_argument, arg or ())),
        wheels=_names(wheels),
        steering=_names(steering),
        rotors=_names(rotors),
        forward=forward,
        up=up,
        lidar=lidar,
        visuals=visuals,
        mass=mass,
        max_speed=max_speed,
        max_torque=max_torque,
        max_steering=max_steering,
        thrust_to_weight=thrust_to_weight,
        rotor_radius=rotor_radius,
    )
    for key, drives in _APPLIES_TO.items():
        if getattr(request, key) and request.drive not in drives:
            raise InputError(f"--{key.replace('_', '-')} does not apply to --drive {request.drive}")
    from rbl_sim.importing import robot

    with progress("Importing") as show:
        result = robot.import_robot(request, out, overwrite, show)
    if as_json:
        print_json(asdict(result))
        return
    size = " × ".join(f"{side:.3f}" for side in result.size)
    excess = f", within about {1000 * result.mesh_excess:.0f} mm of its meshes"
    turning = (
        f", turns at {result.turn_acceleration:.3g} rad/s²" if result.turn_acceleration else ""
    )
    rows = {key: ", ".join(getattr(result, key)) for key in ("wheels", "steering", "rotors")} | {
        "body": f"{size} m, {result.mass:.3g} kg; {result.shapes} shapes"
        + excess * bool(result.mesh_excess),
        "safety radius": f"{result.radius:.3f} m",
        "test drive": f"accelerates at {result.acceleration:.3g} m/s², "
        f"brakes at {result.braking:.3g} m/s²{turning}",
        "sensor": f"{result.sensor} at a height of {result.mount[2]:.3f} m; sees a peer in "
        f"{result.peers_seen:.0%} of views; margin {result.margin:.2f} m",
        "written": result.path,
    }
    for label, text in rows.items():
        if text:
            print(f"{label:<13} {text}")


def _names(options: list[str] | None) -> tuple[str, ...]:
    return tuple(name.strip() for one in options or () for name in one.split(",") if name.strip())


def _argument(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--arg: write NAME=VALUE, not '{text}'")
    return name.removesuffix(":").strip(), value  # xacro's own syntax is NAME:=VALUE
