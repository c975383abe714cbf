"""Read a ROS occupancy map, a YAML file and its image, as the Nav2 map server does."""

import io
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, model_validator

from rbl_sim.config.base import InvalidKey, Settings, Text, normalize_name
from rbl_sim.config.files import find_file
from rbl_sim.config.readers.document import Warn, log_warning, read_document
from rbl_sim.config.units import Angle, Probability, quantity
from rbl_sim.config.vectors import components
from rbl_sim.errors import InputError, unknown
from rbl_sim.formats.text import read_bytes

FREE, OCCUPIED, UNKNOWN = 0, 100, 255  # as in nav_msgs/OccupancyGrid, whose -1 is this byte
MAX_PIXELS, MAX_BYTES = 64_000_000, 256 << 20

Cells = NDArray[np.uint8]  # (rows, columns) of those values or between, the top row first
Resolution = Annotated[float, quantity("length", minimum=0.001, maximum=10, plausible=1)]
_Origin = Annotated[float, quantity("length", minimum=-1e5, maximum=1e5, plausible=1e5)]
Pose = Annotated[tuple[_Origin, _Origin, Angle], components("x", "y", "yaw")]

_FORMATS = ("PPM", "PNG", "BMP", "JPEG")  # Pillow's PPM includes PGM
_UNEXPLORED_GREY = 205  # what ROS's map_saver writes for unknown cells


class MapFile(Settings):
    """The map server's YAML file."""

    image: Text
    """The path of the image, relative to the YAML file."""
    resolution: Resolution
    """The side length of a cell."""
    origin: Pose
    """The pose ``[x, y, yaw]`` of the image's lower left corner."""
    negate: bool
    """Whether white is occupied and black is free."""
    occupied_thresh: Probability
    """The occupancy from which a cell is occupied."""
    free_thresh: Probability
    """The occupancy up to which a cell is free."""
    mode: Annotated[Literal["trinary", "scale", "raw"], BeforeValidator(normalize_name)] = "trinary"
    """How grey levels become occupancies."""

    @model_validator(mode="after")
    def _thresholds_are_in_order(self) -> Self:
        if self.mode != "raw" and self.free_thresh > self.occupied_thresh:
            raise InvalidKey("is above occupied_thresh; swap the two", "free_thresh")
        return self

    def occupancies(self, channels: int = 1) -> Cells:
        """Return a table from the sum of ``channels`` colour channels to the cell's value.

        The thresholds are compared in single precision, as in Nav2.
        """
        greys = np.arange(255 * channels + 1) / channels
        if self.mode == "raw":
            greys = np.floor(greys + 0.5)
            return np.where(greys <= OCCUPIED, greys, UNKNOWN).astype(np.uint8)
        shades = greys.astype(np.float32) / 255
        occupancy = shades if self.negate else 1 - shades
        free, occupied = np.float32(self.free_thresh), np.float32(self.occupied_thresh)
        values = np.full(len(greys), float(UNKNOWN))
        if self.mode == "scale" and occupied > free:
            values = np.floor((occupancy - free) / (occupied - free) * 100 + 0.5)
        values[occupancy >= occupied] = OCCUPIED
        values[occupancy <= free] = FREE
        return values.astype(np.uint8)


@dataclass(frozen=True)
class MapImage:
    """A decoded image. Each array is (rows, columns)."""

    greys: Cells  # the luma of a colour
    alpha: Cells | None = None
    rgb_sums: NDArray[np.uint16] | None = None  # None: it has neither colour nor alpha


@dataclass(frozen=True)
class Grid:
    """The cells of a map, and those that are free although they have the grey of unknown space."""

    cells: Cells
    unexplored: NDArray[np.bool_] | None  # None: no cell is


def read_map_file(path: Path, warn: Warn = log_warning) -> tuple[MapFile, Path]:
    """The YAML file, and where its image is."""
    if path.suffix.lower() in (".pgm", ".png", ".bmp", ".jpg", ".jpeg"):
        raise InputError(f"{path} is a image; name the map's YAML file, which gives its scale")
    document = read_document(path, warn)
    known = {key: value for key, value in document.data.items() if key in MapFile.model_fields}
    file = document.validate(MapFile, known, warn=warn)
    for key in [key for key in document.data if key not in known][:5]:  # the server ignores them
        warn(str(document.error((key,), f"ignored: {unknown('key', key, MapFile.model_fields)}")))
    try:
        return file, find_file(file.image, path.parent)
    except InputError as error:
        beside = path.parent / file.image.replace("\\", "/").rpartition("/")[2]
        if beside.name not in {one.name for one in path.parent.iterdir() if one.is_file()}:
            raise document.error(("image",), str(error)) from None
    warn(str(document.error(("image",), f"{file.image} does not exist, so {beside} is read")))
    return file, beside


