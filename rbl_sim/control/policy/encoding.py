"""Encode a robot's tracks as an observation, and decode an action into p̄ and β.

The training environment and the onboard controllers both run this code.
"""

import math
from typing import Annotated

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Record, Shape
from rbl_sim.control.policy import spaces
from rbl_sim.control.policy.constants import (
    ARRIVAL_FRACTION,
    CLOSENESS_DECAY,
    COARSE_DISTANCE_UNIT,
    MAX_BETA_TRAVELLING,
    MAX_DISTANCE_INPUT,
    MIN_BETA,
    MIN_BETA_AT_GOAL,
    SMOOTHING_TIME,
)
from rbl_sim.control.policy.spaces import (
    EXTENSION,
    NEIGHBOR_SIZE,
    NEIGHBORS,
    OBSERVATION_SIZE,
    OWN_SIZE,
    SPREAD,
    TURN,
)
from rbl_sim.messages import RADIUS, TRACK_VX, TRACK_VY, Floats, X, Y


class Agent(Record):
    """One robot as its policy sees it. Checkpoints store these fields in this order, as floats."""

    # The parameters.
    goal_x: float  # m
    goal_y: float  # m
    radius: float  # m, its safety radius and margin
    padding: float  # m that it adds to a track's radius
    tolerance: float  # m, the radius of its goal region
    cell_radius: float  # m, r_s
    speed_unit: float  # m/s
    max_beta: float  # m, β^D; 0 without a safety layer
    # The state.
    at_goal: float  # the paper's l: 0 or 1
    action: Annotated[Floats, Shape(3)]  # the one that it holds; see ``spaces``
    offset_x: float  # m, the smoothed Δp̄ in the world's axes
    offset_y: float  # m
    beta: float  # m, smoothed
    normalizer: float  # the paper's o, which unbiases the smoothing; 0 before the first step


@subroutine
def update_arrival(agent: Agent, x: float, y: float) -> float:
    """Update l for a robot at (x, y), and return the distance to its goal."""
    to_goal = math.sqrt((agent.goal_x - x) ** 2 + (agent.goal_y - y) ** 2)
    agent.at_goal = to_goal <= agent.tolerance * (1.0 if agent.at_goal else ARRIVAL_FRACTION)
    return to_goal


@subroutine
def _goal_direction(agent: Agent, x: float, y: float, to_goal: float) -> tuple[float, float]:
    if to_goal > 0:
        return (agent.goal_x - x) / to_goal, (agent.goal_y - y) / to_goal
    return 1.0, 0.0


@compiled
def decode_action(agent: Agent, x: float, y: float, dt: float) -> None:
    """Update Δp̄ and β from the held action. ``dt`` is the time since the last call."""
    to_goal, cell_radius, action = update_arrival(agent, x, y), agent.cell_radius, agent.action
    cos, sin = _goal_direction(agent, x, y, to_goal)
    length = min(to_goal, cell_radius)
    spread = MIN_BETA + (1 - MIN_BETA) * (action[SPREAD] + 1) / 2

    # At the goal, behind a safety layer, the target is the goal. Otherwise the action moves it.
    if agent.at_goal and agent.max_beta:
        spread = max(spread, MIN_BETA_AT_GOAL)
    else:
        spread = min(spread, MAX_BETA_TRAVELLING)
        length = min(max(length + cell_radius * action[EXTENSION], 0.0), cell_radius)
        turn_cos, turn_sin = math.cos(math.pi * action[TURN]), math.sin(math.pi * action[TURN])
        cos, sin = cos * turn_cos - sin * turn_sin, sin * turn_cos + cos * turn_sin

    # Smooth both with the unbiased exponential recency-weighted average.
    alpha = 1 - math.exp(-max(dt, 1e-9) / SMOOTHING_TIME)
    agent.normalizer += alpha * (1 - agent.normalizer)
    step = alpha / agent.normalizer
    agent.offset_x += step * (length * cos - agent.offset_x)
    agent.offset_y += step * (length * sin - agent.offset_y)
    agent.beta += step * (spread * agent.max_beta - agent.beta)


