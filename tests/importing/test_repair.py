"""What an import makes of a description, short of the test drive."""

import math
import random
import sys

import numpy as np
import pytest

from rbl_sim.errors import InputError
from rbl_sim.geometry.shapes import SPHERE
from tests.importing import robots
from tests.importing.robots import QUARTER, box, car, inertial, mesh_file, part, rover, solid

XACRO = """<?xml version="1.0"?>
<robot name="own" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="length" default="0.4"/>
  <xacro:property name="sizes" value="${xacro.load_yaml('$(find own_parts)/sizes.yaml')}"/>
  <xacro:include filename="$(find own_parts)/wheel.xacro"/>
  <xacro:include filename="$(find absent)/own.gazebo.xacro"/>
  <link name="base">
    <collision><origin xyz="0 0 0.05"/><geometry><box size="$(arg length) 0.3 0.1"/></geometry>
    </collision><visual><geometry><mesh filename="file://$(find absent)/a.stl"/></geometry></visual>
  </link>
  <xacro:wheel name="left" y="0.1"/><xacro:wheel name="right" y="${-1/10}"/>
</robot>"""
MACRO = """<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
<xacro:macro name="wheel" params="name y">
<link name="${name}"><collision><origin rpy="${pi/2} 0 0"/><geometry>
<cylinder radius="${sizes.radius}" length="0.02"/></geometry></collision></link>
<joint name="${name}" type="continuous"><parent link="base"/><child link="${name}"/>
<origin xyz="0 ${y} 0"/><axis xyz="0 1 0"/></joint></xacro:macro></robot>"""


def names(links):
    return [link.name for link in links]


@pytest.mark.parametrize(("k", "yaw"), [(1, 0), (0.1, QUARTER)])
def test_a_rover(repaired, k, yaw):
    gear, whole, body, notes = repaired(rover(k, yaw=yaw))
    assert names(gear.driven) == ["left", "right"]
    assert whole.mass == pytest.approx(4.41 * k**3)
    assert whole.center[0] == pytest.approx((4 * -0.06 - 0.01 * 0.18) / 4.41 * k)
    assert body.radius == pytest.approx(0.25 * k, abs=1e-4)
    assert body.band == pytest.approx((0, 0.19 * k))
    assert "held still: fork, trailer" in notes
    assert ("+y is taken as forward" in notes) == bool(yaw)


def test_a_file_with_y_up(repaired):
    text = rover().replace('0 0 0.05" rpy="0 0 0"', f'0 0.05 0" rpy="{-QUARTER} 0 0"', 1)
    with pytest.raises(InputError, match=r"found none.*--up.*left, right"):
        repaired(text)
    assert repaired(text, up="Y")[2].band == pytest.approx((0, 0.19))


@pytest.mark.parametrize("yaw", [0, math.pi])
def test_a_car_with_springs_and_a_mimic(repaired, yaw):
    gear, _, body, _ = repaired(car(yaw=yaw), "ackermann")
    assert names(gear.steering) == ["left_knuckle", "right_knuckle"]
    assert names(gear.driven) == ["left_rear", "right_rear"]
    assert body.origin[0] == pytest.approx(0.15, abs=1e-3)
    gear = repaired(car(yaw=yaw), "ackermann", wheels=("LEFT_front", "right_front"))[0]
    assert (names(gear.driven), len(gear.wheels)) == (["left_front", "right_front"], 4)


def test_rollers_and_blades_count_for_what_they_sweep(repaired):
    gear = repaired(robots.mecanum(), "omni")[0]
    assert [wheel.radius for wheel in gear.wheels] == pytest.approx([0.05] * 4, abs=1e-4)
    _, whole, body, _ = repaired(robots.drone(), "quadrotor")
    assert body.radius == pytest.approx(0.2 + math.hypot(0.1, 0.01), abs=1e-4)
    assert whole.mass == pytest.approx(1.24)


