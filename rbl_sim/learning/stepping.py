"""The compiled core of the environments. It steps arenas of ``point`` robots by one decision."""

import math
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Record, Table
from rbl_sim.control.policy.encoding import Agent, decode_action, observe, update_arrival
from rbl_sim.lloyd.cell import build_cell
from rbl_sim.lloyd.centroid import centroid
from rbl_sim.lloyd.planes import neighbor_plane, new_planes, set_plane
from rbl_sim.messages import RADIUS, TRACK_SIZE, TRACK_VX, TRACK_VY, Floats, Ints, X, Y
from rbl_sim.sensing.noise.random_streams import normal, subkey

NO_NEIGHBOR = 1e9  # m, the clearance of a robot that is alone
_DIFFERENCE_TIME = 0.2  # s, chosen by hand; a velocity has the noise of a difference over this time


class ArenaState(Record):
    """One arena. Checkpoints store these fields in this order."""

    first: int  # the row of its first robot
    count: int  # the number of its robots
    key: int  # of the random stream for this episode's noise
    tick: int  # control steps since the episode began
    episode: int  # the number of episodes that it has begun


class Body(Record):
    """One robot's ground truth. Checkpoints store these fields in this order."""

    radius: float  # m
    vx: float  # m/s
    vy: float  # m/s
    # Over the episode so far:
    episode_return: float
    min_clearance: float  # m
    # Over the last decision:
    progress: float  # m gained towards the goal
    arrival: float  # the change of the paper's l: 1, 0 or −1
    clearance: float  # m, the minimum


class StepParameters(NamedTuple):
    """What all arenas share."""

    dt: float  # s, of a control step
    gain: float  # 1/s, k_p
    max_speed: float  # m/s
    noise: float  # m, the standard deviation of a sensed x or y


@compiled
def advance(
    arenas: Table[ArenaState],
    agents: Table[Agent],
    bodies: Table[Body],
    history: Floats,
    params: StepParameters,
    ticks: int,
) -> Ints:
    """Take ``ticks`` control steps, or fewer where all arrive. Returns 1 for each such arena.

    ``history`` (latency + 2, robots, 2) is a ring buffer of positions, indexed by the tick.
    """
    arrived = np.zeros(len(arenas), np.int64)
    for index in range(len(arenas)):
        arena = arenas[index]
        first, last = arena.first, arena.first + arena.count
        tracks, planes = np.zeros((arena.count, TRACK_SIZE)), new_planes(arena.count)

        # Note each robot's distance to its goal, and its l, before the decision.
        now = history[arena.tick % len(history)]
        for i in range(first, last):
            bodies[i].progress = update_arrival(agents[i], now[i, X], now[i, Y])
            bodies[i].arrival, bodies[i].clearance = -agents[i].at_goal, NO_NEIGHBOR

        for _ in range(ticks):
            # All robots choose their velocities.
            for i in range(first, last):
                decode_action(agents[i], now[i, X], now[i, Y], params.dt)
                count = _sense(arena, i, agents[i], bodies, history, params, tracks)
                _set_velocity(agents[i], bodies[i], now[i], tracks[:count], planes, params)
            _update_clearances(first, last, bodies, now, params.dt)

            # All robots move.
            arena.tick += 1
            before, now, arrived[index] = now, history[arena.tick % len(history)], 1
            for i in range(first, last):
                now[i, X] = before[i, X] + bodies[i].vx * params.dt
                now[i, Y] = before[i, Y] + bodies[i].vy * params.dt
                if not update_arrival(agents[i], now[i, X], now[i, Y]) <= agents[i].tolerance:
                    arrived[index] = 0
            if arrived[index]:
                break

        # Keep the differences, from which the reward is made.
        for i in range(first, last):
            bodies[i].progress -= update_arrival(agents[i], now[i, X], now[i, Y])
            bodies[i].arrival += agents[i].at_goal
    return arrived


