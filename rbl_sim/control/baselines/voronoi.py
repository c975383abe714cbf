"""``bvc`` (Zhou et al. 2017) and ``buavc`` (Zhu, Brito and Alonso-Mora 2022).

With e the vector to a neighbour and Δ the sum of both radii, the cell keeps, about the robot,

    n·q <= (n·e − Δ) / 2 − z √(nᵀ Σ n).

For ``bvc``, n lies along e and z is 0. For ``buavc``, each of the two positions has the covariance
Σ, z = Φ⁻¹(√(1 − δ)), and the best linear separator of the two has n along Σ⁻¹ e. A track's
covariance is that of the difference of both positions, so Σ is half of it.
"""

import cmath
import math
from statistics import NormalDist

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.config.interfaces import Profile
from rbl_sim.control.baselines.projection import project
from rbl_sim.control.baselines.settings import BuavcSettings, BvcSettings
from rbl_sim.control.baselines.surroundings import (
    DISTANCE,
    NX,
    NY,
    SEPARATION,
    XX,
    XY,
    YY,
    Surroundings,
)
from rbl_sim.control.mpc.aim import GAP_SHARE
from rbl_sim.messages import Floats

_DETOURS = [cmath.rect(1.0, -eighths * math.pi / 4) for eighths in (2, 3, 4)]
_LEAST_VARIANCE = 1e-8  # m², so that an exact track has a separator


class Voronoi:
    """Vectors are complex numbers, x + iy, in the world's axes."""

    def __init__(self, robot: Profile, place: int) -> None:
        if not isinstance(settings := robot.controller, BvcSettings):
            raise TypeError(f"needs the settings of bvc or buavc, not of '{settings.kind}'")
        self.cell_radius, self._goal = settings.cell_radius, complex(*robot.goal)
        self._surroundings = Surroundings(robot, settings, place)
        self._gain = min(settings.gain, settings.rate)
        self._speed = math.inf if robot.vehicle.max_speed else settings.free_speed
        planned = not robot.vehicle.traits.ideal
        self._back_off = settings.mpc.back_off if planned else 0.0
        self._stretch = 1 / GAP_SHARE if planned else 1.0
        self._braking = None if planned else robot.vehicle.max_acceleration
        self._stuck = settings.stuck_radii * robot.radius
        self._detour_time, self._detour_end = settings.detour_time, -math.inf
        self._uncertain, self._sigmas = False, 0.0
        if isinstance(settings, BuavcSettings):
            self._uncertain = True
            self._sigmas = NormalDist().inv_cdf(math.sqrt(1 - settings.collision_probability))

    def step(
        self, time: float, at: complex, velocity: complex, tracks: Floats, points: Floats
    ) -> tuple[complex, float, Floats]:
        radius, surroundings = self.cell_radius, self._surroundings
        bodies = surroundings.bodies(at, tracks, math.inf)
        walls = surroundings.walls(at, points, radius + surroundings.wall_gap)
        planes = np.empty((len(bodies) + len(walls), 3))
        planes = planes[: _cell(bodies, walls, self._uncertain, self._sigmas, radius, planes)]
        usable = planes.copy()  # the MPC would not go to a target within its back-off
        usable[:, 2] -= self._back_off
        if self._braking:  # no MPC keeps this point inside: leave room to stop, at half its limit
            closing = np.maximum(planes[:, :2] @ (velocity.real, velocity.imag), 0.0)
            usable[:, 2] -= closing**2 / self._braking
        way = self._way(time, usable, self._goal - at)
        if self._stretch > 1 and _touches(usable, way.real, way.imag):
            way *= self._stretch  # the MPC halves the way to a plane, which these cells have done
        planes[:, 2] += planes[:, :2] @ (at.real, at.imag)
        return at + way, min(self._gain, self._speed / max(abs(way), 1e-12)), planes

    def _way(self, time: float, planes: Floats, goal: complex) -> complex:
        """To the cell's point nearest to the goal or, by the right-hand rule, along its edge."""
        way = self._nearest(planes, goal)
        stuck = min(self._stuck, abs(goal) / 2, self.cell_radius / 2)
        if abs(way) < stuck:
            self._detour_end = time + self._detour_time
        elif time >= self._detour_end or abs(way - goal) < 1e-9:
            return way
        for turn in _DETOURS:  # in a corner, it has to turn further to find the edge on its right
            detour = self._nearest(planes, goal * turn)
            if abs(detour) >= stuck:
                return detour
            way = max(way, detour, key=abs)
        return way

    def _nearest(self, planes: Floats, point: complex) -> complex:
        return complex(*project(planes, self.cell_radius, point.real, point.imag)[:2])


def _touches(planes: Floats, x: float, y: float) -> bool:
    """Whether the way to (x, y) ends on a plane that lies ahead."""
    return any(0 < offset < nx * x + ny * y + 1e-9 for nx, ny, offset in planes.tolist())


@compiled
def _cell(
    bodies: Floats, walls: Floats, uncertain: bool, sigmas: float, radius: float, planes: Floats
) -> int:
    """Write the planes that cut the disc, about the robot, and return their number."""
    count = 0
    for body in bodies:
        nx, ny, distance, buffer = body[NX], body[NY], body[DISTANCE], 0.0
        if uncertain:
            xx, xy, yy = body[XX] / 2, body[XY] / 2, body[YY] / 2
            ax = (yy + _LEAST_VARIANCE) * nx - xy * ny
            ay = (xx + _LEAST_VARIANCE) * ny - xy * nx
            length = math.hypot(ax, ay)
            distance *= (ax * nx + ay * ny) / length
            nx, ny = ax / length, ay / length
            buffer = sigmas * math.sqrt(max(xx * nx * nx + 2 * xy * nx * ny + yy * ny * ny, 0.0))
        planes[count, 0], planes[count, 1] = nx, ny
        planes[count, 2] = (distance - body[SEPARATION]) / 2 - buffer
        count += planes[count, 2] < radius
    for wall in walls:  # a wall claims none of the gap
        planes[count, 0], planes[count, 1] = wall[NX], wall[NY]
        planes[count, 2] = wall[DISTANCE] - wall[SEPARATION]
        count += 1
    return count
