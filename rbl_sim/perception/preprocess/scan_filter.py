"""The scan filter marks false readings as invalid, so that they neither split nor stretch a body.

Only the virtual scan changes. The returns stay, and become obstacles unless a body covers them.
"""

from rbl_sim.compiled import inlined, subroutine
from rbl_sim.perception.preprocess import constants as const
from rbl_sim.perception.preprocess.virtual_scan import VirtualScan, ray_at


@inlined
def _is_mixed_pixel(scan: VirtualScan, index: int, direction: int) -> bool:
    """Whether a return lies between an edge and the surface that continues behind the edge."""
    ray, near = ray_at(scan, index), index - direction
    margin = const.SURFACE_THICKNESS + const.NOISE_SIGMAS * ray.sigma
    if ray_at(scan, near).range == 0 and 0 <= near - direction < len(scan):
        near -= direction
    edge = ray_at(scan, near)
    if (not edge.hit) | (ray.range - edge.range < margin):
        return False
    for offset in range(1, 3):  # the rays on both sides of an edge can be mixed
        far = index + offset * direction
        beyond = far + direction
        if not (0 <= beyond < len(scan) and scan[far].hit and scan[beyond].hit):
            return False
        behind, depth = scan[far].range - ray.range, scan[far].range - edge.range
        if abs(scan[beyond].range - scan[far].range) < const.BACKGROUND_FLATNESS * depth / offset:
            return behind > margin and 2 * const.SURFACE_STEP < depth < const.MAX_MIXING_DEPTH
    return False


@subroutine
def _count_dropouts(scan: VirtualScan, index: int, step: float) -> int:
    """How many empty rays from this one on may be dropouts, and not a gap.

    One ray may drop out within a surface. A few may at a step, where they graze the nearer surface.
    """
    first = ray_at(scan, index - 1)
    if not first.hit:
        return 0
    for after in range(index + 1, min(index + const.MAX_DROPOUT_RAYS + 1, len(scan))):
        second, count = ray_at(scan, after), after - index
        if second.hit:
            noise = const.NOISE_SIGMAS * (first.sigma + second.sigma)
            is_step = abs(first.range - second.range) > const.SURFACE_STEP + noise
            is_narrow = count * step * min(first.range, second.range) < const.MAX_DROPOUT_WIDTH
            return count if is_narrow and (count == 1 or is_step) else 0
    return 0


@subroutine
def is_grazing_fragment(
    scan: VirtualScan, first: int, last: int, returns: int, chord: float
) -> bool:
    """Whether a segment is the rest of a surface that lost most returns, as at a grazing angle.

    Such a segment either lies along the rays, or is sparse and has isolated returns around it.
    """
    distance = scan[first].range
    if (
        chord > const.MIN_EDGE_ON_CHORD * const.SURFACE_STEP
        and abs(scan[last].range - distance) > const.EDGE_ON_COSINE * chord
    ):
        return True
    if returns > const.SPARSE_RETURNS and returns > const.SPARSE_SHARE * (last - first):
        return False
    isolated, window = 0, const.FRAGMENT_WINDOW
    for i in range(max(first - window, 1), min(last + window, len(scan) - 1)):
        before, ray, after = ray_at(scan, i - 1), ray_at(scan, i), ray_at(scan, i + 1)
        is_near = abs(ray.range - distance) < const.FRAGMENT_DEPTH * distance
        isolated += is_near & ray.hit & (not before.hit) & (not after.hit)  # & does not branch
    return isolated >= min(max(returns - 1, 2), const.FRAGMENT_RETURNS)


@subroutine
def filter_scan(scan: VirtualScan, step: float) -> None:
    """Mark dropouts, isolated outliers and mixed pixels as invalid."""
    for i in range(1, len(scan) - 1):
        before, ray, after = ray_at(scan, i - 1), ray_at(scan, i), ray_at(scan, i + 1)

        # Most rays differ too little from their neighbours for any fault.
        max_noise = const.SURFACE_STEP - const.SURFACE_THICKNESS
        noise = min(const.NOISE_SIGMAS * ray.sigma, max_noise) * ray.hit
        change = max(abs(ray.range - before.range), abs(ray.range - after.range))
        if change < const.SURFACE_THICKNESS + noise:
            continue

        if ray.hit:
            jump = const.SURFACE_STEP + const.NOISE_SIGMAS * (before.sigma + after.sigma)
            has_background = before.hit or after.hit  # otherwise it disturbs no segment
            is_outlier = has_background and ray.range < min(before.range, after.range) - jump
            if is_outlier or _is_mixed_pixel(scan, i, 1) or _is_mixed_pixel(scan, i, -1):
                ray.range, ray.hit = 0.0, False
        else:
            for dropout in range(i, i + _count_dropouts(scan, i, step)):
                scan[dropout].range = 0.0
