"""From the floor's edge in an image to a fan of ranges.

From a camera h above the floor, an edge e rows below the horizon lies at r = h f / e. The lower
edge of a chassis that hangs c above the floor then seems to lie at r h / (h - c): a metre too far
at 4 m. Only wheels are where they seem, so the rest is drawn in to them.
"""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Floats
from rbl_sim.perception.camera.panorama import Panorama
from rbl_sim.perception.preprocess.virtual_scan import HIT, RANGE, RAY_SIZE, SIGMA, UX, UY

_EDGE_ERROR = 0.3  # px, the standard deviation of an edge's row in a perfect image
_CLEARANCE = 0.085  # m, the highest that a body's lower edge hangs
_WHEELBASE = 0.62  # m, the widest span between two of its contacts
_NOSE = 0.16  # m, the farthest that it reaches sideways past its outermost contact
_RAKE = 0.5  # m that such a nose is taken to recede for each m of that reach
_JUMP = 1.5  # rows between neighbouring columns that end a surface


@compiled
def _draw_in(edges: Floats, step: float, scale: float, least: float) -> Floats:
    """Lower the edges that may hang in the air: those at over ``least`` times a contact's edge.

    ``scale`` is h f. An edge that is not finite stays as it is, and nothing is joined across it.
    """
    count = len(edges)
    bridged, sines = edges.copy(), np.empty(count)
    for i in range(count):
        sines[i] = math.sin(i * step)
    for i in range(count):  # from each contact to the one ahead that leaves all others behind
        if not 1 < edges[i] < math.inf:
            continue
        here, best, steepest, lowest = scale / edges[i], i, -math.inf, edges[i]
        for j in range(i + 1, min(count, i + 2 + int(min(_WHEELBASE / here, 1.2) / step))):
            if not least * edges[i] < edges[j] < math.inf:
                break
            there, lowest = scale / edges[j], min(lowest, edges[j])
            square = (here - there) ** 2 + here * there * ((j - i) * step) ** 2
            slope = (edges[j] - edges[i]) / (j - i)
            if square < _WHEELBASE**2 and slope > steepest and lowest > least * edges[j]:
                best, steepest = j, slope
        for k in range(i + 1, best):
            line = (edges[i] * sines[best - k] + edges[best] * sines[k - i]) / sines[best - i]
            bridged[k] = max(bridged[k], line)
    drawn = bridged.copy()
    for i in range(count):  # and outwards, as far as an outline that ends within a nose's length
        if not 1 < bridged[i] < math.inf:
            continue
        here = scale / bridged[i]
        for way in range(-1, 2, 2):
            reach = 0
            for turns in range(1, 2 + int(_NOSE / (here * step))):
                k = i + way * turns
                if not (0 <= k < count and bridged[k] < bridged[i] + _JUMP):
                    break
                ended = bridged[k] < least * bridged[i]
                if ended or bridged[k] < bridged[k - way] - _JUMP:
                    reach = turns
                if ended:
                    break
            for turns in range(1, reach):
                k = i + way * turns
                drawn[k] = max(drawn[k], bridged[i] / (1 + _RAKE * turns * step))
    return drawn


def contact_fan(
    edges: Floats, view: Panorama, height: float, farthest: float, overhang: float
) -> Floats:
    """The fan of ``FloorFinder.edges``. A ray with no floor ends half-way to the nearest seen."""
    scale = height * view.focal
    edges = _draw_in(edges, view.step, scale, max(1 - _CLEARANCE / height, 0.25))
    blind, fan = np.isinf(edges), np.zeros((len(edges), RAY_SIZE))
    ranges = scale / np.maximum(np.where(blind, 2.0 * view.bottoms, edges), 1e-9)
    fan[:, UX], fan[:, UY] = np.cos(view.bearings), np.sin(view.bearings)
    fan[:, HIT] = ranges < farthest
    fan[:, RANGE] = np.nan_to_num(np.minimum(np.maximum(ranges - overhang, ranges / 2), farthest))
    fan[:, SIGMA] = fan[:, HIT] * np.hypot(_EDGE_ERROR * fan[:, RANGE] ** 2 / scale, 0.015)
    return fan
