"""A scenario of like robots with one 2D lidar each, set up in PyBullet, IR-SIM and navground."""

import math
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import yaml

from rbl_sim import Scenario
from rbl_sim.messages import YAW, X, Y
from rbl_sim.physics.quiet import pybullet, quiet

_RIM_SPEED = 10.0  # rad/s, about 1 m/s on a Jackal


class PlainBullet:
    """The robots' URDFs on a plane, with wheel motors and default friction.

    They drive straight away from the middle and never touch, which is Bullet's cheapest case.
    """

    def __init__(self, scenario: Scenario) -> None:
        with quiet():
            self.client = pybullet.connect(pybullet.DIRECT)
        on = {"physicsClientId": self.client}
        pybullet.setGravity(0, 0, -9.81, **on)
        pybullet.setTimeStep(1 / scenario.physics_rate, **on)
        pybullet.createMultiBody(0, pybullet.createCollisionShape(pybullet.GEOM_PLANE, **on), **on)
        flags = pybullet.URDF_USE_IMPLICIT_CYLINDER | pybullet.URDF_USE_INERTIA_FROM_FILE
        for robot in scenario.robots if scenario.settings.engine == "bullet" else ():
            x, y, _ = robot.start
            outwards = pybullet.getQuaternionFromEuler((0, 0, math.atan2(y, x)))
            body = pybullet.loadURDF(str(robot.model.urdf), (x, y, 0), outwards, flags=flags, **on)
            for joint in range(pybullet.getNumJoints(body, **on)):
                motor = {"targetVelocity": _RIM_SPEED, "force": robot.model.file.drive.max_torque}
                pybullet.setJointMotorControl2(
                    body, joint, pybullet.VELOCITY_CONTROL, **motor, **on
                )

    def close(self) -> None:
        pybullet.disconnect(self.client)


def irsim_timer(scenario: Scenario, period: float, shape: str) -> Callable[[np.ndarray], float]:
    """A call that times IR-SIM's ``step`` in states of the fleet, and returns seconds per robot.

    It draws nothing. Its robots, each a "circle" or a "rectangle", head straight for their goals,
    and their lidars add range noise alone.
    """
    with quiet():  # it lists the window systems that it does not find
        import irsim

    first = scenario.robots[0]
    lidar, (length, width, _) = first.settings.sensors[0], np.ptp(first.body.outline, axis=0)
    sizes = {
        "circle": {"radius": first.body.radius},
        "rectangle": {"length": float(length), "width": float(width)},
    }
    fleet = {
        "number": len(scenario.robots),
        "distribution": {"name": "manual"},
        "kinematics": {"name": "diff"},
        "shape": {"name": shape, **sizes[shape]},
        "state": [list(robot.start) for robot in scenario.robots],
        "goal": [[*robot.goal, 0.0] for robot in scenario.robots],
        "behavior": {"name": "dash"},
        "sensors": [
            {
                "name": "lidar2d",
                "range_min": lidar.min_range,
                "range_max": lidar.range,
                "angle_range": lidar.horizontal_fov,
                "number": lidar.rays,
                "noise": True,
                "std": lidar.noise,
            }
        ],
    }
    world = {"step_time": period, "collision_mode": "unobstructed"}
    with TemporaryDirectory() as folder:
        path = Path(folder, "world.yaml")
        path.write_text(yaml.safe_dump({"world": world, "robot": [fleet]}))
        env = irsim.make(str(path), headless=True, log_level="ERROR")
    env.step()  # the first step may do more than the others

    def time_steps(snapshots: np.ndarray) -> float:
        spent = 0.0
        for states in snapshots:
            for robot, state in zip(env.robot_list, states, strict=True):
                robot.set_state(state[[X, Y, YAW]].tolist())
            start = time.process_time()
            env.step()
            spent += time.process_time() - start
        _require_hits(env.get_lidar_scan(0)["ranges"], lidar)
        return spent / (len(snapshots) * len(scenario.robots))

    return time_steps


def navground_scans(scenario: Scenario, states: np.ndarray) -> Callable[[], None]:
    """A call that takes one scan for each robot. They are discs, and it adds range noise alone."""
    from navground import core, sim

    lidar, world = scenario.robots[0].settings.sensors[0], sim.World()
    for robot, state in zip(scenario.robots, states, strict=True):
        agent = sim.Agent(radius=robot.body.radius)
        agent.pose = core.Pose2(state[[X, Y]], state[YAW])
        world.add_agent(agent)
    world.update_dry(0.1)  # builds its spatial index
    fov = lidar.horizontal_fov
    sensor = sim.state_estimations.LidarStateEstimation(
        lidar.range, -fov / 2, fov, lidar.rays, error_std_dev=lidar.noise
    )
    agents, readings = world.agents, core.SensingState()
    sensor.prepare_state(readings)

    def scan_all() -> None:
        for agent in agents:
            sensor.update(agent, world, readings)

    scan_all()
    _require_hits(sensor.read_ranges(readings), lidar)
    return scan_all


def _require_hits(ranges, lidar) -> None:
    if len(ranges) != lidar.rays or np.min(ranges) > lidar.range / 2:
        raise RuntimeError("the peer's lidar does not see the fleet, so its time means nothing")
