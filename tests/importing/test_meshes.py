"""Mesh files read alike in every format, and bodies made of them are never too small."""

import random
from contextlib import closing
from xml.etree import ElementTree

import numpy as np
import pytest

from rbl_sim.config.catalogue import load_robot
from rbl_sim.config.schema.obstacles import Cylinder
from rbl_sim.errors import InputError
from rbl_sim.formats.meshes import read_mesh
from rbl_sim.formats.urdf import mesh_shapes
from rbl_sim.formats.urdf.body import read_body, read_urdf
from rbl_sim.geometry import mesh_cover
from rbl_sim.geometry.mesh_surfaces import hull, samples
from rbl_sim.geometry.shapes import HALF, KIND, POSITION, ROTATION, transform
from rbl_sim.importing.parts import Part, placed
from rbl_sim.messages import X
from rbl_sim.physics.bullet import BulletEngine
from rbl_sim.physics.kinematic import KinematicEngine
from rbl_sim.scenario.world import World
from rbl_sim.studies.runners.package import Package
from tests.importing.rays import compare
from tests.importing.robots import block, inertial, mesh_file, prism, solid, wheel
from tests.physics.fleet import drive, spawn

FORMS = "stl", "text.stl", "obj", "dae"
ELL = np.vstack([block((0, 0, 0), (0.3, 0.1, 0.1)), block((0, 0.1, 0), (0.08, 0.25, 0.1))])
SHAPES = {
    "ell": ELL,
    "tilted box": placed(transform((0, 0, 0), 0.4, 0.7, 1.1), block((0, 0, 0), (0.3, 0.2, 0.1))),
    "drum": prism(0.1, 0.15, 48),
    "rock": hull(np.random.default_rng(0).uniform(-0.03, 0.03, (9, 3))),
}


@pytest.mark.parametrize("form", FORMS)
def test_formats(form, tmp_path):
    (path := tmp_path / f"pièce 1.{form.upper()}").write_bytes(mesh_file(ELL, form))
    assert read_mesh(path) == pytest.approx(ELL, abs=1e-7)


def test_a_binary_stl_that_calls_itself_solid(tmp_path):
    (path := tmp_path / "a.stl").write_bytes(b"solid a" + mesh_file(ELL, "stl")[7:])
    assert read_mesh(path) == pytest.approx(ELL, abs=1e-7)


def test_obj_polygons_and_indices_from_the_end(tmp_path):
    text = "v 0 0 0\r\nv 1 0 0 1\r\nv 1 1 0\r\nv 0 1 0 # last\r\nf -4/1 -3/1 \\\r\n -2/1 -1/1\r\n"
    (path := tmp_path / "a.obj").write_bytes(text.encode("utf-16"))
    assert read_mesh(path)[..., :2].tolist() == [[[0, 0], [1, 0], [1, 1]], [[0, 0], [1, 1], [0, 1]]]


@pytest.mark.parametrize(
    ("form", "change", "message"),
    [
        ("stl", lambda data: data[:-60], "cut short"),
        ("text.stl", lambda data: data[: data.rindex(b"facet normal")], "cut short"),
        ("obj", lambda data: data + b"v nan 0 0\nf 1 2 -1\n", "not a finite number"),
        ("obj", lambda data: data + b"f 1 2 999\n", "a part that it lacks"),
        ("dae", lambda data: data.replace(b'geometry url="#g"', b'node url="#n"'), "100 levels"),
        ("dae", lambda data: b'<!DOCTYPE a [<!ENTITY b "c">]>' + data[38:], "entities"),
    ],
)
def test_damaged_meshes(form, change, message, tmp_path):
    (path := tmp_path / f"a.{form}").write_bytes(change(mesh_file(ELL, form)))
    with pytest.raises(InputError, match=f"a.{form}.*{message}"):
        read_mesh(path)


@pytest.mark.parametrize("form", FORMS)
def test_mutated_meshes_are_read_or_refused(form, tmp_path):
    rng, path, read = random.Random(0), tmp_path / f"a.{form}", 0
    for _ in range(80):
        data = bytearray(mesh_file(ELL[:3], form))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(data))
            data[at : at + rng.randint(0, 3)] = rng.choice([b"-", b"9", b" ", b"\xff", b""])
        path.write_bytes(data)
        try:
            read += np.isfinite(read_mesh(path)).all()
        except InputError as error:
            assert path.name in str(error)
    assert 0 < read < 80


@pytest.mark.parametrize("name", SHAPES)
def test_rays_against_pybullet(name, tmp_path):
    body, early, extra = compare(SHAPES[name], tmp_path, views=15)
    assert len(early) > 500
    assert early.min() > -1e-4  # PyBullet widens each triangle a little, against cracks
    assert np.median(early) < 0.002
    assert np.quantile(early, 0.9) < 0.005
    assert extra < 0.04
    assert len(body.shapes) <= {"ell": 2, "tilted box": 1, "drum": 1}.get(
        name, mesh_cover.MAX_SHAPES
    )


