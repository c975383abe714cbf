"""Limits hold, the cell holds, and failure brakes."""

import cmath
import math

import numpy as np
import pytest

from rbl_sim.config.schema.mpc import MpcSettings
from rbl_sim.config.schema.vehicle import Vehicle
from rbl_sim.control.mpc.controller import Mpc
from rbl_sim.control.mpc.solver import iteration
from rbl_sim.errors import InputError
from rbl_sim.messages import LEFT, TURN, VX, VY, YAW, X
from tests.control.mpc.loops import (
    CELL_RADIUS,
    GAIN,
    NO_PLANES,
    box,
    drive,
    fixed,
    lloyd,
    outside,
    xy,
)
from tests.control.mpc.plant import VEHICLES, Plant, vehicle
from tests.control.mpc.reference import ring_of_planes

each_kind = pytest.mark.parametrize("kind", VEHICLES)
WALL = np.array([[1.0, 0.0, 0.0]])  # x <= 0


def good_call(kind):
    return {
        "time": 0.0,
        "state": Plant(VEHICLES[kind], speed=0.5).state,
        "target": np.array([0.8, 0.1]),
        "gain": GAIN,
        "planes": box(1.4, 1.4),
        "cell_radius": CELL_RADIUS,
    }


@each_kind
def test_commands_and_plans_keep_the_limits(kind):
    rng, car = np.random.default_rng(0), VEHICLES[kind]
    plant, mpc = Plant(car), Mpc(car, MpcSettings(), 0.1)
    for call in range(120):
        if call % 15 == 0:
            offset = cmath.rect(0.85, rng.uniform(-3, 3))
        command = mpc.step(call / 10, plant.state, xy(plant.position + offset), 6, NO_PLANES, 1.5)
        assert math.hypot(*command[:2]) <= car.max_speed + 1e-12
        assert abs(command[TURN]) <= (car.max_steering or car.max_turn_rate or 0)
        assert command[LEFT] == 0 or kind in ("omni", "quadrotor")
        velocities = np.diff(mpc.plan @ (1, 1j)) / np.diff(mpc.times)
        assert abs(velocities).max() <= 1.03 * car.max_speed
        gained = np.diff(velocities if command[LEFT] else abs(velocities))
        assert abs(gained / np.diff(mpc.times[:-1] + mpc.times[1:]) * 2).max() <= (
            1.05 * car.max_acceleration
        )
        plant.advance(command, 0.1)
        assert abs(plant.position - complex(*mpc.plan[1])) < 0.005  # the model predicts the plant
    assert mpc.failures == 0


@each_kind
@pytest.mark.parametrize(("period", "count"), [(0.02, 4), (0.1, 4), (0.1, 40), (0.3, 12)])
def test_a_target_outside_does_not_draw_it_out(kind, period, count):
    rng = np.random.default_rng(1)
    for _ in range(3):
        planes = ring_of_planes(rng, count, 0.3, 1.2)
        plant = Plant(vehicle(kind, max_speed=1.5), yaw=rng.uniform(-3, 3))
        trip = drive(plant, fixed(cmath.rect(5, rng.uniform(-3, 3))), 4, planes, period)
        assert outside(planes, trip.positions).max() < 0
        assert outside(planes, trip.mpc.plan @ (1, 1j)).max() < 0
        assert abs(trip.positions).max() > 0.1


@each_kind
def test_a_plane_beyond_the_nearest_ones_still_binds(kind):
    behind = [(math.cos(angle), math.sin(angle), 0.1) for angle in np.linspace(2, 4.3, 12)]
    planes = np.array([*behind, (1, 0, 0.45)])
    mpc = Mpc(VEHICLES[kind], MpcSettings(max_planes=2), 0.1)
    mpc.step(**good_call(kind) | {"planes": planes, "target": np.array([5.0, 0.0])})
    assert 0.3 < mpc.plan[:, 0].max() < 0.45


@each_kind
def test_the_plan_stays_in_the_disc(kind):
    mpc = Mpc(VEHICLES[kind], MpcSettings(), 0.1)
    mpc.step(**good_call(kind) | {"cell_radius": 0.4, "target": np.array([5.0, 1.0])})
    assert 0.3 < np.hypot(*mpc.plan.T).max() < 0.4


