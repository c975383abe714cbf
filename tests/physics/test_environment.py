"""Wind, floor friction and mass error, each measured against the value set in a world file."""

import math
from contextlib import closing

import numpy as np
import pytest

from rbl_sim import load_scenario
from rbl_sim.config.schema.environment import Wind
from rbl_sim.errors import InputError
from rbl_sim.geometry.shapes import BOX, CYLINDER, SPHERE, Body, shape_row, transform
from rbl_sim.messages import PITCH, ROLL, VX, VY, VZ, YAW, X, Y, Z
from rbl_sim.physics.bullet import BulletEngine
from rbl_sim.physics.quiet import pybullet
from rbl_sim.physics.silhouette import silhouette
from rbl_sim.physics.wind import Airflow
from rbl_sim.simulation.engines import start_engine
from tests.physics.fleet import DRIVEN, drive, model, spawn
from tests.physics.test_bullet import edited
from tests.physics.test_catalogue import MASSES

RATE = 120


@pytest.fixture
def scenario(world, monkeypatch):
    """Robots, by name or as fleet entries, side by side and facing +x. Each URDF is read once."""
    monkeypatch.setattr("rbl_sim.scenario.world.load_robot", lambda name, _: model(name))

    def load(*robots, overrides=None, **keys):
        entries = [{"robot": one} if isinstance(one, str) else one for one in robots]
        fleet = [e | {"start": [0, 9 * i, 0], "goal": [1, 9 * i]} for i, e in enumerate(entries)]
        return load_scenario(world(**{"fleet": fleet, "physics_rate": RATE} | keys), overrides)

    return load


def hold(scenario, command, seconds):
    with closing(start_engine(scenario)) as engine:
        return drive(engine, [command] * len(scenario.robots), seconds, scenario.physics_rate)


def drag(name, speed, azimuth=0.0):
    return 0.5 * 1.225 * silhouette(model(name).body, azimuth)[0] * speed**2


def test_silhouettes_count_overlaps_once():
    def body(*parts):
        rows = [shape_row(k, half, transform(at, 0, 0, 0), (0, 0, 0)) for k, half, at in parts]
        return Body(np.array(rows))

    box = (BOX, (2, 1, 0.5), (0, 3, 0.5))
    assert silhouette(body(box), 0) == pytest.approx((2, 3, 0.5))
    assert silhouette(body(box), 0.6)[0] == pytest.approx(2 * math.cos(0.6) + 4 * math.sin(0.6))
    hidden, mast = (BOX, (1, 0.2, 0.2), (9, 3, 0.5)), (CYLINDER, (0.5, 0.5, 1), (0, 4, 1))
    assert silhouette(body(box, hidden, mast), 0) == pytest.approx(
        np.divide((12.25, 12.125, 2.75), 3.5)
    )
    ball = body((SPHERE, (1, 1, 1), (2, 0, 1)))
    assert silhouette(ball, math.pi / 2) == pytest.approx((math.pi, -2, 1), rel=0.002)
    chassis, lid, beside = 0.31 * 0.184, 0.26 * 0.016, 0.05 * 0.196 + 0.0078 * 0.05 + 0.06 * 0.02
    front = chassis + lid + 2 * beside  # on each side a wheel, the bumper's end and a fender
    assert silhouette(model("jackal").body, 0)[0] == pytest.approx(front, rel=0.002)


@pytest.mark.parametrize(("speed", "direction"), [(5, 0), (10, 2)])
def test_a_hovering_quadrotor_leans_against_the_drag(scenario, speed, direction):
    windy = scenario("f450", "x500", wind={"speed": speed, "direction": direction})
    for name, state in zip(DRIVEN[3:], hold(windy, (0, 0, 0), 7)[-1], strict=True):
        up = transform((0, 0, 0), *state[ROLL : YAW + 1])[:3, 2]
        lean = drag(name, speed, direction) / (MASSES[name] * 9.81)
        wanted = -lean * np.array((math.cos(direction), math.sin(direction)))
        assert up[:2] / up[2] == pytest.approx(wanted, abs=0.02 * lean)


def test_wind_slides_ground_robots_on_ice_by_their_true_mass(scenario):
    robots = [{"robot": name, "mass_error": error} for name in DRIVEN[:3] for error in (0, 0.5)]
    states = hold(scenario(*robots, wind=[0, 10], floor_friction=1e-6), (0, 0, 0), 0.1)
    for robot, speed in zip(robots, states[-1, :, VY], strict=True):
        mass = MASSES[robot["robot"]] * (1 + robot["mass_error"])
        assert speed / 0.1 == pytest.approx(drag(robot["robot"], 10, math.pi / 2) / mass, rel=0.04)


