"""The compiled core of the environments: arenas of ``point`` robots, a decision at a time."""

import math

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.control.policy.encoding import (
    AIM_X,
    AIM_Y,
    BETA,
    CELL_RADIUS,
    HOME,
    MOST_BETA,
    OWN_RADIUS,
    TOLERANCE,
    TOP_SPEED,
    note_arrival,
    observe,
    take_aim,
)
from rbl_sim.lloyd.cell import build_cell
from rbl_sim.lloyd.centroid import centroid
from rbl_sim.lloyd.planes import neighbor_plane, new_planes, set_plane
from rbl_sim.messages import RADIUS, TRACK_SIZE, TRACK_VX, TRACK_VY, Floats, Ints, X, Y
from rbl_sim.sensing.noise.random_streams import normal, subkey

# An arena's row of whole numbers: its robots, the key of its noise, and its clocks.
FIRST, COUNT, KEY, TICK, EPISODE = range(5)
ARENA_SIZE = 5
# A robot's row: its true radius, its velocity and its episode's tallies, then what one decision
# brought: the way gained, the change of l, and the least clearance.
BODY, VX, VY, RETURN, LEAST, PROGRESS, HOMING, CLEARANCE = range(8)
BODY_SIZE = 8
FAR = 1e9  # m, the clearance of a robot that is alone

Rules = tuple[float, float, float, float]  # dt, k_p, the speed limit, and the noise


@compiled
def advance(
    arenas: Ints, minds: Floats, bodies: Floats, trail: Floats, rules: Rules, ticks: int
) -> Ints:
    """Take ``ticks`` control steps, or fewer where all arrive. Returns 1 for each such arena.

    ``trail`` (latency + 2, robots, 2) is a ring of positions, with the present at TICK.
    """
    arrived = np.zeros(len(arenas), np.int64)
    for index in range(len(arenas)):
        arena = arenas[index]
        first, last = arena[FIRST], arena[FIRST] + arena[COUNT]
        tracks, planes = np.zeros((arena[COUNT], TRACK_SIZE)), new_planes(arena[COUNT])
        now = trail[arena[TICK] % len(trail)]
        for i in range(first, last):
            bodies[i, PROGRESS] = note_arrival(minds[i], now[i, X], now[i, Y])
            bodies[i, HOMING], bodies[i, CLEARANCE] = -minds[i, HOME], FAR
        for _ in range(ticks):
            for i in range(first, last):
                take_aim(minds[i], now[i, X], now[i, Y], rules[0])
                seen = _sense(arena, i, minds, bodies, trail, rules, tracks)
                _steer(minds[i], bodies[i], now[i], tracks[:seen], planes, rules)
            _judge(first, last, bodies, now, rules[0])
            arena[TICK] += 1
            before, now, arrived[index] = now, trail[arena[TICK] % len(trail)], 1
            for i in range(first, last):
                now[i, X] = before[i, X] + bodies[i, VX] * rules[0]
                now[i, Y] = before[i, Y] + bodies[i, VY] * rules[0]
                if not note_arrival(minds[i], now[i, X], now[i, Y]) <= minds[i, TOLERANCE]:
                    arrived[index] = 0
            if arrived[index]:
                break
        for i in range(first, last):
            bodies[i, PROGRESS] -= note_arrival(minds[i], now[i, X], now[i, Y])
            bodies[i, HOMING] += minds[i, HOME]
    return arrived


@compiled
def observe_arenas(
    arenas: Ints, minds: Floats, bodies: Floats, trail: Floats, rules: Rules, out: Floats
) -> None:
    """Write the observations of these arenas' robots into their rows of ``out``."""
    points = np.empty((0, 2))
    for index in range(len(arenas)):
        arena = arenas[index]
        tracks, now = np.zeros((arena[COUNT], TRACK_SIZE)), trail[arena[TICK] % len(trail)]
        for i in range(arena[FIRST], arena[FIRST] + arena[COUNT]):
            seen = _sense(arena, i, minds, bodies, trail, rules, tracks)
            motion = now[i, X], now[i, Y], bodies[i, VX], bodies[i, VY]
            observe(minds[i], motion, tracks[:seen], points, out[i])


