"""The kinematic engine and the footprints, against closed forms and brute force."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

from rbl_sim import messages as m
from rbl_sim.config.schema.obstacles import Box, Cylinder
from rbl_sim.errors import SimulationError
from rbl_sim.geometry.shapes import transform
from rbl_sim.physics.footprints import overlap
from rbl_sim.physics.kinematic import KinematicEngine
from tests.physics.fleet import DRIVEN, drive, model, spawn


def cut(vector, limit):
    return np.multiply(vector, min(1, (limit or math.inf) / max(np.linalg.norm(vector), 1e-12)))


def law(_, state, vehicle, command):
    """The vehicle's docstring as an ODE in x, y, yaw, velocity (2), turn and acceleration (2)."""
    yaw, velocity, turn, acceleration = state[2], state[3:5], state[5], state[6:]
    wanted = (command[0], command[1] if vehicle.kind in ("omni", "quadrotor") else 0)
    demand = cut(
        (cut(wanted, vehicle.max_speed) - velocity) / vehicle.lag, vehicle.max_acceleration
    )
    jerk = (demand - acceleration) / vehicle.tilt_lag if vehicle.flies else (0, 0)
    rate, local = turn, velocity
    if vehicle.kind == "bicycle":
        turning = (cut(command[2], vehicle.max_steering) - turn) / vehicle.steering_lag
        rate = velocity[0] * math.tan(turn) / vehicle.wheelbase
        local = (velocity[0], rate * vehicle.rear_axle)
    else:
        turning = (cut(command[2], vehicle.max_turn_rate) - turn) / vehicle.lag
        turning = cut(turning, vehicle.max_turn_acceleration)
    world = transform((0, 0, 0), 0, 0, yaw)[:2, :2] @ local
    return [*world, rate, *(acceleration if vehicle.flies else demand), turning, *jerk]


@pytest.mark.parametrize("name", DRIVEN[:4])
def test_it_integrates_the_documented_dynamics(name):
    robot = spawn(name, 1, 2, 3, max_speed=1.0, max_acceleration=0.9)
    engines = {rate: KinematicEngine([robot], [], rate) for rate in (10, 240)}
    exact = np.array([1, 2, 3, 0, 0, 0, 0, 0.0])
    for command in [(3, 1, 5), (-0.4, 0.7, -0.2), (0, 0, 0)]:
        arguments = (robot.vehicle, command)
        exact = solve_ivp(law, (0, 1.5), exact, args=arguments, rtol=1e-8, atol=1e-9).y[:, -1]
        slope = law(0, exact, *arguments)
        for rate, engine in engines.items():
            state = drive(engine, [command], 1.5, rate)[-1, 0]
            assert state[[m.X, m.Y]] == pytest.approx(exact[:2], abs=5e-4)
            assert state[m.YAW] == pytest.approx(math.remainder(exact[2], math.tau), abs=5e-4)
            assert state[[m.VX, m.VY, m.YAW_RATE]] == pytest.approx(slope[:3], abs=5e-4)


def test_a_point_moves_at_exactly_its_command():
    engine = KinematicEngine([spawn("point"), spawn("point", yaw=math.pi / 2)], [], 30)
    for state in drive(engine, [(30, -4, 0), (1, 2, 0)], 1 / 30, 30):
        assert state[:, m.VX : m.VY + 1] == pytest.approx(np.array([(30, -4), (-2, 1)]), abs=1e-12)
        assert state[:, :2] * 30 == pytest.approx(np.array([(30, -4), (-2, 1)]), abs=1e-12)
    assert drive(engine, np.zeros((2, 3)), 1, 30)[-1, 0, m.X] == pytest.approx(1, abs=1e-12)


def test_a_quadrotor_tilts_along_its_acceleration():
    states = drive(KinematicEngine([spawn("f450", yaw=1)], [], 240), [(3, -2, 1)], 2)[:, 0]
    assert (states[:, m.Z] == 1.5).all()
    for step in (30, 120, 400):
        ax, ay = (states[step + 1] - states[step - 1])[m.VX : m.VY + 1] * 120
        up = transform((0, 0, 0), *states[step, m.ROLL : m.YAW + 1])[:3, 2]
        assert up / up[2] * 9.81 == pytest.approx([ax, ay, 9.81], abs=0.01)


def test_a_command_that_is_not_finite_is_an_error():
    engine = KinematicEngine([spawn("point"), spawn("point", 2)], [], 30)
    with pytest.raises(SimulationError, match="robot 1"):
        engine.command(np.array([0, 1]), np.array([(0, 0, 0), (0, math.nan, 0)]))


def test_discs_and_cylinders_are_exact_circles():
    for angle in np.linspace(0, 1, 7):
        for gap in (-1e-9, 1e-9):
            center = np.array((math.cos(angle), math.sin(angle))) * (0.55 + gap)
            post = Cylinder(center=tuple(center), radius=0.2)
            assert KinematicEngine([spawn("point")], [post], 30).touching(0, 1) == (gap < 0)


def test_heights_keep_bodies_apart():
    walls = [Box(center=(0, 0), size=(1, 1, top)) for top in (1.35, 1.37)]  # the legs end at 1.36
    engine = KinematicEngine([spawn("f450"), spawn("jackal")], walls, 30)
    assert [engine.touching(0, other) for other in (1, 2, 3)] == [False, False, True]


def test_footprints_agree_with_a_linear_program():
    random, answers = np.random.default_rng(1), []
    for _ in range(40):
        pairs, rows = [], []
        for side, name in zip((1, -1), random.choice([*DRIVEN, "point"], 2), strict=True):
            state = np.zeros(m.STATE_SIZE)
            state[[m.X, m.Y, m.YAW]] = random.uniform(-0.55, 0.55, 3) * (1, 1, 6)
            if model(name).file.vehicle.flies:
                state[[m.ROLL, m.PITCH]] = random.uniform(-0.6, 0.6, 2)
            pose = transform(state[:3], *state[3:6])
            points = model(name).body.outline @ pose[:2, :3].T + pose[:2, 3]
            points = points[ConvexHull(points).vertices]  # the others add no constraint
            rows.append(side * np.column_stack((points, np.ones(len(points)))))
            pairs.append((model(name).body, state))
        table = np.vstack(rows)  # is there a line with one body on each side?
        parted = linprog(np.zeros(3), table, -np.ones(len(table)), bounds=(None, None)).success
        assert overlap(*pairs) != parted
        answers.append(parted)
    assert 10 < sum(answers) < 30
