"""From a robot's tracks to its policy's observation, and from an action to p̄ and β.

The training environment and the onboard controllers both run this code.
"""

import math

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.control.policy import spaces
from rbl_sim.control.policy.spaces import NEIGHBOR_SIZE, NEIGHBORS, OBSERVATION_SIZE, OWN_SIZE
from rbl_sim.messages import RADIUS, TRACK_VX, TRACK_VY, Floats, X, Y

# A mind: one robot's row. First what is fixed. PADDING is added to a track's radius, and
# MOST_BETA is β^D, or 0 with no safety layer.
GOAL_X, GOAL_Y, OWN_RADIUS, PADDING, TOLERANCE, CELL_RADIUS, TOP_SPEED, MOST_BETA = range(8)
# Then the paper's l, the action that it holds, the smoothed Δp̄ (world axes) and β, and its o.
HOME, TURN, REACH, SPREAD, AIM_X, AIM_Y, BETA, TRACE = range(8, 16)
MIND_SIZE = 16

_ENTERING = 0.9  # of the tolerance: the paper's ε. Its ε + d is the tolerance itself
_SMOOTHING = 0.06  # s; the paper's α is 1 − exp(−dt / this)
# As shares of β^D, which is 0.5 m in the paper. The smaller β pushes, so a traveller gets it.
_LEAST, _MOST_AWAY, _LEAST_AT_HOME = 0.2, 0.56, 0.64


@subroutine
def note_arrival(mind: Floats, x: float, y: float) -> float:
    """Update l for a robot at (x, y), and return the distance to its goal."""
    way = math.sqrt((mind[GOAL_X] - x) ** 2 + (mind[GOAL_Y] - y) ** 2)
    mind[HOME] = way <= mind[TOLERANCE] * (1.0 if mind[HOME] else _ENTERING)
    return way


@subroutine
def _towards_goal(mind: Floats, x: float, y: float, way: float) -> tuple[float, float]:
    return ((mind[GOAL_X] - x) / way, (mind[GOAL_Y] - y) / way) if way > 0 else (1.0, 0.0)


@compiled
def take_aim(mind: Floats, x: float, y: float, dt: float) -> None:
    """Turn the held action into Δp̄ and β: clipped, with the goal in its place once there, and
    smoothed by the unbiased recency-weighted average. ``dt`` is the time since the last call."""
    way, cell_radius = note_arrival(mind, x, y), mind[CELL_RADIUS]
    cos, sin = _towards_goal(mind, x, y, way)
    length = min(way, cell_radius)
    spread = _LEAST + (1 - _LEAST) * (mind[SPREAD] + 1) / 2
    if mind[HOME] and mind[MOST_BETA]:
        spread = max(spread, _LEAST_AT_HOME)
    else:
        spread = min(spread, _MOST_AWAY)
        length = min(max(length + cell_radius * mind[REACH], 0.0), cell_radius)
        turn_cos, turn_sin = math.cos(math.pi * mind[TURN]), math.sin(math.pi * mind[TURN])
        cos, sin = cos * turn_cos - sin * turn_sin, sin * turn_cos + cos * turn_sin
    alpha = 1 - math.exp(-max(dt, 1e-9) / _SMOOTHING)
    mind[TRACE] += alpha * (1 - mind[TRACE])
    share = alpha / mind[TRACE]
    mind[AIM_X] += share * (length * cos - mind[AIM_X])
    mind[AIM_Y] += share * (length * sin - mind[AIM_Y])
    mind[BETA] += share * (spread * mind[MOST_BETA] - mind[BETA])


@compiled
def observe(
    mind: Floats,
    motion: tuple[float, float, float, float],
    tracks: Floats,
    points: Floats,
    out: Floats,
) -> None:
    """Write one observation. ``motion`` is the robot's x, y, vx and vy, in the world frame.

    An obstacle appears as a row of standing robots of its own size, which touch the points.
    """
    x, y, vx, vy = motion
    way, own = note_arrival(mind, x, y), mind[OWN_RADIUS]
    cos, sin = _towards_goal(mind, x, y, way)
    per_length, per_speed = 1 / mind[CELL_RADIUS], 1 / mind[TOP_SPEED]
    for column in range(OBSERVATION_SIZE):
        out[column] = 0.0
    out[spaces.NEAR] = min(way * per_length, 2.0)
    out[spaces.FAR] = min(way * per_length / 10, 2.0)
    out[spaces.OWN_VX] = (cos * vx + sin * vy) * per_speed
    out[spaces.OWN_VY] = (cos * vy - sin * vx) * per_speed
    out[spaces.OWN_RADIUS], out[spaces.HOME] = own * per_length, mind[HOME]
    out[spaces.REGION] = min(mind[TOLERANCE] * per_length, 1.0)

    bodies = len(tracks)
    distances = np.empty(bodies + len(points))  # to each centre; inf once it is dealt with
    for row in range(bodies):
        distances[row] = math.sqrt((tracks[row, X] - x) ** 2 + (tracks[row, Y] - y) ** 2)
    for row in range(len(points)):
        distances[bodies + row] = own + math.hypot(points[row, X] - x, points[row, Y] - y)
    for slot in range(NEIGHBORS):
        best, distance = -1, 2 * mind[CELL_RADIUS]
        for row in range(len(distances)):
            if distances[row] < distance:
                best, distance = row, distances[row]
        if best < 0:
            break
        distances[best] = math.inf
        if best < bodies:
            at_x, at_y = tracks[best, X], tracks[best, Y]
            radius = tracks[best, RADIUS] + mind[PADDING]
            vx, vy = tracks[best, TRACK_VX], tracks[best, TRACK_VY]
        else:
            at_x, at_y = points[best - bodies, X], points[best - bodies, Y]
            radius, vx, vy = own, 0.0, 0.0
            for row in range(len(points)):
                if (points[row, X] - at_x) ** 2 + (points[row, Y] - at_y) ** 2 < 4 * own**2:
                    distances[bodies + row] = math.inf
        dx, dy = at_x - x, at_y - y
        span, first = math.sqrt(dx * dx + dy * dy + 1e-18), OWN_SIZE + slot * NEIGHBOR_SIZE
        out[first + spaces.PRESENT], out[first + spaces.DISTANCE] = 1.0, distance * per_length
        out[first + spaces.COS] = (cos * dx + sin * dy) / span
        out[first + spaces.SIN] = (cos * dy - sin * dx) / span
        out[first + spaces.OTHER_VX] = (cos * vx + sin * vy) * per_speed
        out[first + spaces.OTHER_VY] = (cos * vy - sin * vx) * per_speed
        out[first + spaces.OTHER_RADIUS] = radius * per_length
        gap = max(distance - own - radius, 0.0) * per_length
        out[first + spaces.CLOSENESS] = math.exp(-3 * gap)
