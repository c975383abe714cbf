"""Purely visual parts of the robots: rotating hubs and blades, and the colours of ideal discs."""

import math

import numpy as np

from rbl_sim.geometry.shapes import (
    BOX,
    COLOR,
    CYLINDER,
    FIXED,
    HALF,
    KIND,
    POSITION,
    ROLE,
    ROTATION,
    ROTOR,
    SPHERE,
    Body,
    shape_row,
    transform,
)
from rbl_sim.messages import YAW, Floats, X, Y
from rbl_sim.render.constants import MIN_YAW_RANGE, ROTOR_RATE
from rbl_sim.render.draw.style import identity_colors
from rbl_sim.runs.run import Run

_HUB, _SPOKE, _BLADE, _NOSE = (0.82, 0.83, 0.85), (0.1, 0.1, 0.11), (0.06, 0.06, 0.07), (1, 1, 1)
_SPOKE_LENGTH = 0.62  # of a wheel's radius
_HUB_PROTRUSION = 0.02  # of a wheel's radius, by which its hub protrudes


class Animation:
    """``bodies`` holds the run's bodies, each robot with shapes of its own.

    A wheel turns as if it rolled without slip along the recorded path.
    """

    def __init__(self, run: Run) -> None:
        self._run, self.bodies, first = run, list(run.bodies), 0
        rows: list[int] = []
        owners: list[int] = []
        for robot, color in enumerate(identity_colors(len(run.names))):
            turns = np.ptp(run.states[:, robot, YAW]) > MIN_YAW_RANGE
            fixed, spinning = _visual_shapes(run.bodies[robot], color / 255, bool(turns))
            self.bodies[robot] = Body(np.array([*fixed, *spinning]), run.bodies[robot].origin)
            first += len(fixed) + len(spinning)
            rows += range(first - len(spinning), first)
            owners += [robot] * len(spinning)
        self._rows, self._owners = np.array(rows, np.int64), np.array(owners, np.int64)
        self._parts = np.vstack([body.shapes for body in self.bodies])[self._rows]
        self._instant, self._odometry = 0, np.zeros((2, len(run.names)))

    def spin(self, shapes: Floats, time: float) -> None:
        """Turn the spokes and blades in ``shapes``, the stacked tables of ``bodies``."""
        if not len(self._rows):
            return
        parts, (distance, turn) = self._parts, self._travel(time)[:, self._owners]
        rest_rotations = parts[:, ROTATION : ROTATION + 9].reshape(-1, 3, 3)
        x, y = parts[:, POSITION], parts[:, POSITION + 1]
        wheel_angles = (
            (distance - turn * y) / parts[:, HALF] * _SPOKE_LENGTH * rest_rotations[:, 1, 2]
        )
        rotor_angles = np.copysign(ROTOR_RATE * time, x * y) + self._rows
        angles = np.where(np.abs(rest_rotations[:, 2, 2]) > 0.9, rotor_angles, wheel_angles)
        cos, sin = np.cos(angles)[:, None], np.sin(angles)[:, None]
        first, second, axis = rest_rotations.transpose(2, 0, 1)
        turned = np.stack([cos * first + sin * second, cos * second - sin * first, axis], axis=2)
        shapes[self._rows, ROTATION : ROTATION + 9] = turned.reshape(-1, 9)

    def _travel(self, time: float) -> Floats:
        """(2, N): how far each robot has driven forwards (m) and turned (rad) since the start."""
        times = self._run.times
        instant = max(int(np.searchsorted(times, time, side="right")) - 1, 0)
        if instant < self._instant:
            self._instant, self._odometry = 0, np.zeros_like(self._odometry)
        for step in range(self._instant, instant):
            self._odometry += self._step(step)
        self._instant = instant
        if instant + 1 == len(times):
            return self._odometry
        share = (time - times[instant]) / (times[instant + 1] - times[instant])
        return self._odometry + share * self._step(instant)

    def _step(self, instant: int) -> Floats:
        before, after = self._run.states[instant : instant + 2]
        change, yaw = after - before, before[:, YAW]
        forward = change[:, X] * np.cos(yaw) + change[:, Y] * np.sin(yaw)
        return np.array([forward, (change[:, YAW] + math.pi) % math.tau - math.pi])


def _visual_shapes(body: Body, identity: Floats, turns: bool) -> tuple[list[Floats], list[Floats]]:
    """The shapes that are fixed to the body, and the shapes that spin about their own z axis."""
    fixed = list(body.shapes.copy())
    spinning: list[Floats] = []
    if len(fixed) == 1 and fixed[0][KIND] == CYLINDER:  # an ideal disc, which covers its ring
        fixed[0][COLOR : COLOR + 3] = identity
        if turns:
            pose = transform((0.65 * body.radius, 0, body.band[1]), 0, 0, 0)
            half = np.array([0.3, 0.09, 0.02]) * body.radius
            fixed.append(shape_row(BOX, half.tolist(), pose, _NOSE))
        return fixed, spinning
    for shape in [one for one in fixed if one[ROLE] != FIXED and one[KIND] != BOX]:
        radius = shape[HALF]
        if shape[ROLE] == ROTOR:
            half = radius, 0.09 * radius, shape[HALF + 2]
            spinning.append(_part(shape, BOX, half, _BLADE, FIXED))
            continue
        if shape[KIND] == SPHERE:  # the physics engine's model of a wheel with rollers
            shape[KIND], shape[HALF + 2] = CYLINDER, 0.5 * radius
            shape[ROTATION : ROTATION + 9] = transform((0, 0, 0), math.pi / 2, 0, 0)[:3, :3].ravel()
        width, role = shape[HALF + 2] + _HUB_PROTRUSION * radius, shape[ROLE]
        fixed.append(_part(shape, CYLINDER, (0.6 * radius, 0.6 * radius, width), _HUB, role))
        half = _SPOKE_LENGTH * radius, 0.13 * radius, width + _HUB_PROTRUSION * radius
        spinning.append(_part(shape, BOX, half, _SPOKE, role))
    return fixed, spinning


def _part(
    on: Floats, kind: int, half: tuple[float, ...], color: tuple[float, ...], role: float
) -> Floats:
    part = on.copy()
    part[KIND], part[ROLE], part[HALF : HALF + 3], part[COLOR : COLOR + 3] = kind, role, half, color
    return part
