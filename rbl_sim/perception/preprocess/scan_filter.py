"""Mark the false readings of a fan as invalid, so that they neither split nor stretch a body.

Only the fan changes: the returns behind it stay, and become obstacles unless a body covers them.
"""

from rbl_sim.compiled import subroutine
from rbl_sim.messages import Floats
from rbl_sim.perception.preprocess.virtual_scan import HIT, RANGE, SIGMA

_STEP = 0.1  # m between neighbouring returns that may still lie on one surface
_WIDEST_HOLE, _MOST_LOST = 0.08, 3  # m and rays; a wider gap is real
_EDGE_ON = 0.96  # the cosine of the angle to its rays within which a run is no body's near side
_PIECES, _AROUND = 4, 40  # so many lone returns within so many rays mark a patchy surface
DEEPEST_MIX = 2.0  # m between two surfaces whose echoes can blend


@subroutine
def _is_mixed(fan: Floats, ray: int, way: int) -> bool:
    """Whether a return hangs between an edge and the surface that goes on behind it."""
    near, margin = ray - way, 0.02 + 2.5 * fan[ray, SIGMA]
    if fan[near, RANGE] == 0 and 0 <= near - way < len(fan):
        near -= way
    if not fan[near, HIT] or fan[ray, RANGE] - fan[near, RANGE] < margin:
        return False
    for turns in range(1, 3):  # the rays on both sides of an edge can be mixed
        far = ray + turns * way
        if not (0 <= far + way < len(fan) and fan[far, HIT] and fan[far + way, HIT]):
            return False
        behind, depth = fan[far, RANGE] - fan[ray, RANGE], fan[far, RANGE] - fan[near, RANGE]
        if abs(fan[far + way, RANGE] - fan[far, RANGE]) < 0.25 * depth / turns:
            return behind > margin and 2 * _STEP < depth < DEEPEST_MIX
    return False


@subroutine
def _lost_rays(fan: Floats, ray: int, step: float) -> int:
    """How many empty rays from this one on may be lost returns, and not a gap.

    One may be within a surface. A few may be at a step, where they graze the nearer surface.
    """
    if not fan[ray - 1, HIT]:
        return 0
    for after in range(ray + 1, min(ray + _MOST_LOST + 1, len(fan))):
        if fan[after, HIT]:
            count, first, second = after - ray, fan[ray - 1, RANGE], fan[after, RANGE]
            is_step = abs(first - second) > _STEP + 2.5 * (fan[ray - 1, SIGMA] + fan[after, SIGMA])
            is_narrow = count * step * min(first, second) < _WIDEST_HOLE
            return count if is_narrow and (count == 1 or is_step) else 0
    return 0


@subroutine
def is_scrap(fan: Floats, first: int, last: int, returns: int, chord: float) -> bool:
    """Whether a run is what is left of a surface that lost most returns, as at a grazing angle.

    Either it lies along the rays itself, or it is thin and stands among lone returns.
    """
    if chord > 1.5 * _STEP and abs(fan[last, RANGE] - fan[first, RANGE]) > _EDGE_ON * chord:
        return True
    if returns > 8 and returns > 0.7 * (last - first):
        return False
    pieces, depth = 0, fan[first, RANGE]
    for ray in range(max(first - _AROUND, 1), min(last + _AROUND, len(fan) - 1)):
        if fan[ray, HIT] and not (fan[ray - 1, HIT] or fan[ray + 1, HIT]):
            pieces += abs(fan[ray, RANGE] - depth) < 0.3 * depth
    return pieces >= min(max(returns - 1, 2), _PIECES)


@subroutine
def mend(fan: Floats, step: float) -> None:
    """Strike out lost returns, lone outliers and mixed pixels."""
    for ray in range(1, len(fan) - 1):
        before, here, after = fan[ray - 1, RANGE], fan[ray, RANGE], fan[ray + 1, RANGE]
        noise = fan[ray, HIT] * min(2.5 * fan[ray, SIGMA], _STEP - 0.02)
        if max(abs(here - before), abs(here - after)) < 0.02 + noise:  # too little for any fault
            continue
        if fan[ray, HIT]:
            jump = _STEP + 2.5 * (fan[ray - 1, SIGMA] + fan[ray + 1, SIGMA])
            has_backdrop = fan[ray - 1, HIT] + fan[ray + 1, HIT] > 0  # else it disturbs no run
            is_outlier = has_backdrop and here < min(before, after) - jump
            if is_outlier or _is_mixed(fan, ray, 1) or _is_mixed(fan, ray, -1):
                fan[ray, RANGE] = fan[ray, HIT] = 0.0
        else:
            for lost in range(ray, ray + _lost_rays(fan, ray, step)):
                fan[lost, RANGE] = 0.0
