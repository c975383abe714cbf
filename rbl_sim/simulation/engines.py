"""Start the engine that a scenario asks for."""

from rbl_sim.config.scenario import Scenario
from rbl_sim.physics.engine import Engine, Spawn


def start_engine(scenario: Scenario) -> Engine:
    spawns = [
        Spawn(
            robot.model,
            robot.body,
            robot.vehicle,
            (*robot.start[:2], robot.altitude, robot.start[2]),
        )
        for robot in scenario.robots
    ]
    if scenario.settings.engine == "kinematic":
        from rbl_sim.physics.kinematic import KinematicEngine

        return KinematicEngine(spawns, scenario.settings.obstacles, scenario.physics_rate)
    from rbl_sim.physics.bullet import BulletEngine

    return BulletEngine(spawns, scenario.settings.obstacles, scenario.physics_rate)
