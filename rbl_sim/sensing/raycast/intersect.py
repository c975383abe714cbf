"""The intersection of one ray with one box, cylinder or sphere.

All vectors are in the shape's frame, where the shape is centred on the origin. ``half`` holds the
three half extents. The ray is ``origin + t direction``, and ``direction`` may have any length.

Each ``*_distance`` function returns the smallest t >= 0 at which the ray is inside the solid: inf
for a miss, and 0 for a ray that starts inside. Each ``intersect_*`` function also returns the sine
of the angle between a unit direction and the surface.

This is the slab method: a solid is an intersection of slabs and quadrics, and the ray is inside
each of them for one interval of t. The code has no branches, so loops over rays vectorise.
"""

import math

from rbl_sim.compiled import compiled, inlined
from rbl_sim.geometry.shapes import BOX, CYLINDER
from rbl_sim.sensing.vectors import Vector, dot, scale

_TINY = 1e-100  # added to a divisor, so that a ray along a face or an axis gives no 0/0

Hit = tuple[float, float]  # t and the sine
_Interval = tuple[
    float, float, float
]  # the t of entering, the t of leaving, and the sine on entering


@compiled
def _slab(origin: float, direction: float, half: float) -> _Interval:
    """The interval in which a ray satisfies |x| <= half."""
    inverse = 1.0 / (direction + _TINY)
    middle, width = -origin * inverse, half * abs(inverse)
    return middle - width, middle + width, abs(direction)


@compiled
def _intersection(a: _Interval, b: _Interval) -> _Interval:
    later = a[0] > b[0]
    return a[0] if later else b[0], a[1] if a[1] < b[1] else b[1], a[2] if later else b[2]


@compiled
def _quadric(square: float, along: float, moment: float, radius: float) -> _Interval:
    """The interval in which |o + t d| <= radius. It is reversed if the ray misses.

    ``square`` is |d|², ``along`` is o·d, and ``moment`` is |o × d|².
    """
    discriminant = radius * radius * square - moment
    root, inverse = math.copysign(math.sqrt(abs(discriminant)), discriminant), 1.0 / square
    return (-along - root) * inverse, (-along + root) * inverse, root * (1.0 / radius)


@compiled
def _entry(interval: _Interval) -> Hit:
    enter = interval[0] if interval[0] > 0.0 else 0.0
    return enter if enter <= interval[1] else math.inf, interval[2]


@inlined
def intersect_box(origin: Vector, direction: Vector, half: Vector) -> Hit:
    interval = _intersection(
        _slab(origin[0], direction[0], half[0]), _slab(origin[1], direction[1], half[1])
    )
    return _entry(_intersection(interval, _slab(origin[2], direction[2], half[2])))


@inlined
def intersect_cylinder(origin: Vector, direction: Vector, half: Vector) -> Hit:
    x, y, dx, dy = origin[0], origin[1], direction[0] + _TINY, direction[1]
    moment = x * dy - y * dx
    side = _quadric(dx * dx + dy * dy, x * dx + y * dy, moment * moment, half[0])
    return _entry(_intersection(side, _slab(origin[2], direction[2], half[2])))


@inlined
def intersect_sphere(origin: Vector, direction: Vector, half: Vector) -> Hit:
    square, along = dot(direction, direction), dot(origin, direction)
    return _entry(_quadric(square, along, dot(origin, origin) * square - along * along, half[0]))


@inlined
def box_distance(origin: Vector, direction: Vector, half: Vector) -> float:
    return intersect_box(origin, direction, half)[0]


@inlined
def cylinder_distance(origin: Vector, direction: Vector, half: Vector) -> float:
    return intersect_cylinder(origin, direction, half)[0]


@inlined
def sphere_distance(origin: Vector, direction: Vector, half: Vector) -> float:
    return intersect_sphere(origin, direction, half)[0]


@compiled
def shape_distance(kind: int, origin: Vector, direction: Vector, half: Vector) -> float:
    if kind == BOX:
        return box_distance(origin, direction, half)
    if kind == CYLINDER:
        return cylinder_distance(origin, direction, half)
    return sphere_distance(origin, direction, half)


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
    """The distance from the shape's centre to its supporting plane along a unit axis."""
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
