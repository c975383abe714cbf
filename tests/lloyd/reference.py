"""The centroid as an area integral over slices of the true disc, and random cells to try it on.

It shares no code or method with the product.
"""

from itertools import combinations

import numpy as np

from rbl_sim.lloyd.api import cell_centroid

SHAPES = ("free", "crowd", "overlap", "strip", "wedge", "lens", "speck")
PLACES = ("inside", "edge", "vertex", "just outside", "near", "far")


def unit(angle):
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1)


def holds(planes, radius, points, slack=1e-10):
    beyond = points @ planes[:, :2].T - planes[:, 2]
    return (beyond <= slack).all(axis=1) & (np.hypot(*points.T) <= radius + slack)


def vertices(planes, radius):
    """Every crossing of two lines, or of a line and the circle, that lies in the cell."""
    points = [
        np.linalg.solve(pair[:, :2], pair[:, 2])
        for pair in map(np.array, combinations(planes, 2))
        if abs(np.linalg.det(pair[:, :2])) > 1e-12
    ]
    for nx, ny, b in planes[np.abs(planes[:, 2]) < radius]:
        half = np.sqrt(radius**2 - b**2)
        points += [(b * nx - side * ny, b * ny + side * nx) for side in (half, -half)]
    points = np.reshape(points, (-1, 2))
    return points[holds(planes, radius, points)]


def graded(levels, order):
    """Gauss nodes and weights on [0, 1], in pieces that halve towards 0."""
    cuts = np.concatenate(([0], 0.5 ** np.arange(levels, -1, -1)))
    nodes, weights = np.polynomial.legendre.leggauss(order)
    widths = np.diff(cuts)[:, None]
    return (cuts[:-1, None] + widths * (nodes + 1) / 2).ravel(), (widths * weights / 2).ravel()


def area_centroid(planes, radius, target, beta, levels=12, order=5):
    """Slices break at every vertex and wherever the weight can peak, and crowd towards there."""
    feet = target - (planes[:, :2] @ target - planes[:, 2])[:, None] * planes[:, :2]
    rim = radius * unit(np.array([0, np.pi, np.arctan2(target[1], target[0])]))
    marks = np.vstack([vertices(planes, radius), feet, rim, target])
    breaks = np.unique(marks[holds(planes, radius, marks), 0])
    nodes, weights = graded(levels, order)
    half = np.diff(breaks)[:, None] / 2
    x = np.hstack([breaks[:-1, None] + half * nodes, breaks[1:, None] - half * nodes]).ravel()
    dx = np.hstack([half * weights] * 2).ravel()
    top = np.sqrt(np.maximum(radius**2 - x**2, 0))
    bottom = -top
    for nx, ny, b in planes:
        if ny > 0:
            top = np.minimum(top, (b - nx * x) / ny)
        elif ny < 0:
            bottom = np.maximum(bottom, (b - nx * x) / ny)
    x, dx, top, bottom = (column[top > bottom, None] for column in (x, dx, top, bottom))
    peak = np.clip(target[1], bottom, top)
    y = np.hstack([peak + (top - peak) * nodes, peak - (peak - bottom) * nodes])
    dy = np.hstack([(top - peak) * weights, (peak - bottom) * weights])
    distance = np.sqrt((x - target[0]) ** 2 + (y - target[1]) ** 2)
    mass = np.exp((distance.min() - distance) / beta) * dx * dy
    return np.array([(mass * x).sum(), (mass * y).sum()]) / mass.sum()


def our_centroid(planes, radius, target, beta):
    """The product's answer, for neighbours placed so as to give these planes."""
    distances = 2 * np.abs(planes[:, 2]) + 0.5
    neighbors = planes[:, :2] * distances[:, None]
    return cell_centroid((0, 0), 0, neighbors, distances - planes[:, 2], target, beta, radius)


def log_uniform(rng, low, high):
    """A tenth of the draws fall on each limit."""
    return low * (high / low) ** np.clip(rng.uniform(-0.125, 1.125), 0, 1)


def random_cell(rng, shape, radius):
    """Planes (n, 3), and a point inside them."""
    heading, width = rng.uniform(0, 2 * np.pi), log_uniform(rng, 1e-4, 0.3)
    inner = radius * rng.choice([0, rng.uniform(0, 0.95)]) * unit(rng.uniform(0, 2 * np.pi))
    count = rng.integers(1, 10) if shape in ("crowd", "overlap") else rng.integers(0, 3)
    angles, gaps = rng.uniform(0, 2 * np.pi, count), radius * rng.uniform(0.01, 1, count) ** 2
    if shape == "free":
        angles, gaps = angles[:0], gaps[:0]
    elif shape == "crowd":
        inner = np.zeros(2)
    elif shape in ("strip", "wedge"):
        taper = 0 if shape == "strip" else width / radius * log_uniform(rng, 0.1, 10)
        angles = np.r_[angles, heading, heading + np.pi + taper]
        gaps = np.r_[gaps, width / 2, width / 2]
    elif shape == "lens":
        inner = -(radius - width / 2) * unit(heading)
        angles, gaps = np.r_[angles, heading], np.r_[gaps, width / 2]
    elif shape == "speck":
        angles = heading + np.arange(3) * 2 * np.pi / 3 + rng.uniform(-0.4, 0.4, 3)
        gaps = np.full(3, width / 2)
    order = rng.permutation(len(angles))
    return np.c_[unit(angles), unit(angles) @ inner + gaps][order], inner


def random_case(rng, shape, place):
    """The arguments of both centroids."""
    radius, beta = log_uniform(rng, 0.5, 5), log_uniform(rng, 0.02, 5)
    planes, inner = random_cell(rng, shape, radius)
    corners, direction = vertices(planes, radius), unit(rng.uniform(0, 2 * np.pi))
    if len(corners):  # anywhere along a sliver
        inner = inner + rng.uniform(0, 1) * (rng.choice(corners) - inner)
    if (
        len(planes) and rng.random() < 0.3
    ):  # square on to a side, where the answer is most sensitive
        direction = planes[rng.integers(len(planes)), :2]
    closing = planes[:, :2] @ direction
    room = (planes[:, 2] - planes[:, :2] @ inner)[closing > 0] / closing[closing > 0]
    to_rim = np.sqrt((inner @ direction) ** 2 + radius**2 - inner @ inner) - inner @ direction
    edge = inner + direction * room.min(initial=to_rim)
    target = {
        "inside": inner + rng.uniform(0, 1) * (edge - inner),
        "edge": edge,
        "vertex": rng.choice(corners) if len(corners) else edge,
        "just outside": edge + direction * log_uniform(rng, 1e-7, 0.1),
        "near": edge + direction * beta * log_uniform(rng, 0.03, 30),
        "far": edge + direction * rng.choice([10, 100, 1000, 1000]),
    }[place]
    return planes, radius, target, beta


def error(case):
    return float(np.linalg.norm(our_centroid(*case) - area_centroid(*case)))
