"""Ranging by ground contact: turn the floor's edge in a panorama into a virtual scan.

For a camera at the height h with the focal length f, an edge e rows below the horizon lies at
r = h f / e. The lower edge of a chassis with the ground clearance c then seems to lie at
r h / (h - c), which can be a metre too far at 4 m. Only the wheels are ranged correctly, so the
rest of the edge is moved in to them.
"""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Floats
from rbl_sim.perception.camera import constants as const
from rbl_sim.perception.camera.panorama import Panorama
from rbl_sim.perception.preprocess.virtual_scan import Ray, VirtualScan


@compiled
def _correct_clearance(edges: Floats, step: float, scale: float, min_ratio: float) -> Floats:
    """Lower the edges that may be above the floor: those over ``min_ratio`` times a contact's.

    ``scale`` is h f. An edge that is not finite stays as it is, and nothing is joined across it.
    """
    count = len(edges)
    bridged, sines = edges.copy(), np.empty(count)
    for i in range(count):
        sines[i] = math.sin(i * step)

    # Join each contact by a straight line to the next one that leaves all between them behind it.
    for i in range(count):
        if not 1 < edges[i] < math.inf:
            continue
        here, best, steepest, smallest = scale / edges[i], i, -math.inf, edges[i]
        angle = min(const.MAX_WHEELBASE / here, const.MAX_WHEELBASE_ANGLE)
        for j in range(i + 1, min(count, i + 2 + int(angle / step))):
            if not min_ratio * edges[i] < edges[j] < math.inf:
                break
            there, smallest = scale / edges[j], min(smallest, edges[j])
            square = (here - there) ** 2 + here * there * ((j - i) * step) ** 2
            slope = (edges[j] - edges[i]) / (j - i)
            if (
                square < const.MAX_WHEELBASE**2
                and slope > steepest
                and smallest > min_ratio * edges[j]
            ):
                best, steepest = j, slope
        for k in range(i + 1, best):
            line = (edges[i] * sines[best - k] + edges[best] * sines[k - i]) / sines[best - i]
            bridged[k] = max(bridged[k], line)

    # Extend each contact sideways, if the outline ends within the length of an overhang.
    corrected = bridged.copy()
    for i in range(count):
        if not 1 < bridged[i] < math.inf:
            continue
        here = scale / bridged[i]
        for direction in range(-1, 2, 2):
            extent = 0
            for offset in range(1, 2 + int(const.MAX_SIDE_OVERHANG / (here * step))):
                k = i + direction * offset
                if not (0 <= k < count and bridged[k] < bridged[i] + const.EDGE_JUMP):
                    break
                has_ended = bridged[k] < min_ratio * bridged[i]
                if has_ended or bridged[k] < bridged[k - direction] - const.EDGE_JUMP:
                    extent = offset
                if has_ended:
                    break
            for offset in range(1, extent):
                k = i + direction * offset
                corrected[k] = max(
                    corrected[k], bridged[i] / (1 + const.OVERHANG_SLOPE * offset * step)
                )
    return corrected


def contact_scan(
    edges: Floats, view: Panorama, height: float, max_range: float, overhang: float
) -> VirtualScan:
    """The virtual scan of ``FloorFinder.edges``.

    A ray that shows no floor ends at half the nearest distance in view.
    """
    scale = height * view.focal
    min_ratio = max(1 - const.MAX_GROUND_CLEARANCE / height, const.MIN_EDGE_RATIO)
    edges = _correct_clearance(edges, view.step, scale, min_ratio)
    contacts = scale / np.maximum(np.where(np.isinf(edges), 2.0 * view.bottoms, edges), 1e-9)
    hits = contacts < max_range
    ranges = np.nan_to_num(np.minimum(np.maximum(contacts - overhang, contacts / 2), max_range))
    scan = Ray.zeros(len(edges))
    scan["dir_x"], scan["dir_y"] = np.cos(view.bearings), np.sin(view.bearings)
    scan["hit"], scan["range"] = hits, ranges
    scan["sigma"] = hits * np.hypot(const.EDGE_SIGMA * ranges**2 / scale, const.MIN_CONTACT_SIGMA)
    return scan
