"""The silhouette that a body presents to a horizontal flow: the union of its projected shapes."""

import math

import numpy as np

from rbl_sim.geometry.shapes import HALF, KIND, POSITION, SPHERE, Body, outline_points
from rbl_sim.messages import Floats
from rbl_sim.physics.constants import SILHOUETTE_SLICES

_ANGLES = np.linspace(0, math.tau, 90, endpoint=False)
_CIRCLE = np.column_stack((np.cos(_ANGLES), np.sin(_ANGLES)))


def silhouette(body: Body, azimuth: float) -> tuple[float, float, float]:
    """Return the area (m²) seen along ``azimuth``, and its centroid's left and up offsets (m)."""
    view = np.array([(-math.sin(azimuth), math.cos(azimuth), 0), (0, 0, 1)]).T
    thickness = (body.band[1] - body.band[0]) / SILHOUETTE_SLICES
    heights = body.band[0] + thickness * (np.arange(SILHOUETTE_SLICES) + 0.5)
    spans = np.array([_spans(_project(shape, view), heights) for shape in body.shapes])
    # Sort starts and ends separately. Then cut each span to the part that is not yet covered.
    starts, ends = np.sort(spans[:, 0], axis=0), np.sort(spans[:, 1], axis=0)
    starts[1:] = np.maximum(starts[1:], ends[:-1])
    areas = (ends - starts) * thickness
    area = float(areas.sum())
    return area, (areas * (starts + ends)).sum() / 2 / area, (areas * heights).sum() / area


def _project(shape: Floats, view: Floats) -> Floats:
    """Return points (n, 2), left and up, whose convex hull is the shape's outline."""
    if shape[KIND] == SPHERE:
        return np.asarray(shape[POSITION : POSITION + 3] @ view + shape[HALF] * _CIRCLE)
    return outline_points(shape[None]) @ view


def _spans(points: Floats, heights: Floats) -> Floats:
    """Return where the hull starts and ends (2, heights) at each height, or zeros outside it."""
    from scipy.spatial import ConvexHull  # slow to import

    across, up, offset = ConvexHull(points).equations.T
    limits = -offset - np.outer(heights, up)  # each edge requires across × left <= limit
    lower, upper = across < -1e-9, across > 1e-9
    starts = (limits[:, lower] / across[lower]).max(axis=1)
    ends = (limits[:, upper] / across[upper]).min(axis=1)
    present = (points[:, 1].min() < heights) & (heights < points[:, 1].max())
    return np.where(present, (starts, ends), 0.0)
