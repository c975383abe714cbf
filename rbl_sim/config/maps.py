"""The ``map`` of a world: an occupancy map, and how its cells become walls."""

import base64
import logging
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from rbl_sim.config.base import BadKey, Settings, Text, fold
from rbl_sim.config.files import Version, find_file, version_of
from rbl_sim.config.occupancy import (
    FREE,
    OCCUPIED,
    UNKNOWN,
    Cells,
    MapFile,
    Pose,
    Resolution,
    decode_picture,
    encode_picture,
    read_cells,
    read_map_file,
)
from rbl_sim.config.quantities import Length, whole
from rbl_sim.config.walls import Walls
from rbl_sim.errors import InputError

LEAST_HEIGHT = 1.0  # m


class MapSettings(Settings):
    """It names a ``file``, or holds that file's content, so that a run folder needs no other."""

    file: Text | None = Field(None, exclude=True)
    unknown: Annotated[Literal["wall", "free"], BeforeValidator(fold)] = "wall"
    lethal: Annotated[int, whole(1, OCCUPIED)] = OCCUPIED  # the least occupancy of a wall
    height: Length | None = None  # None: above every robot
    mapped: bool = True  # whether the robots are given it
    resolution: Resolution | None = None
    origin: Pose | None = None  # given beside a file, it replaces that file's
    cells: str | None = Field(None, repr=False)  # a PNG file of occupancies, in Base64

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.file is None and None in (self.resolution, self.origin, self.cells):
            raise ValueError("needs a 'file': the YAML file of a ROS occupancy map")
        for key in ("resolution", "cells") if self.file is not None else ():
            if getattr(self, key) is not None:
                raise BadKey("comes from the map's 'file'; give one or the other", key)
        return self

    def read(self, folder: Path) -> Self:
        """A copy that holds its file's content. Raises ``InputError``."""
        if self.file is None:
            return self
        path = find_file(self.file, folder)
        file, picture = _map_file(path.absolute(), version_of(path))
        content = {"resolution": file.resolution, "origin": self.origin or file.origin}
        cells = _encoded(file, picture, version_of(picture))
        return self.model_copy(update=content | {"file": None, "cells": cells})

    @property
    def walls(self) -> Walls:
        """Of a map that has been ``read``. Raises ``ValueError``."""
        return _walls(self)


@lru_cache(maxsize=4)
def _map_file(path: Path, _: Version) -> tuple[MapFile, Path]:
    return read_map_file(path)


@lru_cache(maxsize=4)
def _encoded(file: MapFile, picture: Path, _: Version) -> str:
    return base64.b64encode(encode_picture(read_cells(file, picture))).decode()


@lru_cache(maxsize=2)
def _decoded(cells: str) -> Cells:
    try:
        return decode_picture(base64.b64decode(cells))[0]
    except ValueError:
        raise InputError("its 'cells' are damaged; name the map's 'file' instead") from None


@lru_cache(maxsize=4)
def _walls(settings: MapSettings) -> Walls:
    assert settings.cells is not None and settings.resolution and settings.origin
    cells = _decoded(settings.cells)[::-1]
    unknown = cells == UNKNOWN
    occupied = (cells >= settings.lethal) & ~unknown
    if graded := np.count_nonzero((cells > FREE) & (cells < settings.lethal)):
        logging.getLogger(__name__).warning(
            f"map: {graded:,} partly occupied cells count as floor, as their occupancy is below "
            f"{settings.lethal}; to make walls of them, lower the map's 'lethal'"
        )
    unknown &= settings.unknown == "wall"
    place = settings.resolution, settings.origin
    return Walls(occupied, unknown, *place, settings.height or LEAST_HEIGHT, settings.mapped)


def spelled_out(block: Any) -> Any:
    """A bare path stands for ``{file: path}``."""
    return {"file": block} if isinstance(block, str) else block


AnyMap = Annotated[MapSettings | None, BeforeValidator(spelled_out)]
