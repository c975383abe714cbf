"""Point robots with perfect sensing, as in the paper's simulations."""

import numpy as np

from rbl_sim.config.interfaces import Profile
from rbl_sim.config.schema.vehicle import Vehicle
from rbl_sim.messages import RADIUS, STATE_SIZE, TRACK_SIZE, Belief, Ragged

POINT = Vehicle(kind="point")


def profile(settings, goal, radius=0.35, padding=0.0):
    return Profile(tuple(map(float, goal)), radius, padding, (0.0, 1.0), POINT, settings, (None,))


def controller(settings, goals, radius=0.35, padding=0.0):
    return settings.build([profile(settings, goal, radius, padding) for goal in goals])


def lone_belief(time, position, neighbors=(), radii=0.35, points=()):
    """What one robot believes."""
    states = np.zeros((1, STATE_SIZE))
    states[0, :2] = position
    tracks = np.zeros((len(neighbors), TRACK_SIZE))
    tracks[:, :2], tracks[:, RADIUS] = np.reshape(neighbors, (-1, 2)), radii
    points = np.array(points, dtype=float).reshape(-1, 2)
    return Belief(time, states, Ragged.single(tracks), Ragged.single(points))


def distances(positions):
    apart = np.linalg.norm(positions[:, None] - positions, axis=2)
    np.fill_diagonal(apart, np.inf)
    return apart


def crowd_belief(time, positions, radius=0.35, reach=3.0):
    """What all believe, if each sees the others within ``reach``."""
    seen = distances(positions) <= reach
    states = np.zeros((len(positions), STATE_SIZE))
    states[:, :2] = positions
    tracks = np.zeros((seen.sum(), TRACK_SIZE))
    tracks[:, :2], tracks[:, RADIUS] = positions[seen.nonzero()[1]], radius
    offsets = np.concatenate(([0], seen.sum(axis=1).cumsum()))
    nothing = Ragged(np.empty((0, 2)), np.zeros_like(offsets))
    return Belief(time, states, Ragged(tracks, offsets), nothing)


def cross(settings, starts, goals, radius=0.35, duration=60.0, dt=0.033):
    """The time until all are within r_s of the goals (inf if never), and the minimum clearance."""
    team, rows = controller(settings, goals, radius), np.arange(len(goals))
    positions, clearance = np.array(starts, dtype=float), np.inf
    for time in np.arange(0, duration, dt):
        clearance = min(clearance, distances(positions).min() - 2 * radius)
        if np.linalg.norm(positions - goals, axis=1).max() <= settings.cell_radius:
            return time, clearance
        guidance = team.guide(rows, crowd_belief(time, positions, radius, settings.reach))
        positions += dt * guidance.gains[:, None] * (guidance.targets - positions)
    return np.inf, clearance


def circle(count, radius=10.0, offset_angle=0.0):
    """Starts and goals."""
    starts = radius * np.exp(2j * np.pi * np.arange(count) / count)
    goals = -starts * np.exp(1j * offset_angle)
    return np.c_[starts.real, starts.imag], np.c_[goals.real, goals.imag]


def scatter(rng, count, side, gap=0.75):
    """Random positions in a square room, at least ``gap`` apart."""
    positions = np.empty((0, 2))
    while len(positions) < count:
        position = rng.uniform(0, side, 2)
        if (np.linalg.norm(positions - position, axis=1) >= gap).all():
            positions = np.vstack([positions, position])
    return positions
