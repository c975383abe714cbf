"""A robot's ``start`` is [x, y, yaw]. Users often write a z in place of the yaw."""

import math
import re
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import BeforeValidator

from rbl_sim.config.units import Angle, Coordinate
from rbl_sim.config.vectors import written

_LENGTH = re.compile(r"[-+\d.e ]+[cmk]?m", re.IGNORECASE)
_ROUNDING = 0.01  # rad by which a yaw with two decimals, such as 1.57, misses a multiple of 45°


def _refuse_z(start: Any) -> Any:
    if not isinstance(start, list | tuple):
        return start
    if len(start) == 3 and not _LENGTH.fullmatch(str(start[2]).strip()):
        return start
    message = "takes [x, y] or [x, y, yaw]"
    if len(start) in (3, 4) and all(isinstance(value, int | float | str) for value in start):
        message += (
            f", and no z; write {written([*start[:2], *start[3:]])}, "
            f"and for a quadrotor add 'altitude: {start[2]}'"
        )
    raise ValueError(message)


StartPose = Annotated[tuple[Coordinate, Coordinate, Angle | None], BeforeValidator(_refuse_z)]


def altitude_as_yaw_warnings(start: Any) -> Iterator[str]:
    """A warning for the ``start``, as written, of a flying robot that is given no ``altitude``."""
    yaw = start[2] if isinstance(start, list) and len(start) == 3 else None
    if isinstance(yaw, int | float) and yaw > 0:
        is_round = yaw < 2 * math.pi and abs(math.remainder(yaw, math.pi / 4)) < _ROUNDING
        if not is_round:
            yield (
                f"the third value is a yaw, not a z. For a height of {yaw:g} m, write "
                f"'start: {written(start[:2])}' and 'altitude: {yaw:g}'; for a yaw, add its unit"
            )