def test_a_head_wind_adds_to_the_drag_of_still_air(scenario):
    flight = scenario({"robot": "f450", "max_speed": 4}, wind=[-3, 0])
    lean = (drag("f450", 7) - drag("f450", 4)) / (1.7 * 9.81)
    assert math.tan(hold(flight, (4, 0, 0), 9)[-1, 0, PITCH]) == pytest.approx(lean, rel=0.02)


def test_the_effect_of_wind_vanishes_with_it(scenario):
    calm, faint, light = (hold(scenario("f450", wind=[w, 0]), (1, 0, 0), 2) for w in (0, 1e-4, 0.1))
    assert 0 < np.abs(faint - calm).max() < 2e-3 * np.abs(light - calm).max()


@pytest.mark.parametrize(("gusts", "gust_time"), [(0.5, 0.2), (2, 3)])
def test_gusts_have_their_deviation_and_correlation_time(gusts, gust_time):
    wind = Wind(speed=4, direction=math.pi / 2, gusts=gusts, gust_time=gust_time)
    airflow = Airflow(wind, 1)
    samples = np.array([airflow.at(gust_time * i / 2) for i in range(3000)]) - (0, 4)
    assert samples.mean(axis=0) == pytest.approx((0, 0), abs=0.12 * gusts)
    assert samples.std(axis=0) == pytest.approx((gusts, gusts), rel=0.06)
    assert np.mean(samples[2:] * samples[:-2]) / samples.var() == pytest.approx(
        1 / math.e, abs=0.05
    )
    assert abs(np.corrcoef(samples.T)[0, 1]) < 0.08
    first = [Airflow(wind, key).at(0)[0] for key in range(500)]
    assert np.std(first) == pytest.approx(gusts, rel=0.1)


def test_gusts_move_a_robot_as_the_seed_alone_decides(scenario):
    def drift(*robots, **keys):
        gusty = scenario(*robots, wind={"gusts": 4, "gust_time": 0.5}, **keys)
        return hold(gusty, (0, 0, 0), 1.5)[-1, 0, [X, Y]]

    first = drift("f450")
    size = np.hypot(*first)
    assert size > 0.005
    assert drift("f450", "x500", physics_rate=200) == pytest.approx(first, abs=0.05 * size)
    assert drift("f450", seed=1) != pytest.approx(first, abs=0.2 * size)


@pytest.mark.parametrize("floor_friction", [0.06, 0.09])
def test_braking_distance_follows_the_floors_friction(scenario, floor_friction):
    robots = [{"robot": name, "mass_error": error} for name in DRIVEN[:3] for error in (0, 0.5)]
    grips = np.repeat([1.0, 0.9, 0.7 / math.sqrt(2)], 2)  # mecanum rollers grip at 45°
    with closing(start_engine(scenario(*robots, floor_friction=floor_friction))) as engine:
        for body in engine.body_ids.values():
            pybullet.resetBaseVelocity(body, (0.5, 0, 0), (0, 0, 0), engine.client)
        distances = drive(engine, np.zeros((6, 3)), 0.11 / floor_friction, RATE)[..., X].max(axis=0)
    assert distances == pytest.approx(0.5**2 / (2 * floor_friction * grips * 9.81), rel=0.05)


def test_mass_error_scales_every_links_mass_and_inertia():
    robots = [spawn("jackal", mass_error=0.3), spawn("jackal", 2)]
    with closing(BulletEngine(robots, [], RATE)) as engine:
        for link in range(-1, 4):
            heavy, plain = (
                pybullet.getDynamicsInfo(body, link, engine.client)
                for body in engine.body_ids.values()
            )
            assert (heavy[0], *heavy[2]) == pytest.approx(1.3 * np.array((plain[0], *plain[2])))


def test_an_autopilot_has_to_find_out_its_mass(scenario):
    errors = np.array([-0.3, 0, 0.3])
    robots = [{"robot": "f450", "mass_error": error} for error in errors.tolist()]
    with closing(start_engine(scenario(*robots))) as engine:
        states = drive(engine, np.zeros((3, 3)), 5, RATE)
        rpms = engine._drives[0][0].rpms.mean(axis=1)
    assert states[0, :, VZ] * RATE == pytest.approx(9.81 / (1 + errors) - 9.81, abs=0.01)
    assert rpms == pytest.approx(np.sqrt((1 + errors) * 1.7 * 9.81 / 4 / 1.2216e-7), rel=0.002)
    assert states[-1, :, Z] == pytest.approx(1.5, abs=0.002)


