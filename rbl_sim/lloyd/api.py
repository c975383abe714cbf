"""The cell's centroid for users' own code, with checked arguments."""

import numpy as np
from numpy.typing import ArrayLike

from rbl_sim.compiled import compiled
from rbl_sim.errors import InputError
from rbl_sim.lloyd.cell import build_cell
from rbl_sim.lloyd.centroid import centroid
from rbl_sim.lloyd.planes import neighbor_plane, new_planes, set_plane
from rbl_sim.messages import Floats

_SMALLEST, _LARGEST = (
    1e-9,
    1e12,
)  # m, chosen by hand to keep the integral within floating-point range


def cell_centroid(
    position: ArrayLike,
    radius: float,
    neighbors: ArrayLike,
    neighbor_radii: ArrayLike,
    target: ArrayLike,
    beta: float,
    cell_radius: float,
) -> Floats:
    """Compute the weighted centroid of a robot's Lloyd cell, the RBL paper's A_i.

    The cell is a disc around the robot, clipped by one half-plane for each neighbour. A point q has
    the weight exp(−|q − target| / beta).

    Args:
        position: The robot's centre in m, with shape (2,).
        radius: The robot's safety radius in m.
        neighbors: The neighbours' centres in m, with shape (n, 2).
        neighbor_radii: The neighbours' safety radii in m, with shape (n,), or one number for all.
        target: The point of greatest weight in m, with shape (2,). It is usually the goal.
        beta: The distance over which the weight falls by a factor of e, in m.
        cell_radius: The disc's radius r_s, in m.

    Returns:
        The centroid in m, with shape (2,). If overlaps leave no cell, the result is the point of
        the disc whose worst violation of a half-plane is smallest.

    Raises:
        InputError: A shape is wrong, a number is not finite, a radius is negative, or ``beta`` or
            ``cell_radius`` is not positive.
    """
    origin = _point("position", position)
    goal = _point("target", target) - origin
    others = _numbers("neighbors", neighbors)
    if others.shape == (0,):
        others = others.reshape(0, 2)
    if others.ndim != 2 or others.shape[1] != 2:
        raise InputError(f"neighbors must have shape (n, 2), not {others.shape}")
    radii = _numbers("neighbor_radii", neighbor_radii)
    if radii.shape not in ((), (len(others),)):
        raise InputError(
            f"neighbor_radii must be one number or have shape ({len(others)},), not {radii.shape}"
        )
    if (radii < 0).any():
        raise InputError(f"neighbor_radii must be at least 0, not {radii.min():g}")
    separations = np.full(len(others), _length("radius", radius, 0.0)) + radii
    beta = _length("beta", beta, _SMALLEST)
    cell_radius = _length("cell_radius", cell_radius, _SMALLEST)
    distance = np.hypot(*goal)
    escape = goal / distance if distance > 0 else (1.0, 0.0)
    planes = _planes(np.ascontiguousarray(others - origin), separations, escape[0], escape[1])
    return origin + centroid(build_cell(planes, cell_radius), cell_radius, goal[0], goal[1], beta)


@compiled
def _planes(neighbors: Floats, separations: Floats, escape_x: float, escape_y: float) -> Floats:
    planes = new_planes(len(neighbors))
    for row in range(len(neighbors)):
        x, y = neighbors[row, 0], neighbors[row, 1]
        nx, ny, offset = neighbor_plane(x, y, separations[row], escape_x, escape_y)
        set_plane(planes, row, nx, ny, offset)
    return planes


def _numbers(name: str, value: ArrayLike) -> Floats:
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} has rows of unequal length") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold real numbers only, not {value!r:.60}")
    array = array.astype(float)
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, but holds {array[~np.isfinite(array)][0]}")
    if (np.abs(array) > _LARGEST).any():
        raise InputError(f"{name} must lie within {_LARGEST:g} m of 0")
    return array


def _point(name: str, value: ArrayLike) -> Floats:
    point = _numbers(name, value)
    if point.shape != (2,):
        raise InputError(f"{name} must have shape (2,), not {point.shape}")
    return point


def _length(name: str, value: float, minimum: float) -> float:
    number = _numbers(name, value)
    if number.shape != ():
        raise InputError(f"{name} must be one number, not an array of shape {number.shape}")
    if number < minimum:
        bound = f"positive (at least {minimum:g})" if minimum else "at least 0"
        raise InputError(f"{name} must be {bound}, not {number:g}")
    return float(number)
