"""True clearances over one physics step, with each body moving in a straight line through it."""

import math

import numpy as np

from rbl_sim.compiled import compiled, inlined, subroutine
from rbl_sim.messages import PITCH, ROLL, Floats, Ints, X, Y, Z

# A mover's columns: its encumbrance, its body's enclosing radius, and its band in the body frame.
RADIUS, BODY_RADIUS, LOW, HIGH = range(4)
# An obstacle's columns, after X and Y. It is a rectangle grown by ROUNDING, so a cylinder as well.
HALF_X, HALF_Y, ROUNDING, HEADING, TOP = range(2, 7)
# A near pair's columns. Obstacles are numbered after the movers.
FIRST, SECOND, CLEARANCE = range(3)

_CONTACT_SLACK = 0.01  # m; bodies whose enclosing circles are farther apart cannot be in contact
# Movers are sorted along this direction, which spreads out both a row and a column of them.
_COS, _SIN = math.cos(0.5), math.sin(0.5)


@inlined
def _nearest_approach(x: float, y: float, dx: float, dy: float) -> float:
    """The least length of (x, y) - s (dx, dy) for s in [0, 1]."""
    length = dx * dx + dy * dy
    s = min(max((x * dx + y * dy) / length, 0.0), 1.0) if length > 0 else 0.0
    return math.sqrt((x - s * dx) ** 2 + (y - s * dy) ** 2)


@compiled
def obstacle_distance(obstacle: Floats, x: float, y: float) -> float:
    """From a point to an obstacle's side, seen from above; negative inside."""
    c, s = math.cos(obstacle[HEADING]), math.sin(obstacle[HEADING])
    dx, dy = x - obstacle[X], y - obstacle[Y]
    return _own_distance(obstacle, c * dx + s * dy, c * dy - s * dx)


@subroutine
def _own_distance(obstacle: Floats, x: float, y: float) -> float:
    """The same for a point in the obstacle's frame."""
    along, across = abs(x) - obstacle[HALF_X], abs(y) - obstacle[HALF_Y]
    outside = math.sqrt(max(along, 0.0) ** 2 + max(across, 0.0) ** 2)
    return outside + min(max(along, across), 0.0) - obstacle[ROUNDING]


@compiled
def extents(states: Floats, movers: Floats, out: Floats) -> None:
    """Fill ``out`` as ``movers``, but allowing for tilt, and with the band above the floor."""
    for i in range(len(movers)):
        up = math.cos(states[i, ROLL]) * math.cos(states[i, PITCH])
        lean = math.sqrt(max(1 - up * up, 0.0))
        low, high, radius = movers[i, LOW], movers[i, HIGH], movers[i, BODY_RADIUS]
        out[i, RADIUS] = movers[i, RADIUS]
        out[i, BODY_RADIUS] = radius + lean * max(-low, high) + _CONTACT_SLACK / 2
        out[i, LOW] = states[i, Z] + min(low * up, high * up) - radius * lean
        out[i, HIGH] = states[i, Z] + max(low * up, high * up) + radius * lean


def first_order(states: Floats) -> Ints:
    """The ``order`` for the first call of ``sweep``."""
    return np.argsort(_COS * states[:, X] + _SIN * states[:, Y], kind="stable")