@subroutine
def _sense(
    arena: Ints, i: int, minds: Floats, bodies: Floats, trail: Floats, rules: Rules, tracks: Floats
) -> int:
    """Write robot i's tracks, late and noisy, and return their number.

    It senses all whose plane cuts its disc: to 2 r_s, or to r_s + Δ if that is more. The robots of
    an arena are of one size. A velocity is the true one at that time, with the noise of a
    difference over 0.2 s.
    """
    dt, noise, tick, ring = rules[0], rules[3], arena[TICK], len(trail)
    now, late, later = tick % ring, (tick + 2) % ring, (tick + 1) % ring
    x, y, cell_radius, count = trail[now, i, X], trail[now, i, Y], minds[i, CELL_RADIUS], 0
    reach = cell_radius + max(cell_radius, minds[i, OWN_RADIUS] + bodies[i, BODY])
    key = subkey(subkey(arena[KEY], tick), i - arena[FIRST]) if noise else 0
    for j in range(arena[FIRST], arena[FIRST] + arena[COUNT]):
        at_x, at_y = trail[late, j, X], trail[late, j, Y]
        if j == i or (at_x - x) ** 2 + (at_y - y) ** 2 > reach * reach:
            continue
        vx, vy = (at_x - trail[later, j, X]) / dt, (at_y - trail[later, j, Y]) / dt
        if noise:
            draw, blur = 4 * (j - arena[FIRST]), noise * math.sqrt(2) / 0.2
            at_x, at_y = at_x + noise * normal(key, draw), at_y + noise * normal(key, draw + 1)
            vx, vy = vx + blur * normal(key, draw + 2), vy + blur * normal(key, draw + 3)
        tracks[count, X], tracks[count, Y], tracks[count, RADIUS] = at_x, at_y, bodies[j, BODY]
        tracks[count, TRACK_VX], tracks[count, TRACK_VY] = vx, vy
        count += 1
    return count


@compiled
def _steer(
    mind: Floats, body: Floats, at: Floats, tracks: Floats, planes: Floats, rules: Rules
) -> None:
    """Set one robot's velocity: towards its cell's centroid, or else along its aim."""
    x, y, radius = mind[AIM_X], mind[AIM_Y], mind[CELL_RADIUS]
    gain = mind[TOP_SPEED] / radius
    if mind[MOST_BETA]:
        count, gain = 0, rules[1]
        for row in range(len(tracks)):
            dx, dy = tracks[row, X] - at[X], tracks[row, Y] - at[Y]
            gap = mind[OWN_RADIUS] + tracks[row, RADIUS]
            nx, ny, offset = neighbor_plane(dx, dy, gap, 1.0, 0.0)
            set_plane(planes, count, nx, ny, offset)
            count += offset < radius
        x, y = centroid(build_cell(planes[:count], radius), radius, x, y, mind[BETA])
    gain = min(gain, rules[2] / math.sqrt(x * x + y * y + 1e-24))
    body[VX], body[VY] = gain * x, gain * y


@subroutine
def _judge(first: int, last: int, bodies: Floats, now: Floats, dt: float) -> None:
    """Lower each robot's CLEARANCE to the least that it has anywhere along the coming step."""
    for i in range(first, last):
        for j in range(first, i):
            x, y = now[j, X] - now[i, X], now[j, Y] - now[i, Y]
            dx, dy = (bodies[j, VX] - bodies[i, VX]) * dt, (bodies[j, VY] - bodies[i, VY]) * dt
            share = min(max(-(x * dx + y * dy) / (dx * dx + dy * dy + 1e-30), 0.0), 1.0)
            gap = math.sqrt((x + share * dx) ** 2 + (y + share * dy) ** 2)
            gap -= bodies[i, BODY] + bodies[j, BODY]
            bodies[i, CLEARANCE] = min(bodies[i, CLEARANCE], gap)
            bodies[j, CLEARANCE] = min(bodies[j, CLEARANCE], gap)
