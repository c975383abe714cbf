"""The lidars' detectors under motion, false readings and a limited view, and on people."""

import math
from dataclasses import replace

import numpy as np
import pytest

from rbl_sim.messages import RADIUS, VAR_X, VAR_Y, VX, VY, YAW, YAW_RATE
from tests.perception.rig import (
    FLYING,
    GROUND,
    OTHERS,
    Rig,
    SceneObject,
    bounds,
    box,
    disc,
    robot,
    room,
)
from tests.perception.survey import alone, crowded, half_hidden

LIDARS = [("rplidar_a2", "dingo"), ("os0", "dingo")]


@pytest.mark.parametrize(("sensor", "carrier"), LIDARS)
@pytest.mark.parametrize("roll", [0, math.pi])
@pytest.mark.parametrize("motion", [(2, -1, 0, 0), (0, 0, 0, 2), (1, 1, 0, -2)])
def test_the_robots_own_motion_is_undone(sensor, carrier, roll, motion):
    rig = Rig(sensor, carrier, mount={"position": [0.3, 0, 0.09], "roll": roll})
    rig.motion, side = motion, 1 if roll else -1  # the side that is swept first
    data, state = rig.capture([disc(0.3, -1, 2 * side)])

    def error(state):
        (body,) = rig.detector.detect(data, state).bodies.values
        return math.hypot(body[0] + 1, body[1] - 2 * side)

    assert error(state) < 0.04
    state[[VX, VY, YAW]] = -state[VY], state[VX], math.pi / 2
    assert error(state) < 0.04
    state[[VX, VY, YAW_RATE]] = 0
    assert error(state) > 0.12


@pytest.mark.parametrize("yaw_rate", [-1.0, 2.0])
def test_a_body_across_the_seam_of_a_turning_scan_is_one(yaw_rate):
    rig = Rig("rplidar_a2", "dingo")
    rig.motion = (1, 0, 0, yaw_rate)
    (body,) = rig.see([disc(0.4, -1.5, 0)])[0]
    assert body[:3] == pytest.approx([-1.5, 0, 0.4], abs=0.05)


def test_a_sweep_needs_an_age_for_each_reading():
    rig = Rig("ust10lx")
    scan, state = rig.capture([])
    with pytest.raises(ValueError, match="1081 readings but 5 ages"):
        rig.detector.detect(replace(scan, ages=scan.ages[:5]), state)


@pytest.mark.parametrize(("sensor", "carrier"), LIDARS)
def test_the_covariance_takes_in_the_mount_and_the_neighbours_speed(sensor, carrier):
    kind = "cloud" if sensor == "os0" else "scan"
    still, fast = (
        Rig(sensor, carrier, detector={"kind": kind, "neighbor_speed": speed}) for speed in (0, 3)
    )
    data, state = still.capture([disc(0.3, 2, 0), *room(4.0)])

    def variances(rig, calibration):
        found = rig.detector.detect(replace(data, calibration=calibration), state)
        return found.bodies.values[0, [VAR_X, VAR_Y]]

    base = variances(still, (0, 0))
    assert variances(fast, (0, 0)) - base == pytest.approx([0.1**2] * 2, rel=0.01)
    assert variances(still, (0.03, 0.02)) - base == pytest.approx([0.03**2, 0.05**2], rel=0.05)


def test_many_false_readings_neither_split_nor_invent_robots():
    rig = Rig("ust10lx", outlier_probability=0.02, mixed_probability=0.8, loss_probability=0.03)
    metrics = alone(rig, "jackal", 0.5, 4, 300)
    assert metrics.centre_rmse <= 0.05
    assert metrics.recall >= 0.98
    assert metrics.false_positives <= 0.05
    assert crowded(rig, GROUND, 20, 50).false_positives <= 0.3


@pytest.mark.parametrize("sensor", ["os0", "mid360"])
def test_mixed_pixels_between_quadrotors_and_walls_are_no_quadrotor(sensor):
    assert crowded(Rig(sensor, "f450"), FLYING, 20, 20).false_positives <= 0.5