def test_rotors_that_only_their_inertial_places(repaired):
    hubs = [(x, y, 0) for x in (0.03, -0.03) for y in (0.03, -0.03)]
    props = [
        part(f"prop{index}", "hub", "fixed", (0, 0, 0), inertial(0, 0, hub))
        for index, hub in enumerate(hubs)
    ]
    hub = part("hub", "base_footprint", "fixed", (0, 0, 0), solid(box(0.1, 0.1, 0.02)))
    gear, whole, *_ = repaired(robots.robot(hub, *props), "quadrotor", mass=0.03)
    assert np.array([place for _, place in gear.rotors]) == pytest.approx(np.array(hubs))
    assert whole.mass == pytest.approx(0.03, rel=1e-3)


def test_missing_masses_and_a_missing_caster(repaired):
    _, whole, body, notes = repaired(rover(caster=False, masses=False))
    volume = 0.4 * 0.3 * 0.12 + math.pi * (0.03**2 * 0.04 + 2 * 0.05**2 * 0.025)
    assert whole.mass == pytest.approx(400 * volume)
    assert "no mass or inertia for base" in notes
    assert "caster is added at the back" in notes
    assert (body.shapes[:, 0] == SPHERE).sum() == 1
    assert repaired(rover(), mass=10)[1].mass == pytest.approx(10)


def test_a_zero_inertia_comes_from_the_shape(repaired):
    shell = solid(box(0.4, 0.3, 0.12), (0, 0, 0.04)) + inertial(100, 0)
    _, whole, _, notes = repaired(rover(shell=shell, masses=False), mass=100.001)
    assert whole.tensor[2, 2] == pytest.approx(100 * (0.4**2 + 0.3**2) / 12, rel=1e-3)
    assert "inertia of base is missing or impossible" in notes


def test_visuals_that_protrude_are_part_of_the_body(repaired, tmp_path):
    (tmp_path / "bumper.obj").write_bytes(mesh_file(robots.block((0, -1, 0), (3, 1, 1)), "obj"))
    bumper = solid('<mesh filename="bumper.obj" scale="0.1 0.1 0.1"/>', tag="visual")
    shell = solid(box(0.4, 0.3, 0.12), (0, 0, 0.04)) + bumper
    assert np.ptp(repaired(rover(shell=shell))[2].outline[:, 0]) == pytest.approx(0.5, abs=1e-4)
    body = repaired(rover(shell=shell), visuals=False)[2]
    assert np.ptp(body.outline[:, 0]) == pytest.approx(0.4, abs=1e-4)


def test_a_missing_collision_mesh_never_shrinks_the_body_without_a_warning(repaired):
    lost = solid('<mesh filename="package://own/gone.stl"/>')
    _, _, body, notes = repaired(rover(shell=lost + solid(box(0.6, 0.3, 0.05), tag="visual")))
    assert "its visual shapes are used" in notes
    assert np.ptp(body.outline[:, 0]) == pytest.approx(0.6)
    moments = 'ixx="0.0925" iyy="0.2525" izz="0.34"'  # of 12 kg in 0.5 × 0.3 × 0.05 m
    mass = f'<inertial><mass value="12"/><inertia {moments}/></inertial>'
    _, _, body, notes = repaired(rover(shell=lost + mass, masses=False))
    assert "may be larger" in notes
    assert np.ptp(body.outline[:, 0]) == pytest.approx(0.5)
    with pytest.raises(InputError, match=r"in.urdf:3: .*'base'.*--package-path"):
        repaired(rover(shell=lost, masses=False))


