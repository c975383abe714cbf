"""Parts whose shape the description does not give, and bases that are not modelled."""

import math

import numpy as np
import pytest

from rbl_sim.errors import InputError
from tests.importing.robots import QUARTER, cylinder, inertial, part, robot, rover, solid

LOST = solid('<mesh filename="package://absent/gone.stl"/>')
ARM = math.hypot(0.1, 0.1)


def quadrotor(rotor="", properties=""):
    """Its hubs are the corners of a square of 0.2 m, and its own shape lies within them."""
    hubs = [(x, y, 0) for x in (0.1, -0.1) for y in (0.1, -0.1)]
    frame = solid(cylinder(0.05, 0.04)) + inertial(0.8, 0.05)
    rotors = [part(f"prop{i}", "base", "fixed", hub, rotor) for i, hub in enumerate(hubs)]
    return robot(part("base", "base_footprint", "fixed", (0, 0, 0), frame), *rotors, properties)


@pytest.mark.parametrize(
    ("rotor", "properties", "options", "radius", "warning"),
    [
        ("", '<properties prop_radius="0.06"/>', {}, 0.06, "from prop_radius"),
        ("", '<properties prop_radius="0.06"/>', {"rotor_radius": 0.07}, 0.07, "--rotor-radius"),
        (solid(cylinder(0.08, 0.01)), '<properties prop_radius="0.06"/>', {}, 0.08, None),
        ("", "", {}, 0.1, "prop0, prop1, prop2, prop3 is unknown"),
        (solid(cylinder(0.01, 0.02)), "", {}, 0.1, "is unknown"),  # the motor alone
        (LOST, "", {}, 0.1, "is unknown"),
    ],
)
def test_rotors_count_in_the_radius(repaired, rotor, properties, options, radius, warning):
    _, _, body, notes = repaired(quadrotor(rotor, properties), "quadrotor", **options)
    assert body.radius == pytest.approx(ARM + radius, abs=1e-4)
    assert warning in notes if warning else "rotors" not in notes


def with_camera(contents, height=0.1):
    camera = part("camera", "base", "fixed", (0.2, 0, height), LOST + contents)
    return rover().replace("</robot>", camera + "</robot>")


@pytest.mark.parametrize(
    "contents",
    [inertial(0.1, 1), inertial(0.1, 0.1), inertial(3, 0.25), inertial(0.1, 1e-4), ""],
    ids=["huge", "lighter than foam", "larger than the robot", "denser than metal", "no inertia"],
)
def test_an_implausible_substitute_shape_is_left_out_and_named(repaired, contents):
    _, _, body, notes = repaired(with_camera(contents))
    assert body.radius == pytest.approx(0.25, abs=1e-4)
    assert any("'camera'" in line and "left out" in line for line in notes.splitlines())


def test_a_plausible_substitute_shape_is_used_and_stays_above_the_floor(repaired):
    _, _, body, notes = repaired(with_camera(inertial(1, 0.12 / math.sqrt(6)), height=-0.04))
    assert "a box of the same inertia is used, 0.120 × 0.120 × 0.120 m" in notes
    assert "the substitute shape for 'camera' is raised" in notes
    assert body.outline[:, 0].max() + body.origin[0] == pytest.approx(0.26, abs=1e-4)


def test_a_chassis_with_a_placeholder_inertia_is_refused(repaired):
    with pytest.raises(InputError, match=r"'base'.*not plausible.*not found: absent"):
        repaired(rover(shell=LOST + inertial(1, 1), masses=False))


def test_a_wheel_gets_the_cylinder_of_its_inertia(repaired):
    across, about = 0.2 * (3 * 0.05**2 + 0.02**2) / 12, 0.2 * 0.05**2 / 2
    moments = f'<inertia ixx="{across}" iyy="{across}" izz="{about}"/>'
    text = rover(tyre='<mesh filename="gone.stl"/>').replace(
        inertial(0.2, 0.025), f'<inertial><mass value="0.2"/>{moments}</inertial>'
    )
    gear, _, _, notes = repaired(text)
    assert [wheel.radius for wheel in gear.wheels] == pytest.approx([0.05, 0.05])
    assert "a cylinder of the same inertia is used, 0.100 × 0.100 × 0.020 m" in notes


@pytest.mark.parametrize(
    ("count", "drive", "word"),
    [(3, "omni", "three"), (3, "differential", "three"), (4, "omni", "four")],
)
def test_radial_omni_wheels_are_said_not_to_be_modelled(repaired, count, drive, word):
    parts = [part("base", "base_footprint", "fixed", (0, 0, 0), solid(cylinder(0.13, 0.04)))]
    for index, angle in enumerate(np.arange(count) * math.tau / count):
        position, tyre = (
            0.15 * np.array([math.cos(angle), math.sin(angle), 0]),
            cylinder(0.05, 0.03),
        )
        rpy = 0, QUARTER, angle
        parts.append(part(f"w{index}", "base", "continuous", position, solid(tyre), (0, 0, 1), rpy))
    with pytest.raises(InputError, match=f"{word}-wheeled bases .* are not modelled") as refusal:
        repaired(robot(*parts), drive)
    assert "--wheels" not in str(refusal.value)
