"""Scans, clouds and depth images agree with PyBullet to 5 mm, away from edges.

Only PyBullet's answers decide what is an edge, so a fault of ours cannot excuse itself.
"""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from rbl_sim.config.catalogue import load_robot
from rbl_sim.messages import STATE_SIZE, STEERING
from tests.sensing.scenes import NO_CAMERA_EFFECTS, ideal, settings
from tests.sensing.twin import smoothed, twin

TOLERANCE = 0.005
ROBOTS = ("jackal", "dingo", "jetracer", "f450", "x500")
SHIFT = 0.004  # m from a ray to the four parallel ones that look for an edge


def _words(numbers):
    return " ".join(map(str, numbers))


def random_urdf(path, random):
    parts = ""
    for kind in ("box", "cylinder", "sphere"):
        shape = {
            "box": f'<box size="{_words(random.uniform(0.15, 0.7, 3))}"/>',
            "cylinder": f'<cylinder radius="{random.uniform(0.05, 0.2)}" length="0.6"/>',
            "sphere": f'<sphere radius="{random.uniform(0.1, 0.2)}"/>',
        }[kind]
        xyz, rpy = _words(random.uniform(-0.3, 0.3, 3)), _words(random.uniform(-3, 3, 3))
        part = f'<origin xyz="{xyz}" rpy="{rpy}"/><geometry>{shape}</geometry>'
        parts += f"<visual>{part}</visual><collision>{part}</collision>"
    path.write_text(f'<robot name="random"><link name="base">{parts}</link></robot>')
    return path


def crowd(source, seed, folder):
    """A tilted carrier in two rings of tilted bodies, five types in all."""
    random = np.random.default_rng(seed)
    if source == "catalogue":
        urdfs, near, high = [load_robot(name).urdf for name in ROBOTS], 0.7, 0.25
    else:
        urdfs = [random_urdf(folder / f"{seed}_{i}.urdf", random) for i in range(5)]
        near, high = 1.4, 0.2
    states = np.zeros((11, STATE_SIZE))
    bearings = np.arange(11) * 2 * np.pi / 10 + random.uniform(0, 7)
    distances = near * (1 + np.arange(11) % 2) * random.uniform(1, 1.2, 11)
    states[:, :2] = (distances * [np.cos(bearings), np.sin(bearings)]).T
    states[:, 2] = random.uniform(0, high, 11)
    states[:, 3:6] = random.uniform(-1, 1, (11, 3)) * (0.4, 0.4, np.pi)
    states[:, STEERING] = random.uniform(-0.5, 0.5, 11)
    states[0, :5] = 0, 0, 0.15, *random.uniform(-0.08, 0.08, 2)
    return urdfs[:1] + 2 * urdfs, states


def mount(height):
    return {"position": (0.05, -0.03, height), "roll": 0.05, "pitch": 0.04, "yaw": 0.7}


def range_errors(world, sensor, directions, ranges):
    """The errors of the rays that hit a body and the floor; misses must agree too."""
    pose = world.sensor_pose(sensor)
    along = directions @ pose[:3, :3].T
    across = np.cross(along, (0.01, 0.02, 1))
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    shifts = SHIFT * np.array([0 * across, across, -across, *[np.cross(along, across)] * 2])
    shifts[4] *= -1
    starts = (pose[:3, 3] + shifts).reshape(-1, 3)
    bodies, fractions = world.cast(starts, starts + sensor.range * np.tile(along, (5, 1)))
    bodies, truth = bodies.reshape(5, -1), sensor.range * fractions.reshape(5, -1)
    same = (bodies == bodies[0]).all(axis=0)
    floor = same & (bodies[0] == world.floor)
    solid = same & (bodies[0] > world.floor) & (abs(truth - truth[0]).max(axis=0) < 2 * SHIFT)
    bend = np.maximum(*abs(truth[1::2] + truth[2::2] - 2 * truth[0]))
    solid &= bend < SHIFT  # a step within one body is an edge too
    assert np.isposinf(ranges[same & (bodies[0] < 0)]).mean() > 0.995  # all but slivers
    return abs(ranges - truth[0])[solid], abs(ranges - truth[0])[floor]


def scan_errors(source, seed, folder):
    sensor = ideal("ust10lx", rays=2161, mount=mount(0.05 if source == "catalogue" else 0.45))
    with twin(*crowd(source, seed, folder)) as world:
        scan = sensor.build(0, 0).capture(world.scene, 0, 0.0)
        fan = np.column_stack([np.cos(scan.angles), np.sin(scan.angles), 0 * scan.angles])
        return range_errors(world, sensor, fan, scan.ranges)


def cloud_errors(source, seed, folder):
    sensor = ideal("os0", min_range=0, lines=24, columns=128, mount=mount(0.3))
    azimuth, elevation = np.meshgrid(
        np.radians(np.arange(128) * 360 / 128 - 180), np.radians(np.linspace(-45, 45, 24))
    )
    level = np.cos(elevation)
    directions = np.dstack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)])
    directions = directions.reshape(-1, 3)
    with twin(*crowd(source, seed, folder)) as world:
        points = sensor.build(0, 0).capture(world.scene, 0, 0.0).points
        ranges = np.full(len(directions), np.inf)
        ranges[(points @ directions.T).argmax(axis=1)] = np.linalg.norm(points, axis=1)
        return range_errors(world, sensor, directions, ranges)


def depth_errors(source, seed, folder, smooth=True):
    view = {"elevation": ["-35 deg", "23 deg"]} if seed % 2 else {}
    view |= NO_CAMERA_EFFECTS
    sensor = settings("d435", noise=0, min_range=0, range=10, mount=mount(0.3), **view)
    urdfs, states = crowd(source, seed, folder)
    with twin([smoothed(path, folder) if smooth else path for path in urdfs], states) as world:
        depth = sensor.build(0, 0).capture(world.scene, 0, 0.0).depth[1:-1, 1:-1]
        truth, bodies = world.render(sensor)
    same = np.ptp(sliding_window_view(bodies, (3, 3)), axis=(2, 3)) == 0
    step = np.ptp(sliding_window_view(truth, (3, 3)), axis=(2, 3))
    truth, bodies = truth[1:-1, 1:-1], bodies[1:-1, 1:-1]
    solid = same & (bodies > world.floor) & (step < 4 * truth / sensor.intrinsics[0])
    floor = same & (bodies == world.floor) & (truth < 9.9)
    assert (depth[same & (bodies < 0)] == 0).mean() > 0.999
    return abs(depth - truth)[solid], abs(depth - truth)[floor]


@pytest.mark.parametrize("source", ["random", "catalogue"])
@pytest.mark.parametrize(
    ("errors", "enough"), [(scan_errors, 1000), (cloud_errors, 500), (depth_errors, 10_000)]
)
def test_agreement(errors, enough, source, tmp_path):
    solid, floor = map(
        np.concatenate, zip(*(errors(source, seed, tmp_path) for seed in range(3)), strict=True)
    )
    worst = 1000 * max(solid.max(), floor.max())
    print(f"\n{errors.__name__}, {source}: {len(solid)} + {len(floor)} floor, {worst:.1f} mm")
    assert len(solid) > enough
    assert len(floor) > enough / 10
    assert solid.max() < TOLERANCE
    assert floor.max() < TOLERANCE


def test_depth_agrees_on_the_urdfs_as_shipped_but_for_facets(tmp_path):
    solid = np.concatenate([depth_errors("catalogue", n, tmp_path, False)[0] for n in range(2)])
    assert len(solid) > 10_000
    assert (solid < TOLERANCE).mean() > 0.99