@pytest.mark.parametrize("max_shapes", [1, 3, 12])
def test_few_shapes_still_hold_every_triangle(max_shapes):
    loose = np.random.default_rng(max_shapes).normal(0, 0.05, (30, 3, 3))
    (found,) = mesh_cover.cover([loose], 0.005, max_shapes)
    points = samples(loose, 0.004)
    for shape in found.shapes:
        pose = transform(shape[POSITION : POSITION + 3], 0, 0, 0)
        pose[:3, :3] = shape[ROTATION : ROTATION + 9].reshape(3, 3)
        points = points[~Part("", shape[KIND], pose, shape[HALF : HALF + 3]).contains(points, 0)]
    assert (len(found.shapes), len(points)) == (max_shapes, 0)
    assert found.excess > 0.005


def written_by_hand(folder, encoding="utf-8"):
    """A drum of radius 0.2 m, from 0.02 to 0.22 m above the floor, in a ROS package."""
    for part in ("meshes", "urdf"):
        (folder / part).mkdir(parents=True)
    (folder / "meshes/Drum.DAE").write_bytes(mesh_file(prism(0.4, 0.4, 48), "dae"))
    mesh = f'<mesh filename="package://{folder.name}/meshes/drum.dae" scale="0.5 -0.5 0.5"/>'
    base = solid(mesh, (0, 0, 0.07)) + solid('<mesh filename="gone.stl"/>', tag="visual")
    wheels = [
        wheel(f"roue é{index}", "base", (0.08 * x, 0.12 * y, 0), 0.05, 0.1)
        for index, (x, y) in enumerate([(1, 1), (1, -1), (-1, 1), (-1, -1)])
    ]
    text = f'<robot name="a"><link name="base">{base}{inertial(3, 0.1)}</link>{"".join(wheels)}'
    (folder / "urdf/a.urdf").write_text(text + "</robot>", encoding)
    (folder / "robot.yaml").write_text(
        "urdf: urdf\\A.urdf\n"
        "drive: {kind: Differential, wheels: [Roue é0, ROUE É1, roue é2, roue é3], max_torque: 1}\n"
        "vehicle: {kind: unicycle, max_speed: 1, max_acceleration: 2, max_turn_rate: 2}\n",
        encoding,
    )
    return load_robot(str(folder))


@pytest.mark.parametrize("engine_type", [BulletEngine, KinematicEngine])
def test_both_engines_touch_where_the_mesh_does(engine_type, tmp_path):
    model = written_by_hand(tmp_path / "mon robot é", "utf-16")
    assert model.body.radius == pytest.approx(0.2, abs=1e-4)
    assert model.body.band == pytest.approx((0, 0.22), abs=1e-4)
    post = Cylinder(center=(0.4, 0), radius=0.1, height=1)
    with closing(engine_type([spawn(model)], [post], 240)) as engine:
        while not engine.touching(0, 1) and drive(engine, [(0.2, 0, 0)], 1 / 240)[0, 0, X] < 0.2:
            pass
        assert engine.states[0, X] == pytest.approx(0.1, abs=0.003)


def test_a_study_carries_the_meshes(tmp_path, world):
    model = written_by_hand(tmp_path / "pkg", "utf-16")
    path = world(fleet=[{"robot": "./pkg", "start": [0, 0], "goal": [1, 0], "sensors": []}])
    with Package.of(World.read(path).with_overrides({})).unpacked() as sent:
        (tmp_path / "pkg/meshes/Drum.DAE").unlink()
        body = sent.robot(sent.document.data["fleet"][0], ()).body
    assert np.array_equal(body.shapes, model.body.shapes)


def test_a_stored_cover_is_used_until_it_or_its_mesh_changes(tmp_path, monkeypatch):
    path = written_by_hand(tmp_path / "pkg").urdf
    robot = read_urdf(path)
    collision = robot.find("link/collision")
    mesh = mesh_shapes.mesh_triangles(collision.find("geometry/mesh"), path.parent)
    collision.extend(mesh_shapes.covers([collision], [mesh]))
    stored = ElementTree.tostring(robot, "unicode")
    for old, new, radius in [("0.5 -0.5 0.5", "0.6 0.6 0.5", 0.24), (" 0.2000", " 0.1000", 0.2)]:
        assert old in stored
        path.write_text(stored.replace(old, new), "utf-8")
        assert read_body(path, False).radius == pytest.approx(radius, abs=1e-4)
    path.write_text(stored, "utf-8")
    monkeypatch.setattr(mesh_shapes, "_CACHE", {})
    monkeypatch.delattr(mesh_cover, "cover")
    assert read_body(path, False).radius == pytest.approx(0.2, abs=1e-4)
