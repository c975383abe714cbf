"""The Kalman filter of one track: constant velocity under white acceleration, and a radius.

A detector's errors persist from frame to frame, so averaging does not remove them. Beside the
filter's covariance P, a track keeps B, the average of its measurements' covariances weighted as
the filter weighs them. That bounds the error if it is the same in every frame. With k the last
gain, the track reports P + (1 - k) B: one measurement's covariance when it trusts one measurement,
and B when it averages many.
"""

import math

import numpy as np

from rbl_sim.compiled import inlined, subroutine
from rbl_sim.messages import (
    AGE,
    BOUND,
    COV_XY,
    RADIUS,
    SEEN_BOUND,
    TRACK_VX,
    TRACK_VY,
    VAR_RADIUS,
    VAR_X,
    VAR_Y,
    Floats,
    X,
    Y,
)

# A filter's columns. The first seven are a detection's, with B in place of the covariance.
VELOCITY = 7  # (2) m/s
COVARIANCE = 9  # (16) P of x, y, vx, vy, by rows
SIZE_VARIANCE, GAIN, SIZE_GAIN = 25, 26, 27
STAMP, HEARD = 28, 29  # s: when its newest measurement was taken, and when the last one came in
HITS, LISTED = 30, 31  # LISTED: its last measurement was in a complete frame
FILTER_SIZE = 32

_FIRST_SPEED = 0.8  # m/s, the standard deviation of a new neighbour's velocity
_SIZE_DRIFT = 4e-4  # m²/s, so that a better view can correct the radius
_TINY = 1e-14  # m², keeps exact measurements invertible
_GATE = 16.0  # squared standard deviations
_SIGMAS_99 = 3.035  # the radius that holds 99% of a standard normal in the plane


@subroutine
def start(track: Floats, found: Floats, stamp: float) -> None:
    """Begin a track at a detection in the world frame."""
    for column in range(FILTER_SIZE):
        track[column] = found[column] if column < VELOCITY else 0.0
    track[COVARIANCE], track[COVARIANCE + 5] = found[VAR_X], found[VAR_Y]
    track[COVARIANCE + 1] = track[COVARIANCE + 4] = found[COV_XY]
    track[COVARIANCE + 10] = track[COVARIANCE + 15] = _FIRST_SPEED**2
    track[SIZE_VARIANCE] = found[VAR_RADIUS]
    track[GAIN] = track[SIZE_GAIN] = 1.0
    track[STAMP] = stamp


@inlined
def _spread(track: Floats, i: int, j: int, dt: float, density: float) -> float:
    """The covariance of position components i and j, ``dt`` later or earlier."""
    p = COVARIANCE + 4 * i + j
    if dt == 0:
        return track[p]
    drift = density * abs(dt) ** 3 / 3 if i == j else 0.0
    return track[p] + dt * (track[p + 2] + track[p + 8]) + dt * dt * track[p + 10] + drift


@inlined
def _slack(radius: float, other_radius: float) -> float:
    """A variance, in m², that is granted to any match: two bodies cannot share a place."""
    return (0.25 * (radius + other_radius)) ** 2 / 2


@subroutine
def gate(
    track: Floats, stamp: float, density: float, variance: float, radius: float
) -> tuple[float, float, float]:
    """The centre and half side of a square outside which ``mismatch`` is inf.

    That holds for detections of at most this ``radius``, and this ``variance`` in x and in y.
    """
    dt = stamp - track[STAMP]
    spread = max(_spread(track, 0, 0, dt, density), _spread(track, 1, 1, dt, density))
    reach = math.sqrt(_GATE * (spread + variance + _slack(abs(track[RADIUS]), radius) + _TINY))
    return track[X] + dt * track[VELOCITY], track[Y] + dt * track[VELOCITY + 1], reach + 1e-6


@subroutine
def mismatch(track: Floats, found: Floats, stamp: float, density: float) -> float:
    """The cost of taking a detection for this track; inf if it cannot be the same body."""
    dt = stamp - track[STAMP]
    dx = found[X] - track[X] - dt * track[VELOCITY]
    dy = found[Y] - track[Y] - dt * track[VELOCITY + 1]
    slack = _slack(track[RADIUS], found[RADIUS])
    xx = _spread(track, 0, 0, dt, density) + found[VAR_X] + slack + _TINY
    yy = _spread(track, 1, 1, dt, density) + found[VAR_Y] + slack + _TINY
    if dx * dx > _GATE * xx or dy * dy > _GATE * yy:
        return np.inf
    xy = _spread(track, 0, 1, dt, density) + found[COV_XY]
    determinant = xx * yy - xy * xy
    distance = (yy * dx * dx - 2 * xy * dx * dy + xx * dy * dy) / determinant
    if distance > _GATE:
        return np.inf
    sizes = track[VAR_RADIUS] + found[VAR_RADIUS] + slack + _TINY
    return distance + math.log(determinant) + (track[RADIUS] - found[RADIUS]) ** 2 / sizes