@each_kind
@pytest.mark.parametrize("start", [-0.3, -1.3])
def test_it_brakes_at_its_limit_and_comes_back(kind, start):
    car = vehicle(kind, max_speed=1.5, max_acceleration=1.0)
    trip = drive(Plant(car, start, speed=1.5), fixed(5 + 0j), 6, WALL)
    shortest = 1.5**2 / 2 + 1.5 * car.tilt_lag
    assert trip.positions.real.max() < max(0, start + 1.05 * shortest)
    assert trip.positions[-1].real < 0


@each_kind
@pytest.mark.parametrize("yaw", [0, 1, math.pi / 2, 3])
def test_it_retreats_when_found_outside(kind, yaw):
    trip = drive(Plant(VEHICLES[kind], 0.05, yaw), lloyd(3 + 0j), 2.5, WALL)
    assert trip.positions.real.max() < 0.06
    assert trip.positions[-1].real < 0


@each_kind
def test_noisy_planes_keep_it_inside_the_true_cell(kind):
    rng, planes = np.random.default_rng(2), box(0.8, 0.4)

    def seen(planes):
        return planes + rng.normal(0, 0.04, (4, 1)) * (0, 0, 1)

    trip = drive(Plant(VEHICLES[kind], -0.5, 1.0), lloyd(4 + 1j, 0.1), 8, planes, seen=seen)
    assert outside(planes, trip.positions).max() < 0
    assert trip.positions[-1].real > 0.4


@each_kind
def test_an_empty_cell_gives_a_finite_command_that_stops_it(kind):
    trip = drive(Plant(VEHICLES[kind], speed=0.5), fixed(1 + 0j), 4, box(-0.1, -0.1))
    assert np.isfinite(trip.commands).all()
    assert abs(trip.positions).max() < 0.3


@each_kind
@pytest.mark.parametrize("key", ["time", "state", "target", "gain", "planes", "cell_radius"])
def test_nan_brakes_and_is_forgotten(kind, key):
    mpc, call = Mpc(VEHICLES[kind], MpcSettings(), 0.1), good_call(kind)
    assert not mpc.step(**call | {key: call[key] * math.nan}).any()
    assert mpc.failures == 1
    assert np.isfinite(mpc.plan).all()
    fresh = Mpc(VEHICLES[kind], MpcSettings(), 0.1).step(**call)
    assert np.array_equal(mpc.step(**call), fresh)
    assert fresh[0] > 0.5


@each_kind
@pytest.mark.parametrize("column", [X, YAW, VX, VY])
@pytest.mark.parametrize("value", [math.inf, 1e200])
def test_absurd_states_give_finite_commands_quietly(kind, column, value, capfd):
    mpc, call = Mpc(VEHICLES[kind], MpcSettings(), 0.1), good_call(kind)
    call["state"][column] = value
    assert np.isfinite(mpc.step(**call)).all()
    assert capfd.readouterr().out == ""


@each_kind
def test_an_unsolved_qp_brakes(kind, monkeypatch):
    monkeypatch.setattr("rbl_sim.control.mpc.solver._DAQP", {"iter_limit": 2})
    monkeypatch.setattr("rbl_sim.control.mpc.solver.iteration", iteration.__wrapped__)
    mpc = Mpc(VEHICLES[kind], MpcSettings(steps=4), 0.1)
    assert not mpc.step(**good_call(kind)).any()
    assert mpc.failures == 1


@each_kind
def test_a_robot_found_too_fast_slows_down(kind):
    trip = drive(Plant(VEHICLES[kind], speed=1.6), lloyd(30 + 0j), 3)
    assert trip.mpc.failures == 0
    assert trip.forward_speeds[-1] == pytest.approx(VEHICLES[kind].max_speed, rel=0.03)


def test_bad_set_ups_are_refused():
    with pytest.raises(InputError, match="bicycle, omni, quadrotor, unicycle"):
        Mpc(Vehicle(kind="point"), MpcSettings(), 0.1)
    with pytest.raises(InputError, match="period"):
        Mpc(VEHICLES["omni"], MpcSettings(), 0.0)
