"""People on their way: each walks straight from knot to knot, and is there only for its stay."""

import math
from collections.abc import Sequence

import numpy as np

from rbl_sim.config.schema.people import ABSENT, Pedestrian
from rbl_sim.messages import VX, VY, YAW, Floats, X, Y, Z
from rbl_sim.simulation.timing.clock import steps_in

_TURNING_SPEED = 0.2  # m/s; a slower step is a shuffle or noise, and the person faces as before
# A change's columns: from a step on, one person goes at a velocity from a place at a time.
_STEP, _WHO, _SINCE, _FROM_X, _FROM_Y, _VX, _VY, _YAW, _Z = range(9)


class Crowd:
    """Writes into ``states`` (people, STATE_SIZE). One who is not there has a z of ``ABSENT``."""

    def __init__(self, people: Sequence[Pedestrian], states: Floats, rate: float) -> None:
        changes = np.vstack([_changes(one, who, rate) for who, one in enumerate(people)])
        self._changes = changes[np.argsort(changes[:, _STEP], kind="stable")]
        self._steps, self._done = [*self._changes[:, _STEP].tolist(), math.inf], 0
        self._states, self._rate = states, rate
        self._since, self._from = np.zeros((len(people), 1)), np.zeros((len(people), 2))
        self.advance(0)

    def advance(self, step: int) -> None:
        states = self._states
        while self._steps[self._done] <= step:
            change, self._done = self._changes[self._done], self._done + 1
            who = int(change[_WHO])
            self._since[who], self._from[who] = change[_SINCE], change[_FROM_X : _FROM_Y + 1]
            states[who, [VX, VY, YAW, Z]] = change[_VX:]
        walked = states[:, VX : VY + 1] * (step / self._rate - self._since)
        np.add(self._from, walked, out=states[:, X : Y + 1])


def _changes(person: Pedestrian, who: int, rate: float) -> Floats:
    """Before its stay, at its start, at each knot, and on the step after its end."""
    knots, (first, last) = person.knots, person.presence
    velocities = np.diff(knots[:, 1:] @ (1, 1j)) / np.diff(knots[:, 0])
    brisk = np.flatnonzero(np.abs(velocities) > _TURNING_SPEED)
    facing = velocities[brisk[0]] if len(brisk) else (knots[-1, 1:] - knots[0, 1:]) @ (1, 1j)
    rows = []

    def add(step: int, knot: Floats, velocity: complex, z: float) -> None:
        rows.append((step, who, *knot, velocity.real, velocity.imag, np.angle(facing), z))

    add(0, knots[0], 0j, ABSENT)
    add(steps_in(max(first, 0.0), rate), knots[0], 0j, 0.0)
    for knot, velocity in zip(knots, [*velocities, 0j], strict=True):
        facing = velocity if abs(velocity) > _TURNING_SPEED else facing
        add(steps_in(max(knot[0], 0.0), rate), knot, velocity, 0.0)
    if last < math.inf:
        add(0 if last < 0 else steps_in(last, rate) + 1, knots[-1], 0j, ABSENT)
    return np.array(rows)
