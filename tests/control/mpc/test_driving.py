"""Robots cruise, turn, park and cross."""

import cmath
import math

import numpy as np
import pytest

from rbl_sim.config.schema.mpc import MpcSettings
from rbl_sim.control.mpc.controller import Mpc
from rbl_sim.control.mpc.solver import iteration
from tests.control.mpc.loops import box, cross, drive, fixed, lloyd, outside
from tests.control.mpc.plant import VEHICLES, Plant, vehicle

each_kind = pytest.mark.parametrize("kind", VEHICLES)
PAPER_TIMES = {  # s, for circles of 5, 10 and 25 robots
    "unicycle": {5: 21.5, 10: 26.6, 25: 32.9},
    "bicycle": {5: 26.9, 10: 32.0, 25: 44.4},
}


def parked_at(goal):
    return lambda plant: abs(plant.position - goal) < 0.2 and abs(plant.velocity) < 0.01


@each_kind
@pytest.mark.parametrize("period", [0.02, 0.1])
@pytest.mark.parametrize("speed", [0.2, 0.8, 1.5])
def test_it_cruises_at_full_speed(kind, period, speed):
    plant = Plant(vehicle(kind, max_speed=speed, max_acceleration=2.0))
    trip = drive(plant, lloyd(30 + 0j), 4, period=period)
    # From 1.5 m/s, a quadrotor that must tilt first needs most of the disc to stop in.
    share = 0.9 if (kind, speed) == ("quadrotor", 1.5) else 0.98
    assert trip.forward_speeds[-1] > share * speed


@each_kind
@pytest.mark.parametrize("period", [0.05, 0.3])
@pytest.mark.parametrize("target", [lloyd, fixed])
def test_it_parks_at_any_goal(kind, period, target):
    rng = np.random.default_rng(0)
    for distance in (0.3, 0.5, 0.7, 1.0, 2.0, 3.0):
        goal, plant = cmath.rect(distance, rng.uniform(-3.2, 3.2)), Plant(VEHICLES[kind])
        trip = drive(plant, target(goal), 20, period=period, until=parked_at(goal))
        assert parked_at(goal)(plant)
        assert trip.gear_changes <= 4
        assert trip.mpc.failures == 0


@pytest.mark.parametrize("bearing", [math.pi / 2, -2.5, math.pi])
def test_a_unicycle_turns_and_drives_forward(bearing):
    goal, plant = cmath.rect(2, bearing), Plant(VEHICLES["unicycle"])
    trip = drive(plant, lloyd(goal), 8, until=parked_at(goal))
    assert parked_at(goal)(plant)
    assert trip.forward_speeds.min() > -0.1


def test_a_car_turns_round_in_a_corridor():
    plant, planes = Plant(VEHICLES["bicycle"]), box(20, 0.3)
    trip = drive(plant, lloyd(-10 + 0j), 15, planes)
    assert plant.position.real < -3
    assert plant.speed > 0.7
    assert trip.gear_changes <= 6
    assert outside(planes, trip.positions).max() < 0


@pytest.mark.parametrize("half", [(0.2, 0.5), (0.5, 0.9)])
def test_a_confined_car_parks(half):
    rng, planes = np.random.default_rng(0), box(*half)
    for _ in range(12):
        start, goal = rng.uniform(-0.8, 0.8, (2, 2)) * half @ (1, 1j)
        plant = Plant(VEHICLES["bicycle"], start, rng.uniform(-3.2, 3.2))
        trip = drive(plant, fixed(goal), 30, planes, until=parked_at(goal))
        assert parked_at(goal)(plant)
        assert outside(planes, trip.positions).max() < 0


@each_kind
def test_a_parked_robot_stays_still(kind):
    trip = drive(Plant(VEHICLES[kind]), lloyd(0.3 + 0.8j), 16)
    assert abs(trip.positions[-300:] - trip.positions[-1]).max() < 0.005


@each_kind
@pytest.mark.parametrize("period", [0.1, 1 / 30])
def test_a_head_on_pair_passes(kind, period):
    fast = vehicle(kind, max_speed=1.5, max_acceleration=1.5)
    time, clearance, _ = cross(fast, 2, period, circle=4, tolerance=0.3)
    assert time < 30
    assert clearance > 0


@pytest.mark.parametrize("kind", PAPER_TIMES)
def test_ten_cross_the_papers_circle(kind):
    time, clearance, _ = cross(vehicle(kind, max_speed=1.5, max_acceleration=1.5), 10, 0.1)
    assert time < 1.25 * PAPER_TIMES[kind][10]
    assert clearance > 0


@pytest.mark.parametrize(
    "change",
    [
        {"steps": 5},
        {"horizon": 2.0},
        {"input_weight": 2.0},
        {"heading_weight": 3.0},
        {"back_off": 0.2},
        {"parking_distance": 0.4},
    ],
)
def test_each_setting_acts(change):
    def path(**settings):
        return drive(Plant(VEHICLES["bicycle"]), lloyd(0.2 + 0.6j), 3, box(0.5, 1), **settings)

    assert abs(path(**change).positions - path().positions).max() > 1e-3


def test_settings_survive_a_round_trip():
    settings = MpcSettings(back_off="2 cm", horizon="1500 ms")
    assert MpcSettings(**settings.model_dump(mode="json")) == settings


def test_robots_share_functions_but_no_state():
    def trip():
        return drive(Plant(VEHICLES["unicycle"]), lloyd(1 + 2j), 2, box(0.4, 2)).commands

    first, built = trip(), iteration.cache_info().misses
    drive(Plant(vehicle("unicycle", max_speed=0.3)), fixed(-3 + 0j), 1, box(0.1, 0.1), period=0.05)
    Mpc(vehicle("unicycle", max_acceleration=0.2), MpcSettings(input_weight=3), 0.3)
    assert iteration.cache_info().misses == built
    assert np.array_equal(trip(), first)
