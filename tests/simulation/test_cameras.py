"""Robots that have only cameras, and the warnings about what those cannot see."""

import pytest

import rbl_sim
from rbl_sim.scenario.validation.warnings import warnings_about


def pair(robot, sensors, **keys):
    """Head on and 20 cm to the side, so that they collide unless they give way."""
    common = {"robot": robot, "sensors": sensors, "max_speed": 0.5, **keys}
    common["controller"] = {"kind": "rbl", "rate": 10, "margin": 0.15}
    return [common | {"start": [-2 * s, 0.1 * s, None], "goal": [2 * s, 0.1 * s]} for s in (1, -1)]


def ring(model, yaws, z, **keys):
    mounts = [{"position": [0, 0, z], "yaw": f"{yaw} deg"} for yaw in yaws]
    return [{"model": model, "mount": mount, **keys} for mount in mounts]


@pytest.mark.parametrize(
    ("robot", "sensors"),
    [
        ("jackal", ring("imx219", (-58, 0, 58), 0.215, rate=5, width=205, height=154)),
        ("f450", ring("uvdar", (0, 180), -0.02, rate=15)),
    ],
    ids=["imx219", "uvdar"],
)
def test_two_robots_pass_each_other(simulate, robot, sensors):
    assert not simulate(duration=8, fleet=pair(robot, [])).summary["safe"]
    assert simulate(duration=30, fleet=pair(robot, sensors)).summary["success"]


def unseen(world, robot, sensor, **keys):
    scenario = rbl_sim.load_scenario(world(fleet=pair(robot, [sensor]), **keys))
    return " ".join(line for line in warnings_about(scenario) if "cannot see" in line)


def test_check_warns_of_what_carries_no_leds(world):
    assert not unseen(world, "f450", "uvdar")
    assert "a jackal, which it can hit: it carries no LED" in unseen(world, "jackal", "uvdar")
    things = {
        "people": [{"start": [0, 3]}],
        "obstacles": [{"kind": "cylinder", "center": [0, -3], "radius": 0.2, "height": 3}],
    }
    warnings = unseen(world, "f450", "uvdar", **things)
    assert "a person" in warnings
    assert "an obstacle" in warnings
    assert "a f450" not in warnings


def test_check_warns_of_what_a_plain_camera_cannot_range(world):
    marker = {"model": "imx219", "detector": {"kind": "color", "ranging": "marker"}}
    assert not unseen(world, "jackal", "imx219")
    assert "ranging: marker" in unseen(world, "f450", "imx219")
    assert not unseen(world, "f450", marker)
    assert "no marker ball" in unseen(world, "f450", marker, people=[{"start": [0, 3]}])
