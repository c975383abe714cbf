"""Read a ROS occupancy map, a YAML file and its picture, as the Nav2 map server does."""

import io
import logging
import warnings
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, model_validator

from rbl_sim.config.base import BadKey, Settings, Text, fold
from rbl_sim.config.decoding import read_bytes
from rbl_sim.config.document import read_document
from rbl_sim.config.files import find_file
from rbl_sim.config.quantities import Angle, Chance, Coordinate, quantity
from rbl_sim.errors import InputError, unknown

FREE, OCCUPIED, UNKNOWN = 0, 100, 255  # as in nav_msgs/OccupancyGrid, whose -1 is this byte
MAX_PIXELS, MAX_BYTES = 64_000_000, 256 << 20

Cells = NDArray[np.uint8]  # (rows, columns) of those values or between, the top row first
Resolution = Annotated[float, quantity("length", least=0.001, most=10)]
Pose = tuple[Coordinate, Coordinate, Angle]

_FORMATS = ("PPM", "PNG", "BMP", "JPEG")  # Pillow's PPM includes PGM


class MapFile(Settings):
    """The map server's YAML file."""

    image: Text
    resolution: Resolution  # m, the side of a cell
    origin: Pose  # of the picture's lower left corner
    negate: bool
    occupied_thresh: Chance
    free_thresh: Chance
    mode: Annotated[Literal["trinary", "scale", "raw"], BeforeValidator(fold)] = "trinary"

    @model_validator(mode="after")
    def _thresholds_are_in_order(self) -> Self:
        if self.mode != "raw" and self.free_thresh > self.occupied_thresh:
            raise BadKey("is above occupied_thresh; swap the two", "free_thresh")
        return self

    def occupancies(self) -> Cells:
        """(256,) what each grey stands for. The server compares in single precision."""
        greys = np.arange(256)
        if self.mode == "raw":
            return np.where(greys <= OCCUPIED, greys, UNKNOWN).astype(np.uint8)
        shades = greys.astype(np.float32) / 255
        shares = shades if self.negate else 1 - shades
        free, occupied = np.float32(self.free_thresh), np.float32(self.occupied_thresh)
        values = np.full(256, float(UNKNOWN))
        if self.mode == "scale" and occupied > free:
            values = np.floor((shares - free) / (occupied - free) * 100 + 0.5)
        values[shares >= occupied] = OCCUPIED
        values[shares <= free] = FREE
        return values.astype(np.uint8)


def read_map_file(path: Path) -> tuple[MapFile, Path]:
    """The YAML file, and where its picture is."""
    if path.suffix.lower() in (".pgm", ".png", ".bmp", ".jpg", ".jpeg"):
        raise InputError(f"{path} is a picture; name the map's YAML file, which gives its scale")
    document, log = read_document(path), logging.getLogger(__name__)
    known = {key: value for key, value in document.data.items() if key in MapFile.model_fields}
    file = document.validate(MapFile, known)
    for key in [key for key in document.data if key not in known][:5]:  # the server ignores them
        log.warning(document.error((key,), f"ignored: {unknown('key', key, MapFile.model_fields)}"))
    try:
        return file, find_file(file.image, path.parent)
    except InputError as error:
        beside = path.parent / file.image.replace("\\", "/").rpartition("/")[2]
        if beside.name not in {one.name for one in path.parent.iterdir() if one.is_file()}:
            raise document.error(("image",), str(error)) from None
    log.warning(document.error(("image",), f"{file.image} does not exist, so {beside} is read"))
    return file, beside


def read_cells(file: MapFile, picture: Path) -> Cells:
    content = read_bytes(picture, MAX_BYTES)
    try:
        greys, clear = decode_picture(content)
    except ValueError as error:
        raise InputError(f"{picture}: {error}") from None
    cells = file.occupancies()[greys]
    if clear is not None and file.mode != "raw":
        cells[clear] = UNKNOWN
    return cells


def decode_picture(content: bytes) -> tuple[Cells, NDArray[np.bool_] | None]:
    """Its greys, and which pixels are not opaque if any can be. Raises ``ValueError``."""
    from PIL import Image

    too_large = f"the picture is beyond the limit of {MAX_PIXELS:,} pixels; crop it"
    try:
        with warnings.catch_warnings(action="ignore"):
            image = Image.open(io.BytesIO(content), formats=_FORMATS)
            if image.width * image.height <= MAX_PIXELS:
                return _greys(image)
    except Image.DecompressionBombError:
        pass
    except Image.UnidentifiedImageError:
        raise ValueError("not a picture; save the map as PGM or PNG") from None
    except Exception as error:  # Pillow's decoders raise many kinds
        raise ValueError(f"the picture is damaged or cut short ({error}); save it again") from None
    raise ValueError(too_large)


def _greys(image: Any) -> tuple[Cells, NDArray[np.bool_] | None]:
    if image.mode.startswith("I"):  # 16 bits, which Pillow would clip and not scale
        levels = np.asarray(image).astype(np.uint32)
        key = image.info.get("transparency")
        return ((levels + 128) // 257).astype(np.uint8), None if key is None else levels == key
    if not image.has_transparency_data:
        return np.asarray(image.convert("L")), None
    image = image.convert("RGBA")
    return np.asarray(image.convert("L")), np.asarray(image.getchannel("A")) < 255


def encode_picture(cells: Cells) -> bytes:
    """A PNG file."""
    from PIL import Image

    stream = io.BytesIO()
    Image.fromarray(cells).save(stream, "PNG", compress_level=3)
    return stream.getvalue()