@compiled
def observe(
    agent: Agent,
    motion: tuple[float, float, float, float],
    tracks: Floats,
    points: Floats,
    out: Floats,
) -> None:
    """Write one observation. ``motion`` is the robot's x, y, vx and vy, in the world frame.

    An obstacle appears as a row of stationary robots of the robot's size, touching its points.
    """
    x, y, vx, vy = motion
    to_goal, own_radius = update_arrival(agent, x, y), agent.radius
    cos, sin = _goal_direction(agent, x, y, to_goal)
    per_length, per_speed = 1 / agent.cell_radius, 1 / agent.speed_unit

    # Describe the robot itself.
    for column in range(OBSERVATION_SIZE):
        out[column] = 0.0
    out[spaces.GOAL_DISTANCE] = min(to_goal * per_length, MAX_DISTANCE_INPUT)
    coarse_distance = to_goal * per_length / COARSE_DISTANCE_UNIT
    out[spaces.COARSE_GOAL_DISTANCE] = min(coarse_distance, MAX_DISTANCE_INPUT)
    out[spaces.OWN_VX] = (cos * vx + sin * vy) * per_speed
    out[spaces.OWN_VY] = (cos * vy - sin * vx) * per_speed
    out[spaces.OWN_RADIUS], out[spaces.AT_GOAL] = own_radius * per_length, agent.at_goal
    out[spaces.GOAL_TOLERANCE] = min(agent.tolerance * per_length, 1.0)

    # Find the distance to the centre of each track, and of a robot behind each obstacle point.
    bodies = len(tracks)
    distances = np.empty(bodies + len(points))  # set to inf once used
    for row in range(bodies):
        distances[row] = math.sqrt((tracks[row, X] - x) ** 2 + (tracks[row, Y] - y) ** 2)
    for row in range(len(points)):
        distances[bodies + row] = own_radius + math.hypot(points[row, X] - x, points[row, Y] - y)

    for slot in range(NEIGHBORS):
        # Take the nearest one that is left. An obstacle point also covers the points around it.
        best, distance = -1, 2 * agent.cell_radius
        for row in range(len(distances)):
            if distances[row] < distance:
                best, distance = row, distances[row]
        if best < 0:
            break
        distances[best] = math.inf
        if best < bodies:
            other_x, other_y = tracks[best, X], tracks[best, Y]
            radius = tracks[best, RADIUS] + agent.padding
            vx, vy = tracks[best, TRACK_VX], tracks[best, TRACK_VY]
        else:
            other_x, other_y = points[best - bodies, X], points[best - bodies, Y]
            radius, vx, vy = own_radius, 0.0, 0.0
            for row in range(len(points)):
                if (points[row, X] - other_x) ** 2 + (
                    points[row, Y] - other_y
                ) ** 2 < 4 * own_radius**2:
                    distances[bodies + row] = math.inf

        # Describe it in the goal frame.
        dx, dy = other_x - x, other_y - y
        norm, first = math.sqrt(dx * dx + dy * dy + 1e-18), OWN_SIZE + slot * NEIGHBOR_SIZE
        out[first + spaces.PRESENT], out[first + spaces.DISTANCE] = 1.0, distance * per_length
        out[first + spaces.COS] = (cos * dx + sin * dy) / norm
        out[first + spaces.SIN] = (cos * dy - sin * dx) / norm
        out[first + spaces.OTHER_VX] = (cos * vx + sin * vy) * per_speed
        out[first + spaces.OTHER_VY] = (cos * vy - sin * vx) * per_speed
        out[first + spaces.OTHER_RADIUS] = radius * per_length
        gap = max(distance - own_radius - radius, 0.0) * per_length
        out[first + spaces.CLOSENESS] = math.exp(-CLOSENESS_DECAY * gap)