def test_a_heavy_car_gets_the_throttle_of_a_light_one(scenario):
    robots = [{"robot": "jetracer", "mass_error": error} for error in (0, 1)]
    plain, heavy = hold(scenario(*robots), (0.8, 0, 0), 0.025)[-1, :, VX]
    assert plain / heavy == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize(
    ("name", "torque", "force"),
    [("jackal", 8, 4 * 0.1 / 0.098), ("dingo", 3, 4 * 0.1 / 0.05 / math.sqrt(2))],
)
def test_weak_motors_accelerate_by_the_true_mass(tmp_path, name, torque, force):
    weak, errors = edited(tmp_path, name, f"max_torque: {torque}", "max_torque: 0.1"), (-0.5, 1)
    robots = [spawn(weak, 0, 9 * error, mass_error=error) for error in errors]
    with closing(BulletEngine(robots, [], RATE)) as engine:
        speeds = drive(engine, [(1.3, 0, 0)] * 2, 0.5, RATE)[-1, :, VX]
    assert speeds / 0.5 == pytest.approx(force / MASSES[name] / np.add(errors, 1), rel=0.1)


def test_the_lightest_robots_still_follow_their_commands(scenario):
    robots = [{"robot": name, "mass_error": "-50%"} for name in DRIVEN]
    states = hold(scenario(*robots, physics_rate=100), (0.5, 0, 0), 5)[-100:]
    assert states[..., VX] == pytest.approx(0.5, abs=0.02)
    assert states[..., [VY, ROLL, PITCH]] == pytest.approx(0, abs=0.02)


def test_overrides_ranges_and_the_resolved_file(scenario, world):
    assert scenario("f450", overrides={"wind.speed": 5}).settings.wind == Wind(speed=5)
    robot = {"robot": "jackal", "mass_error": {"uniform": [-0.2, "20%"]}, "max_turn_rate": 3}
    first = scenario(robot, robot, wind=[0, "-9 km/h"], overrides={"wind.gusts": 1})
    assert first.settings.wind == Wind(speed=2.5, direction=-math.pi / 2, gusts=1)
    assert len({one.settings.mass_error for one in first.robots}) == 2
    assert first.robots[0].vehicle.max_turn_rate == 3
    assert load_scenario(world(first.to_yaml())).to_yaml() == first.to_yaml()
    scenario({"robot": "point", "mass_error": 0}, engine="kinematic", wind=[0, 0], floor_friction=1)


KINEMATIC = {"engine": "kinematic"}


@pytest.mark.parametrize(
    ("robot", "keys", "message"),
    [
        ("jackal", KINEMATIC | {"wind": [1, 0]}, "wind: .*'engine: bullet'"),
        ("f450", KINEMATIC | {"wind": {"gusts": 1}}, "wind: .*'engine: bullet'"),
        ("jackal", KINEMATIC | {"floor_friction": 0.5}, "floor_friction: .*'engine: bullet'"),
        ({"robot": "dingo", "mass_error": 0.1}, KINEMATIC, "1.mass_error: .*'engine: bullet'"),
        ("point", {"wind": [1, 0]}, "wind: .*point-1, an ideal disc"),
        ("point", {"floor_friction": 0.5}, "floor_friction: .*an ideal disc"),
        ({"robot": "point", "mass_error": -0.1}, {}, "mass_error: .*an ideal disc"),
        ("f450", {"floor_friction": 0.5}, "no robot stands on the floor"),
        ("jackal", {"floor_friction": 0}, "floor_friction: must be above 0"),
        ("f450", {"wind": 5}, r"wind: write it as \{speed"),
        ("f450", {"wind": [1, "fast"]}, "wind.y: must be a finite number"),
        ({"robot": "f450", "mass_error": -1}, {}, "mass_error: must be at least -0.5"),
        ({"robot": "jackal", "max_turn_rate": 5}, {}, "max_turn_rate: 5 is beyond"),
        ({"robot": "jetracer", "max_turn_rate": 1}, {}, "max_turn_rate: .*no turn rate"),
    ],
)
def test_what_could_not_act_is_refused(scenario, robot, keys, message):
    with pytest.raises(InputError, match=message):
        scenario("x500", robot, **keys)