@compiled
def observe_arenas(
    arenas: Table[ArenaState],
    agents: Table[Agent],
    bodies: Table[Body],
    history: Floats,
    params: StepParameters,
    out: Floats,
) -> None:
    """Write the observations of these arenas' robots into their rows of ``out``."""
    points = np.empty((0, 2))
    for index in range(len(arenas)):
        arena = arenas[index]
        tracks, now = np.zeros((arena.count, TRACK_SIZE)), history[arena.tick % len(history)]
        for i in range(arena.first, arena.first + arena.count):
            count = _sense(arena, i, agents[i], bodies, history, params, tracks)
            motion = now[i, X], now[i, Y], bodies[i].vx, bodies[i].vy
            observe(agents[i], motion, tracks[:count], points, out[i])


@subroutine
def _sense(
    arena: ArenaState,
    i: int,
    agent: Agent,
    bodies: Table[Body],
    history: Floats,
    params: StepParameters,
    tracks: Floats,
) -> int:
    """Write robot i's delayed and noisy tracks, and return their number.

    It senses every robot whose plane cuts its disc: up to 2 r_s, or up to r_s + Δ if that is more.
    The robots of an arena have one size. A velocity is the true one at that time, plus noise.
    """
    dt, noise, tick, size = params.dt, params.noise, arena.tick, len(history)
    now, delayed, previous = tick % size, (tick + 2) % size, (tick + 1) % size
    x, y, count = history[now, i, X], history[now, i, Y], 0
    reach = agent.cell_radius + max(agent.cell_radius, agent.radius + bodies[i].radius)
    key = subkey(subkey(arena.key, tick), i - arena.first) if noise else 0
    for j in range(arena.first, arena.first + arena.count):
        px, py = history[delayed, j, X], history[delayed, j, Y]
        if j == i or (px - x) ** 2 + (py - y) ** 2 > reach * reach:
            continue
        vx, vy = (px - history[previous, j, X]) / dt, (py - history[previous, j, Y]) / dt
        if noise:
            sample, sigma = 4 * (j - arena.first), noise * math.sqrt(2) / _DIFFERENCE_TIME
            px, py = px + noise * normal(key, sample), py + noise * normal(key, sample + 1)
            vx, vy = vx + sigma * normal(key, sample + 2), vy + sigma * normal(key, sample + 3)
        tracks[count, X], tracks[count, Y], tracks[count, RADIUS] = px, py, bodies[j].radius
        tracks[count, TRACK_VX], tracks[count, TRACK_VY] = vx, vy
        count += 1
    return count


@compiled
def _set_velocity(
    agent: Agent,
    body: Body,
    position: Floats,
    tracks: Floats,
    planes: Floats,
    params: StepParameters,
) -> None:
    """Move towards the cell's centroid or, without a safety layer, along the offset Δp̄."""
    x, y, radius = agent.offset_x, agent.offset_y, agent.cell_radius
    gain = agent.speed_unit / radius
    if agent.max_beta:
        count, gain = 0, params.gain
        for row in range(len(tracks)):
            dx, dy = tracks[row, X] - position[X], tracks[row, Y] - position[Y]
            nx, ny, offset = neighbor_plane(dx, dy, agent.radius + tracks[row, RADIUS], 1.0, 0.0)
            set_plane(planes, count, nx, ny, offset)
            count += offset < radius
        x, y = centroid(build_cell(planes[:count], radius), radius, x, y, agent.beta)
    gain = min(gain, params.max_speed / math.sqrt(x * x + y * y + 1e-24))
    body.vx, body.vy = gain * x, gain * y


@subroutine
def _update_clearances(first: int, last: int, bodies: Table[Body], now: Floats, dt: float) -> None:
    """Lower each robot's clearance to its minimum along the coming step."""
    for i in range(first, last):
        for j in range(first, i):
            x, y = now[j, X] - now[i, X], now[j, Y] - now[i, Y]
            dx, dy = (bodies[j].vx - bodies[i].vx) * dt, (bodies[j].vy - bodies[i].vy) * dt
            fraction = min(max(-(x * dx + y * dy) / (dx * dx + dy * dy + 1e-30), 0.0), 1.0)
            gap = math.sqrt((x + fraction * dx) ** 2 + (y + fraction * dy) ** 2)
            gap -= bodies[i].radius + bodies[j].radius
            bodies[i].clearance = min(bodies[i].clearance, gap)
            bodies[j].clearance = min(bodies[j].clearance, gap)
