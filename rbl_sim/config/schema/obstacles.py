"""Static obstacles on the floor."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, SerializeAsAny

from rbl_sim.config.base import InvalidKey, Settings, normalize_name
from rbl_sim.config.units import Angle, Length, quantity, to_si
from rbl_sim.config.vectors import Point, components
from rbl_sim.errors import unknown
from rbl_sim.geometry.shapes import BOX, CYLINDER, Body
from rbl_sim.messages import STATE_SIZE, YAW, Floats, X, Y

_CONCRETE = (0.62, 0.6, 0.56)
_Radius = Annotated[float, quantity("length", above=0, maximum=1e5, plausible=9)]
_Height = Annotated[float, quantity("length", above=0, maximum=1e5, plausible=25)]


class Obstacle(Settings):
    """An entry of ``obstacles``."""

    kind: str
    """The shape."""
    center: Point
    """The position ``[x, y]`` of the centre."""
    mapped: bool = True
    """Whether the obstacle is on the map that ``rbl-robust`` gets."""

    @property
    def body(self) -> Body:
        raise NotImplementedError

    @property
    def state(self) -> Floats:
        state = np.zeros(STATE_SIZE)
        state[[X, Y]] = self.center
        state[YAW] = getattr(self, "yaw", 0.0)
        return state

    @property
    def top(self) -> float:
        raise NotImplementedError

    def distance(self, x: float, y: float) -> float:
        """Return the signed horizontal distance (m) from a point, negative inside."""
        return float(self.distances(x, y))

    def distances(self, x: Floats | float, y: Floats | float) -> Floats:
        """``distance`` for arrays of points."""
        raise NotImplementedError

    @property
    def extent(self) -> Floats:
        """The minimum and the maximum x and y (2, 2) of the obstacle."""
        raise NotImplementedError


class Cylinder(Obstacle):
    """An upright cylinder on the floor."""

    kind: Literal["cylinder"] = "cylinder"
    radius: _Radius
    """The radius of the cylinder."""
    height: _Height = 1.0
    """The height of the cylinder."""

    @property
    def body(self) -> Body:
        return Body.upright(CYLINDER, (self.radius, self.radius, self.height / 2), _CONCRETE)

    @property
    def top(self) -> float:
        return self.height

    def distances(self, x: Floats | float, y: Floats | float) -> Floats:
        return np.hypot(x - self.center[0], y - self.center[1]) - self.radius

    @property
    def extent(self) -> Floats:
        return np.add(self.center, [[-self.radius], [self.radius]])


class Box(Obstacle):
    """An upright box on the floor."""

    kind: Literal["box"] = "box"
    size: Annotated[tuple[Length, Length, _Height], components("length", "width", "height", last=1)]
    """The side lengths along the box's own x, y and z."""
    yaw: Angle = 0.0
    """The rotation about z."""

    @property
    def body(self) -> Body:
        return Body.upright(BOX, [side / 2 for side in self.size], _CONCRETE)

    @property
    def top(self) -> float:
        return self.size[2]

    def distances(self, x: Floats | float, y: Floats | float) -> Floats:
        dx, dy = np.subtract(x, self.center[0]), np.subtract(y, self.center[1])
        along = abs(dx * math.cos(self.yaw) + dy * math.sin(self.yaw)) - self.size[0] / 2
        across = abs(dy * math.cos(self.yaw) - dx * math.sin(self.yaw)) - self.size[1] / 2
        inside = np.minimum(np.maximum(along, across), 0)
        return np.hypot(np.maximum(along, 0), np.maximum(across, 0)) + inside

    @property
    def extent(self) -> Floats:
        cos, sin = abs(math.cos(self.yaw)), abs(math.sin(self.yaw))
        half = np.array([[cos, sin], [sin, cos]]) @ self.size[:2] / 2
        return np.add(self.center, [-half, half])


OBSTACLES: dict[str, type[Obstacle]] = {"box": Box, "cylinder": Cylinder}


def _wall_as_box(wall: dict[str, Any]) -> str:
    """The box between the wall's two ends, or an example if the block gives none."""
    try:
        ends = wall.get("from") or wall["start"], wall.get("to") or wall["end"]
        start, end = (complex(*map(to_si, point[:2])) for point in ends)
    except (TypeError, ValueError, KeyError):
        start, end = 0j, 2 + 0j
    middle, along = (start + end) / 2, end - start
    size = f"[{abs(along):g}, {wall.get('thickness', 0.1)}, {wall.get('height', 1)}]"
    yaw = math.degrees(math.atan2(along.imag, along.real))
    return (
        f"{{kind: box, center: [{middle.real:g}, {middle.imag:g}], size: {size}, yaw: {yaw:g} deg}}"
    )


def _by_kind(block: Any) -> Any:
    if not isinstance(block, dict):
        return block
    kind = str(normalize_name(block.get("kind", "")))
    if kind == "wall":
        example = _wall_as_box(block)
        raise InvalidKey(f"there is no obstacle 'wall'; write a thin box: {example}", "kind")
    if kind not in OBSTACLES:
        raise InvalidKey(unknown("kind of obstacle", kind, OBSTACLES), "kind")
    return OBSTACLES[kind].model_validate({**block, "kind": kind})


AnyObstacle = Annotated[SerializeAsAny[Obstacle], BeforeValidator(_by_kind)]