def test_xacro_within_a_urdf(repaired, tmp_path):
    source, parts = tmp_path / "mon robot é", tmp_path / "elsewhere/repository/renamed"
    for folder in (source, parts):
        folder.mkdir(parents=True)
    (parts / "package.xml").write_text("<package><name>own_parts</name></package>")
    (parts / "wheel.xacro").write_text(MACRO, "utf-16")
    (parts / "sizes.yaml").write_text("radius: 0.06\n", "utf-8-sig")
    options = {"package_paths": (parts.parent,), "arguments": {"length": "0.6"}}
    gear, _, body, notes = repaired(XACRO, folder=source, **options)
    assert gear.wheels[0].radius == pytest.approx(0.06)
    assert body.radius == pytest.approx(math.hypot(0.3, 0.15))
    assert "own.gazebo.xacro" in notes
    assert "package://absent/a.stl" in notes


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('<xacro:include filename="$(find absent)/arm.xacro"/>', "absent/arm.xacro.*package-path"),
        ('<link name="${[x.__class__ for x in [1]]}"/>', "not use Python's internals"),
    ],
)
def test_bad_xacro(repaired, line, message):
    with pytest.raises(InputError, match=f"in.urdf: xacro: .*{message}"):
        repaired(f'<robot name="a">{line}</robot>')


def test_optenv_needs_no_xacro(repaired, monkeypatch):
    text = rover().replace('xyz="0 0 0.12"', 'xyz="$(optenv OWN_LASER 0 0 0.12)"')
    monkeypatch.setitem(sys.modules, "xacro", None)
    monkeypatch.setenv("OWN_LASER", "0 0 0.22")
    assert repaired(text)[2].band[1] == pytest.approx(0.29)
    with pytest.raises(InputError, match=r"pip install '\.\[ros\]'"):
        repaired(XACRO)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252", "shift_jis"])
def test_files_as_people_save_them(repaired, encoding):
    name = "車輪" if encoding == "shift_jis" else "roue é"
    head = f'\n<?xml version="1.0" encoding="{encoding}"?>\n<!-- a -- b -->\n'
    text = (head + rover()).replace('"left"', f'"{name}"').replace("\n", "\r\n")
    gear, _, body, _ = repaired(text.encode(encoding))
    assert names(gear.driven) == [name, "right"]
    assert body.radius == pytest.approx(0.25, abs=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        ("0.4 0.3 0.12", "0,4 0,3 0,12", {}, "urdf:3: .*decimals with a point"),
        ("0.4 0.3 0.12", "400 300 120", {}, "urdf:3: .*between 0 and 100 m"),
        ("0.4 0.3 0.12", "0.4 0.3 nan", {}, "urdf:3: .*finite"),
        ("0.4 0.3 0.12", "0.4 0.3 0.5", {}, "'base' reaches 160 mm below the wheel"),
        ('link name="laser"', 'link name="left"', {}, "urdf:13: two links are called 'left'"),
        ('parent link="fork"', 'parent link="frok"', {}, "urdf:12: .*Did you mean 'fork'"),
        ('parent link="base_footprint"', 'parent link="laser"', {}, "form a loop"),
        ("</robot>", "", {}, "not valid XML"),
        ("", "", {"wheels": ("left", "rihgt")}, "--wheels: .*Did you mean 'right'"),
        ("", "", {"wheels": ("left", "fork")}, "--wheels: 'fork' must turn about"),
        ("", "", {"drive": "omni"}, "needs four mecanum wheels, and found left, right"),
        ("", "", {"drive": "quadrotor"}, "needs four rotors.*--rotors"),
        ("", "", {"forward": "z"}, "two different axes"),
    ],
)
def test_errors(repaired, old, new, options, message):
    with pytest.raises(InputError, match=message):
        repaired(rover().replace(old, new), **options)


@pytest.mark.parametrize(
    ("text", "drive"), [(rover(), "differential"), (car(), "ackermann")], ids=["rover", "car"]
)
def test_mutated_files_are_repaired_or_refused(repaired, text, drive):
    rng, good = random.Random(0), 0
    for _ in range(30):
        pieces = text.split('"')
        for _ in range(rng.randint(1, 3)):
            odd = ["", "0", "0 0 0", "-1", "1e29", "1e-300 0 0", "fixed", "left", "\0"]
            pieces[rng.randrange(1, len(pieces), 2)] = rng.choice(odd + pieces[1::2][:30])
        try:
            good += np.isfinite(repaired('"'.join(pieces), drive)[2].shapes).all()
        except InputError as error:
            assert ".urdf" in str(error) or "--" in str(error)
    assert 0 < good < 30
