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
    return typer.Option(metavar="A,B", help=f"{text}, by joint or link. Default: found.")


def _number(unit: str, text: str, least: float, most: float) -> Any:
    def check(value: float | None) -> float | None:
        if value is not None and not (math.isfinite(value) and least <= value <= most):
            raise typer.BadParameter(f"must lie between {least:g} and {most:g}, not {value:g}")
        return value

    return typer.Option(metavar=unit, help=text, callback=check)


def import_robot(
    urdf: Annotated[Path, typer.Argument(metavar="URDF", help="A URDF or xacro file.")],
    drive: Annotated[str, typer.Option(metavar="|".join(DRIVES), help="How it moves.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")],
    package_path: Annotated[
        list[Path] | None,
        typer.Option(metavar="DIR", help="A ROS package or workspace. Repeatable."),
    ] = None,
    arg: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="A xacro argument. Repeatable.")
    ] = None,
    wheels: Annotated[list[str] | None, _joints("The driven wheels")] = None,
    steering: Annotated[list[str] | None, _joints("A car's steering")] = None,
    rotors: Annotated[list[str] | None, _joints("The four rotors")] = None,
    forward: Annotated[
        str | None, typer.Option(metavar="AXIS", help="The URDF's forward axis, such as x or -y.")
    ] = None,
    up: Annotated[str, typer.Option(metavar="AXIS", help="The URDF's upward axis.")] = "z",
    lidar: Annotated[
        str | None, typer.Option(metavar="LINK", help="Put the lidar here. Default: chosen.")
    ] = None,
    visuals: Annotated[
        bool, typer.Option(help="Add visual shapes that reach beyond the collision shapes.")
    ] = True,
    mass: Annotated[float | None, _number("KG", "Its whole mass.", 1e-3, 1e5)] = None,
    max_speed: Annotated[float | None, _number("M/S", "Its top speed.", 0.01, 50)] = None,
    max_torque: Annotated[float | None, _number("NM", "Of each driven wheel.", 1e-6, 1e5)] = None,
    max_steering: Annotated[float | None, _number("RAD", "A car's lock.", 0.05, 1.2)] = None,
    thrust_to_weight: Annotated[float | None, _number("RATIO", "At full thrust.", 1.1, 50)] = None,
    rotor_radius: Annotated[float | None, _number("M", "Of each propeller.", 1e-3, 5)] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier import.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Make a robot of your own URDF or xacro: mend it, test-drive it, and give it a lidar."""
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
        found = robot.import_robot(request, out, overwrite, show)
    if as_json:
        print_json(asdict(found))
        return
    size = " × ".join(f"{side:.3f}" for side in found.size)
    excess = f", within about {1000 * found.mesh_excess:.0f} mm of its meshes"
    turning = f", turns at {found.turn_acceleration:.3g} rad/s²" if found.turn_acceleration else ""
    rows = {key: ", ".join(getattr(found, key)) for key in ("wheels", "steering", "rotors")} | {
        "body": f"{size} m, {found.mass:.3g} kg; {found.shapes} shapes"
        + excess * bool(found.mesh_excess),
        "encumbrance": f"{found.radius:.3f} m",
        "test drive": f"speeds up at {found.acceleration:.3g} m/s², "
        f"brakes at {found.braking:.3g} m/s²{turning}",
        "sensor": f"{found.sensor} at a height of {found.mount[2]:.3f} m; sees a peer in "
        f"{found.peers_seen:.0%} of views; margin {found.margin:.2f} m",
        "written": found.path,
    }
    for label, text in rows.items():
        if text:
            print(f"{label:<12} {text}")


def _names(options: list[str] | None) -> tuple[str, ...]:
    return tuple(name.strip() for one in options or () for name in one.split(",") if name.strip())


def _argument(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--arg: write NAME=VALUE, not '{text}'")
    return name.removesuffix(":").strip(), value  # xacro's own way is NAME:=VALUE