@compiled
def sweep(
    states: Floats,
    before: Floats,
    sizes: Floats,
    obstacles: Floats,
    robots: int,
    order: Ints,
    horizon: float,
    near: Floats,
) -> tuple[float, tuple[int, int], int]:
    """The least clearance of any robot, its pair, and how many pairs overlap or may be in contact.

    The pairs go into ``near`` as far as it has room. ``sizes`` come from ``extents``; the first
    ``robots`` movers are robots; ``order`` keeps the movers sorted along a line from call to call.
    A clearance above ``horizon`` (which is at least 0) may be missed.
    """
    widest, farthest = 0.0, 0.0
    along, across = np.empty(len(order)), np.empty(len(order))  # in the order of ``order``
    for k in range(len(order)):
        i = order[k]
        x, y = states[i, X], states[i, Y]
        widest = max(widest, sizes[i, RADIUS], sizes[i, BODY_RADIUS])
        farthest = max(farthest, abs(x - before[i, X]) + abs(y - before[i, Y]))
        place = _COS * x + _SIN * y
        while k > 0 and along[k - 1] > place:
            order[k], along[k], across[k] = order[k - 1], along[k - 1], across[k - 1]
            k -= 1
        order[k], along[k], across[k] = i, place, _COS * y - _SIN * x
    least, pair, count = np.inf, (-1, -1), 0
    for k in range(len(order)):
        i = order[k]
        for later in range(k + 1, len(order)):
            reach = 2 * (widest + farthest) + min(horizon, max(least, 0.0)) + _CONTACT_SLACK
            if along[later] - along[k] > reach:
                break
            if abs(across[later] - across[k]) > reach:
                continue
            j = order[later]
            x, y = states[j, X] - states[i, X], states[j, Y] - states[i, Y]
            apart = sizes[i, LOW] > sizes[j, HIGH] or sizes[j, LOW] > sizes[i, HIGH]
            if apart or min(i, j) >= robots:
                continue
            dx, dy = x - before[j, X] + before[i, X], y - before[j, Y] + before[i, Y]
            distance = _nearest_approach(x, y, dx, dy)
            clearance = distance - sizes[i, RADIUS] - sizes[j, RADIUS]
            if clearance < least:
                least, pair = clearance, (min(i, j), max(i, j))
            if clearance < 0 or distance < sizes[i, BODY_RADIUS] + sizes[j, BODY_RADIUS]:
                count = _note(near, count, min(i, j), max(i, j), clearance)
    for i in range(robots):
        dx, dy = states[i, X] - before[i, X], states[i, Y] - before[i, Y]
        for j in range(len(obstacles)):
            away = max(abs(states[i, X] - obstacles[j, X]), abs(states[i, Y] - obstacles[j, Y]))
            away -= obstacles[j, HALF_X] + obstacles[j, HALF_Y] + obstacles[j, ROUNDING]
            reach = widest + farthest + min(horizon, max(least, 0.0)) + _CONTACT_SLACK
            if away <= reach and sizes[i, LOW] <= obstacles[j, TOP]:
                distance = passing_distance(obstacles[j], states[i, X], states[i, Y], dx, dy)
                clearance = distance - sizes[i, RADIUS]
                if clearance < least:
                    least, pair = clearance, (i, len(order) + j)
                if clearance < 0 or distance < sizes[i, BODY_RADIUS] + _CONTACT_SLACK / 2:
                    count = _note(near, count, i, len(order) + j, clearance)
    return least, pair, count


@subroutine
def passing_distance(obstacle: Floats, x: float, y: float, dx: float, dy: float) -> float:
    """The least distance to an obstacle on the way from (x - dx, y - dy) to (x, y), exactly.

    The distance is convex along the way. So it is least at an end, where the way passes a corner,
    or inside, where it crosses an axis or the bisector of a corner.
    """
    c, s = math.cos(obstacle[HEADING]), math.sin(obstacle[HEADING])
    x, y, hx, hy = x - obstacle[X], y - obstacle[Y], obstacle[HALF_X], obstacle[HALF_Y]
    x, y, dx, dy = c * x + s * y, c * y - s * x, c * dx + s * dy, c * dy - s * dx
    least = min(_own_distance(obstacle, x, y), _own_distance(obstacle, x - dx, y - dy))
    slope = (x - min(max(x, -hx), hx)) * dx + (y - min(max(y, -hy), hy)) * dy
    square = dx * dx + dy * dy
    if slope < 0 or slope > square or square == 0:  # it closed in to the end, or never did
        return least
    for corner in range(4):
        u, v = 1.0 - 2 * (corner % 2), 1.0 - 2 * (corner // 2)
        foot = ((x - u * hx) * dx + (y - v * hy) * dy) / square
        bisector = (u * x - hx - v * y + hy) / (u * dx - v * dy)
        for back in (foot, bisector, x / dx if corner % 2 else y / dy):
            if 0 < back < 1:
                least = min(least, _own_distance(obstacle, x - back * dx, y - back * dy))
    return least


@subroutine
def _note(near: Floats, count: int, first: int, second: int, clearance: float) -> int:
    if count < len(near):
        near[count, FIRST], near[count, SECOND], near[count, CLEARANCE] = first, second, clearance
    return count + 1
