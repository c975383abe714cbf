"""Load or compile a robot's kernels on dummy data, so that no real step is seconds late."""

import numpy as np

from rbl_sim.config.interfaces import Profile
from rbl_sim.config.schema.obstacles import Cylinder
from rbl_sim.control.onboard import Onboard
from rbl_sim.messages import STATE_SIZE, YAW, Scan, X, Y
from rbl_sim.perception.detectors.listing import detections
from rbl_sim.scenario.scenario import Robot
from rbl_sim.standalone.inputs import scan_of

_ROBOT = np.zeros(1, np.int64)


def warm_up(robot: Robot, profile: Profile) -> None:
    """Run control steps with a neighbour, an obstacle and a pose fix."""
    onboard, (x, y, yaw) = Onboard([profile]), robot.start
    state = np.array([[x, y, robot.altitude, 0, 0, yaw, 0, 0, 0, 0, 0]], float)
    for slot, sensor in enumerate(robot.settings.sensors):
        if sensor.produces is Scan:
            scan = scan_of(sensor, 0.0, np.linspace(2, 2.1, 90), -1.0, 0.02, 0.0)
            onboard.detect(0, slot, scan, state[0])
        found = detections([(2.0, 1.0, 0.3)], [(2.0, -1.0)])
        onboard.observe(_ROBOT, _ROBOT + slot, found, state, 0.0, 0.0)
    onboard.locate(_ROBOT, state[:, [X, Y, YAW]] + 0.001, state, 0.0)
    for step in range(2):
        onboard.act(_ROBOT, state, step / profile.controller.rate)
    if profile.controller.shares_gaps:
        _warm_up_mapping(profile)


def _warm_up_mapping(profile: Profile) -> None:
    """These kernels run only when a wall is in view, or an obstacle hides the goal."""
    from rbl_sim.control.robust.mapping.occupancy_grid import CELL, OccupancyGrid
    from rbl_sim.control.robust.mapping.online_field import field_with
    from rbl_sim.control.robust.planning.distance_field import distance_field_of
    from rbl_sim.control.robust.planning.global_planner import GlobalPlanner

    OccupancyGrid(profile).add_walls(2 + 1j * np.linspace(-1, 1, 20), 0j)
    field = distance_field_of((Cylinder(center=(0.8, 0.0), radius=0.2),), 1)
    nothing = np.empty((0, 2)), np.empty(0, np.int64)
    planner = GlobalPlanner(field_with(field, np.zeros(1, CELL), 0.6), (1.6, 0.0), 0.1, 0.0)
    planner.update(np.zeros(STATE_SIZE), *nothing, np.zeros(2))
    planner.route((0.0, 0.0), 0.1)
