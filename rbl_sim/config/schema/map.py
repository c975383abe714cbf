"""The ``map`` of a world: an occupancy map, and how its cells become walls."""

import base64
import cmath
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from rbl_sim.config.base import InvalidKey, Settings, Text, normalize_name
from rbl_sim.config.files import Version, find_file, version_of
from rbl_sim.config.readers.nav2_map import (
    FREE,
    OCCUPIED,
    UNKNOWN,
    Cells,
    Grid,
    MapFile,
    Pose,
    Resolution,
    decode_picture,
    encode_picture,
    read_grid,
    read_map_file,
)
from rbl_sim.config.schema.map_walls import Walls
from rbl_sim.config.units import Length, integer
from rbl_sim.errors import InputError

LEAST_HEIGHT = 1.0  # m


class MapSettings(Settings):
    """It names a ``file``, or holds that file's content, so that a run folder needs no other."""

    file: Text | None = Field(None, exclude=True)
    unknown: Annotated[Literal["wall", "free"], BeforeValidator(normalize_name)] = "wall"
    lethal: Annotated[int, integer(1, OCCUPIED)] = OCCUPIED  # the least occupancy of a wall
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
                raise InvalidKey("comes from the map's 'file'; give one or the other", key)
        return self

    def read(self, folder: Path) -> Self:
        """A copy that holds its file's content. Raises ``InputError``."""
        if self.file is None:
            return self
        file, picture, _ = _read(self.file, folder)
        content = {"resolution": file.resolution, "origin": self.origin or file.origin}
        return self.model_copy(update=content | {"file": None, "cells": picture.encoded})

    def file_warnings(self, folder: Path) -> tuple[str, ...]:
        """About the keys of the map's YAML file. Raises ``InputError``."""
        return () if self.file is None else _read(self.file, folder)[2]

    def warnings(self, folder: Path, places: Mapping[str, complex]) -> Iterator[str]:
        """About a map as it was written. ``places`` are the starts and goals, by name."""
        if graded := _count_graded(self.read(folder).cells, self.lethal):
            yield (
                f"map: {graded:,} partly occupied cells count as floor, as their occupancy is "
                f"below {self.lethal}; to make walls of them, lower the map's 'lethal'"
            )
        if self.file is None:
            return
        file, picture, of_yaml = _read(self.file, folder)
        yield from (*of_yaml, *picture.warnings)
        if self.unknown == "wall":
            yield from _about_unexplored(self, file, picture.grid, places)

    @property
    def walls(self) -> Walls:
        """Of a map that has been ``read``. Raises ``ValueError``."""
        return _walls(self)


@dataclass(frozen=True)
class _MapPicture:
    grid: Grid
    encoded: str  # as ``MapSettings.cells``
    warnings: tuple[str, ...]


def _read(name: str, folder: Path) -> tuple[MapFile, _MapPicture, tuple[str, ...]]:
    """The caches hold the warnings too, so that each world that uses a map gets them."""
    path = find_file(name, folder)
    file, picture, warnings = _map_file(path.absolute(), version_of(path))
    return file, _map_picture(file, picture, version_of(picture)), warnings


@lru_cache(maxsize=4)
def _map_file(path: Path, _: Version) -> tuple[MapFile, Path, tuple[str, ...]]:
    warnings: list[str] = []
    return *read_map_file(path, warnings.append), tuple(warnings)


@lru_cache(maxsize=4)
def _map_picture(file: MapFile, path: Path, _: Version) -> _MapPicture:
    warnings: list[str] = []
    grid = read_grid(file, path, warnings.append)
    return _MapPicture(grid, base64.b64encode(encode_picture(grid.cells)).decode(), tuple(warnings))


@lru_cache(maxsize=4)
def _count_graded(encoded: str, lethal: int) -> int:
    cells = _decoded(encoded)
    return int(np.count_nonzero((cells > FREE) & (cells < lethal)))


def _about_unexplored(
    settings: MapSettings, file: MapFile, grid: Grid, places: Mapping[str, complex]
) -> Iterator[str]:
    """Many saved maps have a ``free_thresh`` of 0.25, under which unknown cells read as free."""
    if grid.unexplored is None:
        return
    x, y, yaw = settings.origin or file.origin
    unexplored, (rows, columns) = grid.unexplored[::-1], grid.cells.shape

    def is_unexplored(place: complex) -> bool:
        cell = (place - complex(x, y)) / cmath.rect(file.resolution, yaw)
        row, column = math.floor(cell.imag), math.floor(cell.real)
        return 0 <= row < rows and 0 <= column < columns and bool(unexplored[row, column])

    names = [name for name, place in places.items() if is_unexplored(place)]
    share = np.count_nonzero(unexplored) / np.count_nonzero(grid.cells == FREE)
    if names or share > 0.5:
        more = f" and {len(names) - 1} more starts and goals lie" if len(names) > 1 else " lies"
        subject = f"{names[0]}{more} in" if names else f"{share:.0%} of the floor is"
        mode = "" if file.mode == "trinary" else " and 'mode: trinary'"
        yield (
            f"map: {subject} the grey (205) that marks unexplored space, which this map's "
            f"thresholds make free. To keep robots on the mapped floor, write "
            f"'free_thresh: 0.196'{mode} in {settings.file}; to allow the grey, give the map "
            "'unknown: free'"
        )


@lru_cache(maxsize=2)
def _decoded(cells: str) -> Cells:
    try:
        return decode_picture(base64.b64decode(cells)).greys
    except ValueError:
        raise InputError("its 'cells' are damaged; name the map's 'file' instead") from None


@lru_cache(maxsize=4)
def _walls(settings: MapSettings) -> Walls:
    assert settings.cells is not None and settings.resolution and settings.origin
    cells = _decoded(settings.cells)[::-1]
    unknown = cells == UNKNOWN
    occupied = (cells >= settings.lethal) & ~unknown
    unknown &= settings.unknown == "wall"
    place = settings.resolution, settings.origin
    return Walls(occupied, unknown, *place, settings.height or LEAST_HEIGHT, settings.mapped)


def spelled_out(block: Any) -> Any:
    """A bare path stands for ``{file: path}``."""
    return {"file": block} if isinstance(block, str) else block


AnyMap = Annotated[MapSettings | None, BeforeValidator(spelled_out)]
