"""What must hold in every world, on generated ones."""

import numpy as np
import pytest

import rbl_sim

CONTROLLERS = "rbl", "lb", "rbl-robust", "bvc", "buavc", "sbc"


def generated(seed):
    random = np.random.default_rng(seed)

    def spot():
        return random.uniform(-2, 2, 2)

    def entry():
        sensor = random.choice([{"model": "oracle", "rate": 20}, {"model": "rplidar_a2"}])
        errors = {"latency": random.uniform(0, 0.3), "dropout": random.choice([0, 0.3, 1])}
        controller = {"kind": random.choice(CONTROLLERS), "rate": {"uniform": [5, 20]}}
        return {
            "robot": random.choice(["point", "point", "unicycle"]),
            "count": random.integers(1, 3),
            "radius": {"uniform": [0.1, 0.3]},
            "max_speed": {"uniform": [0.5, 1.0]},
            "localization": random.choice(["exact", "rtk", "odometry"]),
            "sensors": [sensor | errors | {"noise": random.uniform(0, 0.05)}],
            "controller": controller | {"latency": random.uniform(0, 0.1)},
        }

    box = {"kind": "box", "center": spot(), "size": random.uniform(0.3, 1, 3), "yaw": spot()[0]}
    return {
        "seed": seed,
        "engine": "kinematic",
        "duration": 2.5,
        "physics_rate": 40,
        "record_rate": 40,
        "layout": {"kind": "room", "size": [4, 4]},
        "obstacles": [box, {"kind": "cylinder", "center": spot(), "radius": 0.2}],
        "people": [{"start": spot(), "goal": spot()}][: random.integers(2)],
        "fleet": [entry(), entry()],
    }


def minimum_clearance(scenario, run):
    """By brute force, at 20 places within each step."""
    movers = np.concatenate([run.states, run.people_states], axis=1)
    positions, robots = movers[..., 0] + 1j * movers[..., 1], len(run.names)
    positions = np.concatenate(np.linspace(positions[:-1], positions[1:], 21))
    radii = np.array([*run.radii, *(person.radius for person in scenario.settings.people)])
    own = positions[:, :robots]
    gaps = abs(own[..., None] - positions[:, None]) - radii + 99 * np.eye(robots, len(radii))
    sides = [one.distances(own.real, own.imag)[..., None] for one in scenario.settings.obstacles]
    return (np.concatenate([gaps, *sides], axis=2) - run.radii[:, None]).min()


def test_generated_worlds(tmp_path):
    verdicts = set()
    for seed in range(8):
        scenario = rbl_sim.load_scenario(generated(seed))
        run = rbl_sim.run(scenario)
        summary, minimum = run.summary, minimum_clearance(scenario, run)
        assert minimum - 2e-3 < summary["min_clearance"] < minimum + 1e-9, seed
        assert summary["safe"] == (minimum >= 0) == (not summary["collisions"]), seed
        assert run.clearances[0] >= 0 and run.clearances.min() == summary["min_clearance"], seed
        limits = np.array([robot.vehicle.max_speed for robot in scenario.robots])
        assert (np.linalg.norm(run.velocities, axis=2) <= limits + 1e-9).all(), seed
        verdicts.add(summary["safe"])

        saved = rbl_sim.load_run(run.save(tmp_path / str(seed)))
        assert saved.summary == summary and np.array_equal(saved.states, run.states), seed
        # Its scenario.yaml repeats it, and what is recorded changes nothing.
        again = rbl_sim.load_scenario(tmp_path / str(seed), {"record_rate": 2})
        again = rbl_sim.run(again, beliefs=False)
        assert np.array_equal(again.states[-1], run.states[-1]), seed
        assert again.summary["collisions"] == summary["collisions"], seed
        assert again.summary["min_clearance"] == pytest.approx(summary["min_clearance"]), seed
    assert verdicts == {True, False}