@subroutine
def _advance(track: Floats, dt: float, density: float) -> None:
    for i in range(2):
        track[X + i] += dt * track[VELOCITY + i]
        for j in range(2):
            p = COVARIANCE + 4 * i + j
            noise = density * dt if i == j else 0.0
            track[p] = _spread(track, i, j, dt, density)
            track[p + 2] += dt * track[p + 10] + noise * dt / 2
            track[p + 8] += dt * track[p + 10] + noise * dt / 2
            track[p + 10] += noise
    track[SIZE_VARIANCE] += _SIZE_DRIFT * dt


@subroutine
def _cross(track: Floats, i: int, dt: float) -> tuple[float, float]:
    """Row i of P Hᵀ, with H = [I, dt I]."""
    p = COVARIANCE + 4 * i
    if dt == 0:
        return track[p], track[p + 1]
    return track[p] + dt * track[p + 2], track[p + 1] + dt * track[p + 3]


@subroutine
def correct(track: Floats, found: Floats, stamp: float, density: float) -> None:
    """Take in a detection. A late one measures the position that the track had at ``stamp``."""
    if stamp > track[STAMP]:
        _advance(track, stamp - track[STAMP], density)
        track[STAMP] = stamp
    dt = stamp - track[STAMP]
    xx = _spread(track, 0, 0, dt, density) + found[VAR_X] + _TINY
    xy = _spread(track, 0, 1, dt, density) + found[COV_XY]
    yy = _spread(track, 1, 1, dt, density) + found[VAR_Y] + _TINY
    determinant = xx * yy - xy * xy
    dx = found[X] - track[X] - dt * track[VELOCITY]
    dy = found[Y] - track[Y] - dt * track[VELOCITY + 1]
    cross = _cross(track, 0, dt), _cross(track, 1, dt), _cross(track, 2, dt), _cross(track, 3, dt)
    gain = 0.0
    for i in range(4):
        gain_x = (cross[i][0] * yy - cross[i][1] * xy) / determinant
        gain_y = (cross[i][1] * xx - cross[i][0] * xy) / determinant
        track[X + i if i < 2 else VELOCITY + i - 2] += gain_x * dx + gain_y * dy
        for j in range(4):
            track[COVARIANCE + 4 * i + j] -= gain_x * cross[j][0] + gain_y * cross[j][1]
        gain += gain_x / 2 if i == 0 else gain_y / 2 if i == 1 else 0.0
    track[GAIN] = min(max(gain, 0.0), 1.0)
    for column in (VAR_X, COV_XY, VAR_Y):
        track[column] += track[GAIN] * (found[column] - track[column])
    gain = (track[SIZE_VARIANCE] + _TINY) / (track[SIZE_VARIANCE] + found[VAR_RADIUS] + _TINY)
    track[RADIUS] += gain * (found[RADIUS] - track[RADIUS])
    track[VAR_RADIUS] += gain * (found[VAR_RADIUS] - track[VAR_RADIUS])
    track[SIZE_VARIANCE] *= 1 - gain
    track[SIZE_GAIN] = gain


@subroutine
def report(track: Floats, time: float, coast: float, density: float, out: Floats) -> None:
    """Write a row of ``Belief.tracks``. It moves on until ``coast`` s after the last news."""
    age = time - track[STAMP]
    moving = min(age, track[HEARD] + coast - track[STAMP])
    persistent = 1 - track[GAIN]
    out[X] = track[X] + moving * track[VELOCITY]
    out[Y] = track[Y] + moving * track[VELOCITY + 1]
    out[RADIUS] = track[RADIUS]
    out[VAR_X] = max(_spread(track, 0, 0, age, density) + persistent * track[VAR_X], 0.0)
    out[COV_XY] = _spread(track, 0, 1, age, density) + persistent * track[COV_XY]
    out[VAR_Y] = max(_spread(track, 1, 1, age, density) + persistent * track[VAR_Y], 0.0)
    out[VAR_RADIUS] = track[SIZE_VARIANCE] + (1 - track[SIZE_GAIN]) * track[VAR_RADIUS]
    out[TRACK_VX], out[TRACK_VY], out[AGE] = track[VELOCITY], track[VELOCITY + 1], age
    out[BOUND] = out[SEEN_BOUND] = _bound(out[VAR_X], out[COV_XY], out[VAR_Y], out[VAR_RADIUS])
    if age == 0 and moving == 0:
        return
    left_out = (age - moving) * math.sqrt(track[VELOCITY] ** 2 + track[VELOCITY + 1] ** 2)
    out[BOUND] += left_out
    out[SEEN_BOUND] = left_out + _bound(
        track[COVARIANCE] + persistent * track[VAR_X],
        track[COVARIANCE + 1] + persistent * track[COV_XY],
        track[COVARIANCE + 5] + persistent * track[VAR_Y],
        out[VAR_RADIUS],
    )


@inlined
def _bound(xx: float, xy: float, yy: float, var_radius: float) -> float:
    widest = (xx + yy) / 2 + math.sqrt((xx - yy) ** 2 / 4 + xy**2)
    return _SIGMAS_99 * math.sqrt(max(widest + var_radius, 0.0))
