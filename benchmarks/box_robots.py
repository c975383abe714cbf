"""Write robots with box bodies of aspect 1 to 3, as targets that the catalogue lacks."""

from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import yaml

CATALOGUE = Path(__file__).parents[1] / "robots"


class Footprint(NamedTuple):
    length: float  # m
    width: float  # m


# Radii of 0.21 to 0.42 m, which the default `max_radius` admits.
GROUND_BOXES = [
    Footprint(*sides)
    for sides in ((0.3, 0.3), (0.55, 0.55), (0.6, 0.4), (0.43, 0.2), (0.48, 0.16), (0.8, 0.27))
]
# Each reaches beyond the propellers of the F450 that carries it.
FLYING_BOXES = [Footprint(*sides) for sides in ((0.52, 0.52), (0.68, 0.34), (0.78, 0.26))]

HEIGHT, CLEARANCE, WHEEL_RADIUS = 0.18, 0.02, 0.05  # m, of a ground robot
PAYLOAD_HEIGHT, PAYLOAD_Z = 0.08, -0.1  # m, of a flying box, which hangs below the LEDs


def _shape(geometry: str, z: float, color: str) -> str:
    shape = f'<origin xyz="0 0 {z}"/><geometry>{geometry}</geometry>'
    material = f'<material name="{color}"><color rgba="{color} 1"/></material>'
    return f"<visual>{shape}{material}</visual><collision>{shape}</collision>"


def _link(name: str, mass: float, inertia: float, shape: str) -> str:
    moments = f'ixx="{inertia}" iyy="{inertia}" izz="{inertia}" ixy="0" ixz="0" iyz="0"'
    inertial = f'<inertial><mass value="{mass}"/><inertia {moments}/></inertial>'
    return f'<link name="{name}">{inertial}{shape}</link>'


def _save(folder: Path, like: str, urdf: str, **changes: object) -> str:
    keys = yaml.safe_load((CATALOGUE / like / "robot.yaml").read_text())
    keys |= {"description": "A box", "source": "Generated", "urdf": "box.urdf", **changes}
    folder.mkdir(exist_ok=True)
    (folder / "box.urdf").write_text(urdf)
    (folder / "robot.yaml").write_text(yaml.safe_dump(keys))
    return str(folder / "robot.yaml")


def ground_box(folder: Path, footprint: Footprint) -> str:
    """Write a box on four mecanum wheels, with the Dingo's limits. Return its robot file."""
    length, width = footprint
    box = _shape(f'<box size="{length} {width} {HEIGHT}"/>', CLEARANCE + HEIGHT / 2, "0.2 0.3 0.7")
    tyre = _shape(f'<cylinder radius="{WHEEL_RADIUS}" length="0.03"/>', 0, "0.1 0.1 0.1")
    parts = [_link("base_link", 10, 0.3, box)]
    for axle, x in (("front", length / 2 - 0.06), ("rear", 0.06 - length / 2)):
        for side, y in (("left", width / 2 - 0.02), ("right", 0.02 - width / 2)):
            wheel = f"{axle}_{side}_wheel"
            parts.append(_link(f"{wheel}_link", 0.5, 0.0006, tyre))
            parts.append(
                f'<joint name="{wheel}" type="continuous"><parent link="base_link"/>'
                f'<child link="{wheel}_link"/><axis xyz="0 0 -1"/>'
                f'<origin xyz="{x} {y} {WHEEL_RADIUS}" rpy="1.570796327 0 0"/></joint>'
            )
    urdf = f'<robot name="box">{"".join(parts)}</robot>'
    markers = {"ball": {"height": 0.3}}
    return _save(folder / f"box_{length}x{width}", "dingo", urdf, markers=markers)


def flying_box(folder: Path, footprint: Footprint) -> str:
    """Write an F450 that carries a box. Return its robot file."""
    length, width = footprint
    robot = ElementTree.parse(CATALOGUE / "f450" / "f450.urdf").getroot()
    box = _shape(f'<box size="{length} {width} {PAYLOAD_HEIGHT}"/>', PAYLOAD_Z, "0.2 0.3 0.7")
    robot.findall("link")[0].extend(ElementTree.fromstring(f"<link>{box}</link>"))
    urdf = ElementTree.tostring(robot, encoding="unicode")
    return _save(folder / f"flying_box_{length}x{width}", "f450", urdf)
