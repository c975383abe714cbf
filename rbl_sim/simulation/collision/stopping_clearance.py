"""The stopping clearance: the minimum clearance if every robot braked soon.

It warns of a collision earlier than the clearance does. ``risk`` splits runs on it. The verdict
does not depend on it.
"""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.compiled.records import Record, Table
from rbl_sim.messages import FORWARD, LEFT, VX, VY, YAW, Floats, X, Y
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.simulation.collision.clearance import (
    Extent,
    NearPair,
    RoundedBox,
    rounded_boxes,
    sweep_and_prune,
    world_extents,
)
from rbl_sim.simulation.collision.map_walls import WallClearance, wall_boxes

# s for which a tracker's error, and so a wrong command, outlasts the control period. In a model of
# two robots with correlated noise, 0.1 s gave two thirds of the variance of 0 s; 0.2 s gave more.
ERROR_PERSISTENCE = 0.1


class _Braking(Record):
    hold_time: float  # s until braking begins
    lag: float  # s, the time constant of the drive
    deceleration: float  # m/s²


class StoppingClearance:
    """Each robot holds its command a little past its next step, then brakes in a straight line.

    Pedestrians walk on for the longest of these times. The result depends only on the arguments,
    so copies of a run can share this object.
    """

    def __init__(self, scenario: Scenario, movers: Table[Extent]) -> None:
        robots = scenario.robots
        self._movers, self._boxes = movers, rounded_boxes(scenario.obstacle_parts.parts)
        walls = scenario.walls
        self._walls = WallClearance(wall_boxes(walls), len(robots)) if walls else None
        self._braking = _Braking.zeros(len(robots))
        for braking, robot in zip(self._braking, robots, strict=True):
            controller, vehicle = robot.settings.controller, robot.vehicle
            period = 1 / (controller.rate or scenario.physics_rate)
            braking.hold_time = period + controller.latency + ERROR_PERSISTENCE
            braking.lag = vehicle.lag
            braking.deceleration = vehicle.max_acceleration or math.inf
        self._extents, self._near = movers.copy(), NearPair.zeros(0)

    def measure(self, states: Floats, commands: Floats) -> float:
        """Return the stopping clearance (m) for the movers' states and the robots' commands."""
        ahead, extents = states.copy(), self._extents
        tables = self._braking, self._movers, self._boxes, extents, self._near
        clearance = _stopping_clearance(states, commands, ahead, *tables)
        if self._walls:
            nearest, _ = self._walls.measure(ahead, states, extents)
            return min(clearance, float(self._walls.clearances[nearest]))
        return clearance


@compiled
def _stopping_clearance(
    states: Floats,
    commands: Floats,
    ahead: Floats,
    braking: Table[_Braking],
    movers: Table[Extent],
    obstacles: Table[RoundedBox],
    extents: Table[Extent],
    near: Table[NearPair],
) -> float:
    """Move ``ahead`` to where the movers stop, and return the minimum clearance on the way."""
    longest = 0.0
    for i in range(len(states)):
        velocity = complex(states[i, VX], states[i, VY])
        if i < len(braking):
            own, yaw = braking[i], states[i, YAW]
            heading = complex(math.cos(yaw), math.sin(yaw))
            change = heading * complex(commands[i, FORWARD], commands[i, LEFT]) - velocity
            change *= own.hold_time / (own.hold_time + own.lag)
            if abs(change) > own.deceleration * own.hold_time:
                change *= own.deceleration * own.hold_time / abs(change)
            velocity += change
            time = own.hold_time + own.lag + abs(velocity) / (2 * own.deceleration)
            longest = max(longest, time)
        else:
            time = longest
        ahead[i, X] += time * velocity.real
        ahead[i, Y] += time * velocity.imag
    world_extents(states, movers, extents)
    order = np.arange(len(states))
    return sweep_and_prune(ahead, states, extents, obstacles, len(braking), order, np.inf, near)[0]
