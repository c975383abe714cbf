"""One ray against one shape, in the shape's own frame, where it is centred on the origin.

``half`` is the shape's three half extents, as in ``geometry``. The ray is ``origin + t direction``,
and ``direction`` may have any length. Each ``hit_*`` gives the least t >= 0 at which the ray is in
the solid: inf for a miss, and 0 for a ray that starts inside. Each ``meet_*`` also gives, for a
unit direction, the sine of the angle between the ray and the surface. They select instead of
branching, so that a loop over rays turns into vector instructions.
"""

import math

from rbl_sim.compiled import compiled, inlined
from rbl_sim.geometry.shapes import BOX, CYLINDER
from rbl_sim.sensing.raycast.vectors import Vector, dot, scale

_TINY = 1e-100  # added to a divisor, so that a ray along a face or an axis gives no 0/0

Hit = tuple[float, float]  # t and the sine
_Span = tuple[float, float, float]  # the t of entering, the t of leaving, and the sine on entering


@compiled
def _slab(origin: float, direction: float, half: float) -> _Span:
    """Where a ray is within |x| <= half."""
    inverse = 1.0 / (direction + _TINY)
    middle, width = -origin * inverse, half * abs(inverse)
    return middle - width, middle + width, abs(direction)


@compiled
def _overlap(a: _Span, b: _Span) -> _Span:
    later = a[0] > b[0]
    return a[0] if later else b[0], a[1] if a[1] < b[1] else b[1], a[2] if later else b[2]


@compiled
def _round(square: float, along: float, moment: float, radius: float) -> _Span:
    """Where |o + t d| <= radius, from |d|², o·d and |o × d|²; reversed if nowhere."""
    inside = radius * radius * square - moment
    root, inverse = math.copysign(math.sqrt(abs(inside)), inside), 1.0 / square
    return (-along - root) * inverse, (-along + root) * inverse, root * (1.0 / radius)


@compiled
def _entry(span: _Span) -> Hit:
    enter = span[0] if span[0] > 0.0 else 0.0
    return enter if enter <= span[1] else math.inf, span[2]


@inlined
def meet_box(origin: Vector, direction: Vector, half: Vector) -> Hit:
    span = _overlap(
        _slab(origin[0], direction[0], half[0]), _slab(origin[1], direction[1], half[1])
    )
    return _entry(_overlap(span, _slab(origin[2], direction[2], half[2])))


@inlined
def meet_cylinder(origin: Vector, direction: Vector, half: Vector) -> Hit:
    x, y, dx, dy = origin[0], origin[1], direction[0] + _TINY, direction[1]
    moment = x * dy - y * dx
    side = _round(dx * dx + dy * dy, x * dx + y * dy, moment * moment, half[0])
    return _entry(_overlap(side, _slab(origin[2], direction[2], half[2])))


@inlined
def meet_sphere(origin: Vector, direction: Vector, half: Vector) -> Hit:
    square, along = dot(direction, direction), dot(origin, direction)
    return _entry(_round(square, along, dot(origin, origin) * square - along * along, half[0]))


@inlined
def hit_box(origin: Vector, direction: Vector, half: Vector) -> float:
    return meet_box(origin, direction, half)[0]


@inlined
def hit_cylinder(origin: Vector, direction: Vector, half: Vector) -> float:
    return meet_cylinder(origin, direction, half)[0]


@inlined
def hit_sphere(origin: Vector, direction: Vector, half: Vector) -> float:
    return meet_sphere(origin, direction, half)[0]


@compiled
def hit_shape(kind: int, origin: Vector, direction: Vector, half: Vector) -> float:
    if kind == BOX:
        return hit_box(origin, direction, half)
    if kind == CYLINDER:
        return hit_cylinder(origin, direction, half)
    return hit_sphere(origin, direction, half)


@compiled
def surface_normal(kind: int, point: Vector, half: Vector) -> Vector:
    """The outward unit normal at a point of the surface."""
    x, y, z = point
    above = abs(z) - half[2]
    if kind == BOX:
        ahead, beside = abs(x) - half[0], abs(y) - half[1]
        if ahead >= beside and ahead >= above:
            return math.copysign(1.0, x), 0.0, 0.0
        if beside >= above:
            return 0.0, math.copysign(1.0, y), 0.0
    elif kind == CYLINDER:
        radius = math.sqrt(x * x + y * y)
        if radius - half[0] >= above:
            return scale((x, y, 0.0), 1.0 / (radius + _TINY))
    else:
        return scale(point, 1.0 / (math.sqrt(dot(point, point)) + _TINY))
    return 0.0, 0.0, math.copysign(1.0, z)


@compiled
def extent(kind: int, axis: Vector, half: Vector) -> float:
    """How far the shape reaches from its centre along a unit axis."""
    if kind == BOX:
        return abs(axis[0]) * half[0] + abs(axis[1]) * half[1] + abs(axis[2]) * half[2]
    if kind == CYLINDER:
        return math.sqrt(axis[0] * axis[0] + axis[1] * axis[1]) * half[0] + abs(axis[2]) * half[2]
    return half[0]


@compiled
def nearest_point(kind: int, point: Vector, half: Vector) -> Vector:
    """The point of the solid that is nearest to a given one."""
    x, y, z = point
    height = min(max(z, -half[2]), half[2])
    if kind == BOX:
        return min(max(x, -half[0]), half[0]), min(max(y, -half[1]), half[1]), height
    if kind == CYLINDER:
        shrink = min(1.0, half[0] / math.sqrt(x * x + y * y))
        return x * shrink, y * shrink, height
    return scale(point, min(1.0, half[0] / math.sqrt(dot(point, point))))