def read_grid(file: MapFile, path: Path, warn: Warn = log_warning) -> Grid:
    """The cells of the image at ``path``, with a warning if other map servers read others."""
    content = read_bytes(path, MAX_BYTES)
    try:
        map_image = decode_image(content)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    cells = file.occupancies()[map_image.greys]
    if map_image.alpha is not None and file.mode != "raw":
        cells[map_image.alpha < 255] = UNKNOWN
    if differing := np.count_nonzero(cells != _cells_by_channel_mean(file, map_image, cells)):
        warn(
            f"{path}: map servers disagree on {differing:,} of its {cells.size:,} cells. Here, as "
            "in current Nav2, a colour counts by its luma and a transparent pixel is unknown; "
            "ROS 1 and older Nav2 average R, G and B, and in trinary mode also alpha. Save the "
            "image in greyscale with no alpha channel"
        )
    if file.mode == "raw" and file.negate:
        warn(f"{path}: 'negate' has no effect in raw mode, as in Nav2; ROS 1 inverts the image")
    unexplored = (map_image.greys == _UNEXPLORED_GREY) & (cells == FREE)
    has_white_floor = map_image.greys.max() > _UNEXPLORED_GREY  # else the floor is drawn in grey
    return Grid(cells, unexplored if has_white_floor and unexplored.any() else None)


def _cells_by_channel_mean(file: MapFile, map_image: MapImage, by_luma: Cells) -> Cells:
    """As ROS 1's map_server and older versions of Nav2 turn colour and alpha into cells."""
    if map_image.rgb_sums is None:
        return by_luma
    if map_image.alpha is not None and file.mode == "trinary":
        return file.occupancies(4)[map_image.rgb_sums + map_image.alpha]
    cells = file.occupancies(3)[map_image.rgb_sums]
    if map_image.alpha is not None and file.mode == "scale":
        cells[map_image.alpha < 255] = UNKNOWN
    return cells


def decode_image(content: bytes) -> MapImage:
    """Raises ``ValueError``."""
    from PIL import Image

    too_large = f"the image is beyond the limit of {MAX_PIXELS:,} pixels; crop it"
    try:
        with warnings.catch_warnings(action="ignore"):
            image = Image.open(io.BytesIO(content), formats=_FORMATS)
            if image.width * image.height <= MAX_PIXELS:
                return _channels(image)
    except Image.DecompressionBombError:
        pass
    except Image.UnidentifiedImageError:
        raise ValueError("not a image; save the map as PGM or PNG") from None
    except Exception as error:  # Pillow's decoders raise many kinds
        raise ValueError(f"the image is damaged or cut short ({error}); save it again") from None
    raise ValueError(too_large)


def _channels(image: Any) -> MapImage:
    if image.mode.startswith("I"):  # 16 bits, which Pillow would clip and not scale
        levels = np.asarray(image).astype(np.uint32)
        greys, key = ((levels + 128) // 257).astype(np.uint8), image.info.get("transparency")
        if key is None:
            return MapImage(greys)
        return MapImage(greys, (levels != key) * np.uint8(255), greys.astype(np.uint16) * 3)
    has_alpha = image.has_transparency_data
    if image.mode in ("1", "L") and not has_alpha:
        return MapImage(np.asarray(image.convert("L")))
    image = image.convert("RGBA")
    rgb_sums = np.zeros((image.height, image.width), np.uint16)
    for channel in "RGB":
        rgb_sums += np.asarray(image.getchannel(channel))
    alpha = np.asarray(image.getchannel("A")) if has_alpha else None
    return MapImage(np.asarray(image.convert("L")), alpha, rgb_sums)


def encode_image(cells: Cells) -> bytes:
    """A PNG file."""
    from PIL import Image

    stream = io.BytesIO()
    Image.fromarray(cells).save(stream, "PNG", compress_level=3)
    return stream.getvalue()
