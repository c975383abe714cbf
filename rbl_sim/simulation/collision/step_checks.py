"""The compiled part of the monitor, for one physics step or for many in one call."""

import math

from rbl_sim.compiled import compiled
from rbl_sim.compiled.records import Table
from rbl_sim.messages import VX, VY, Bools, Floats, Ints, Z
from rbl_sim.simulation.collision.clearance import (
    Extent,
    NearPair,
    RoundedBox,
    sweep_and_prune,
    world_extents,
)
from rbl_sim.simulation.collision.robot_clearances import lower_minima
from rbl_sim.simulation.collision.verdict import has_fallen
from rbl_sim.simulation.constants import MAX_STATE_VALUE

Sweep = tuple[int, float, float, int, tuple[int, int], int, bool, int]  # see ``check_steps``


@compiled
def check_steps(
    steps: Floats,
    previous: Floats,
    movers: Table[Extent],
    obstacles: Table[RoundedBox],
    is_aerial: Bools,
    order: Ints,
    extents: Table[Extent],
    near: Table[NearPair],
    minima: Floats,
    recent: float,
    is_recorded: Bools,
    recents: Floats,
) -> Sweep:
    """Measure the clearances of each step, until one has a near pair, a fall or a divergence.

    ``steps`` (steps, movers, STATE_SIZE) follow the states ``previous``. ``recent`` is the minimum
    clearance since the last recorded step. At each recorded step it goes into ``recents``.

    Returns:
        The number of clear steps, and ``recent`` after them. The minimum clearance, its step and
        its pair. Of the step that is not clear: the first diverged robot or -1, whether any robot
        has fallen, and the number of near pairs.
    """
    robots, closest, closest_step, closest_pair = len(is_aerial), math.inf, 0, (-1, -1)
    for step in range(len(steps)):
        states, any_fallen = steps[step], False
        world_extents(states, movers, extents)
        for robot in range(robots):
            any_fallen |= has_fallen(states[robot], extents[robot].low, is_aerial[robot])
            for column in range(states.shape[1]):
                if not abs(states[robot, column]) < MAX_STATE_VALUE:
                    return step, recent, closest, closest_step, closest_pair, robot, any_fallen, 0

        minimum, pair, count = sweep_and_prune(
            states, previous, extents, obstacles, robots, order, max(recent, 0.0), near
        )
        lower_minima(states, previous, extents, obstacles, order, minima)
        if minimum < closest:
            closest, closest_step, closest_pair = minimum, step, pair
        if count or any_fallen:
            return step, recent, closest, closest_step, closest_pair, -1, any_fallen, count

        recent, previous = min(recent, minimum), states
        if is_recorded[step]:
            recents[step], recent = recent, math.inf
    return len(steps), recent, closest, closest_step, closest_pair, -1, False, 0


@compiled
def first_implausible(
    steps: Floats, is_tested: Bools, speed_limits: Floats, height_limits: Floats
) -> int:
    """Return the first robot that exceeds a limit (m/s, m) in a tested step, or -1."""
    for step in range(len(is_tested)):
        for robot in range(len(speed_limits) if is_tested[step] else 0):
            speed = math.hypot(steps[step, robot, VX], steps[step, robot, VY])
            if speed > speed_limits[robot] or abs(steps[step, robot, Z]) > height_limits[robot]:
                return robot
    return -1