def test_an_outlier_before_a_body_stays_an_obstacle():
    rig = Rig("ust10lx", outlier_probability=0)
    scan, state = rig.capture([disc(0.3, 2, 0)])
    scan.ranges[540] = 1.0
    found = rig.detector.detect(scan, state)
    assert found.bodies.values[:, :3] == pytest.approx(np.array([[2, 0, 0.3]]), abs=0.04)
    assert found.obstacles.values == pytest.approx(np.array([[1, 0]]), abs=1e-6)


@pytest.mark.parametrize("believed", [0.02, 0.03, -0.3])
def test_a_wall_stays_whatever_tilt_is_believed(believed):
    rig = Rig("ust10lx", outlier_probability=0)
    obstacles = rig.see([box((0.1, 3, 2.5), 3.05, 0)], tilt_error=(0, believed))[1]
    assert len(obstacles) >= 14  # it fills 53°
    assert obstacles[:, 0] == pytest.approx(3 * math.cos(believed), abs=0.15)


def test_a_quadrotor_with_a_2d_lidar_leaves_out_the_floor_and_keeps_a_wall():
    rig = Rig("ust10lx", "f450", outlier_probability=0)
    assert len(rig.see([], pitch=0.3)[1]) == 0
    assert rig.see([box((0.1, 3, 2.5), 3.05, 0)], pitch=0.3)[1][:, 0] == pytest.approx(3, abs=0.1)


def test_a_cloud_knows_where_its_view_ends():
    rig = Rig("os0", fov="90 deg", columns=128)
    data, state = rig.capture([box((0.1, 5, 2), 2.05, 4.1)])  # a wall, of which 0.4 m shows
    assert len(rig.detector.detect(data, state).bodies.values) == 0
    assert len(rig.detector.detect(data, state).obstacles.values) > 0
    assert len(rig.detector.detect(replace(data, fov=math.tau), state).bodies.values) == 1


def test_a_quadrotor_at_the_lower_edge_of_the_view_is_less_certain():
    rig = Rig("mid360", "f450")
    data, state = rig.capture([robot("x500", 1.5, 0)])
    with_view, without_view = (
        rig.detector.detect(replace(data, elevation=edges), state).bodies.values
        for edges in (data.elevation, (-1.5, 1.5))
    )
    assert with_view[:, VAR_X] - without_view[:, VAR_X] == pytest.approx([0.08**2])


@pytest.mark.parametrize(("sensor", "kind"), [("ust10lx", "scan"), ("os0", "cloud")])
@pytest.mark.parametrize(("radius", "expected"), [(0.25, [0.25]), (0.4, [0.4]), (0, [0.065] * 2)])
def test_two_legs_are_one_person(sensor, kind, radius, expected):
    rig = Rig(sensor, detector={"kind": kind, "person_radius": radius})
    bodies = rig.see([SceneObject("person", OTHERS["person"], 1.5, 0)])[0]
    assert bodies[:, RADIUS] == pytest.approx(expected, abs=0.03)
    assert bodies[:, :2].mean(axis=0) == pytest.approx([1.5, 0], abs=0.04)


def test_legs_with_an_ambiguous_partner_are_not_joined():
    bodies = Rig("ust10lx").see([disc(0.065, 2, y) for y in (-0.3, 0, 0.3)])[0]
    assert len(bodies) == 3
    assert (bodies[:, RADIUS] + bounds(bodies) > 0.105 + 0.25).all()


def test_the_bound_covers_a_person_from_any_side():
    metrics = alone(Rig("ust10lx"), "person", 0.7, 4, 300, speed=1)
    assert metrics.recall >= 0.99
    assert metrics.coverage >= 0.98
    assert metrics.false_positives <= 0.01


def test_the_bound_covers_a_quadrotor_behind_a_post():
    assert half_hidden(Rig("os0", "f450"), "x500", 2, 4, 100, speed=1).coverage >= 0.98
