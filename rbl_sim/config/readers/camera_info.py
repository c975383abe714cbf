"""Read a ROS camera calibration into the keys of a camera."""

import logging
import math
import re
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from rbl_sim.config.base import Name, Settings, normalize_name
from rbl_sim.config.files import find_file
from rbl_sim.config.readers.document import Document, parse_document
from rbl_sim.config.units import Number, integer
from rbl_sim.errors import InputError, unknown
from rbl_sim.formats.text import read_text

CAMERA_INFO = "camera_info"  # the key of a sensor that names such a file
PLAIN_CAMERA = "imx219"  # whose rate and noise a bare calibration takes

_MAX_IMAGE_SIZE = 2560, 1600  # px, of a simulated image
_MAX_FIT_ERROR = 1.0  # px, of a lens model that replaces another; chosen by hand
_COEFFICIENT_COUNTS = {
    "plumb_bob": (5, 4, 0),
    "rational_polynomial": (8, 12, 14),
    "equidistant": (4,),
}
_SYNONYMS = {  # the names in a calibration file, and in a printed sensor_msgs/CameraInfo
    "image_width": "width",
    "image_height": "height",
    "camera_matrix": "k",
    "distortion_coefficients": "d",
}


_Pixels = Annotated[int, integer(0, 20_000)]


class Region(Settings):
    """The part of the calibrated image that the camera sends. Zeros stand for all of it."""

    x_offset: _Pixels = 0
    """The first column."""
    y_offset: _Pixels = 0
    """The first row."""
    width: _Pixels = 0
    """The number of columns."""
    height: _Pixels = 0
    """The number of rows."""
    do_rectify: bool = False
    """Accepted and ignored, because a simulated camera gives raw images."""


class Calibration(Settings):
    """A ROS calibration file, or a printed ``sensor_msgs/CameraInfo``."""

    image_width: Annotated[int, integer(2, 20_000)]
    """The width of the calibrated image in pixels."""
    image_height: Annotated[int, integer(2, 20_000)]
    """The height of the calibrated image in pixels."""
    camera_matrix: tuple[Number, ...]
    """The intrinsic matrix K in pixels, row by row."""
    distortion_model: Name = "plumb_bob"
    """``plumb_bob``, ``rational_polynomial`` or ``equidistant``."""
    distortion_coefficients: tuple[Number, ...]
    """The coefficients of that model, in OpenCV's order."""
    roi: Region = Region()
    """The region of interest."""
    binning_x: _Pixels = 0
    """The horizontal binning factor. Both 0 and 1 mean no binning."""
    binning_y: _Pixels = 0
    """The vertical binning factor. Both 0 and 1 mean no binning."""


def is_camera_info(path: Path) -> bool:
    """Whether it has the keys of a calibration, which no sensor's file has."""
    keys = r"(?i)\b(image_width|distortion_model|distortion_coefficients)[\"']?\s*:"
    return bool(re.search(keys, re.sub(r"#.*", "", read_text(path))))


def calibrated(block: dict[str, Any], kind: Any, folder: Path) -> dict[str, Any]:
    """Return a sensor's keys, with the parameters of its ``camera_info`` file as their defaults."""
    own = {key: value for key, value in block.items() if key != CAMERA_INFO}
    if block.get(CAMERA_INFO) is None:
        return own
    return (
        _camera_parameters(find_file(str(block[CAMERA_INFO]), folder), normalize_name(kind), own)
        | own
    )


def _camera_parameters(path: Path, kind: str, block: dict[str, Any]) -> dict[str, Any]:
    """The lens and the image's size."""
    if kind not in ("camera", "rgbd"):
        raise InputError(f"a calibration fits the kinds 'camera' and 'rgbd', and not '{kind}'")
    document = parse_document(re.sub(r"\A%YAML:.*", "", read_text(path)), str(path))  # OpenCV's
    camera = _cropped(_calibration(document), document)
    size = width, height = camera.image_width, camera.image_height
    fx, _, cx, _, fy, cy = camera.camera_matrix[:6]
    parameters: dict[str, Any] = _image_size(
        size, max(camera.binning_x, camera.binning_y, 1), block
    )
    if kind == "camera":
        lens = {"camera_matrix": [fx, fy, cx, cy], "distortion": _plumb_bob(camera, document)}
        return parameters | lens | {"calibrated_size": list(size)}
    if any(camera.distortion_coefficients) or abs(cx - (width - 1) / 2) > 0.01 * width:
        logging.getLogger(__name__).warning(
            f"{path}: an rgbd camera is a pinhole that is centred from side to side, so the "
            "distortion and cx are left out"
        )
    elevation = [math.atan((cy + 0.5 - height) / fy), math.atan((cy + 0.5) / fy)]
    return parameters | {"fov": 2 * math.atan(width / (2 * fx)), "elevation": elevation}


def _calibration(document: Document) -> Calibration:
    data = document.data if isinstance(document.data, dict) else {}
    keys = {key: data.get(key, data.get(_SYNONYMS.get(key))) for key in Calibration.model_fields}
    keys = {
        key: one.get("data", one) if isinstance(one, dict) else one for key, one in keys.items()
    }
    camera = document.validate(Calibration, {k: v for k, v in keys.items() if v is not None})
    matrix, model = camera.camera_matrix, camera.distortion_model
    if len(matrix) != 9 or matrix[3] or matrix[6:] != (0, 0, 1) or min(matrix[0], matrix[4]) < 1:
        problem = "must hold [fx, 0, cx, 0, fy, cy, 0, 0, 1] in pixels; calibrate the camera"
        raise document.error(("camera_matrix",), problem)
    if abs(matrix[1]) * camera.image_height / matrix[4] > 2 * _MAX_FIT_ERROR:
        raise document.error(("camera_matrix",), "has skew; calibrate the camera without it")
    if model not in _COEFFICIENT_COUNTS:
        raise document.error(("distortion_model",), unknown("model", model, _COEFFICIENT_COUNTS))
    if len(camera.distortion_coefficients) not in _COEFFICIENT_COUNTS[model]:
        expected, found = _COEFFICIENT_COUNTS[model][0], len(camera.distortion_coefficients)
        problem = f"{model} takes {expected} numbers, not {found}"
        raise document.error(("distortion_coefficients",), problem)
    if any(camera.distortion_coefficients[8:]):
        problem = "has thin-prism or tilt terms; calibrate the camera without them"
        raise document.error(("distortion_coefficients",), problem)
    return camera


def _cropped(camera: Calibration, document: Document) -> Calibration:
    """As if it had been calibrated on its region of interest."""
    roi, matrix = camera.roi, list(camera.camera_matrix)
    width, height = roi.width or camera.image_width, roi.height or camera.image_height
    if roi.x_offset + width > camera.image_width or roi.y_offset + height > camera.image_height:
        raise document.error(("roi",), "must lie within the image")
    matrix[2], matrix[5] = matrix[2] - roi.x_offset, matrix[5] - roi.y_offset
    size = {"image_width": width, "image_height": height}
    return camera.model_copy(update=size | {"camera_matrix": tuple(matrix)})


def _image_size(calibrated: tuple[int, int], binning: int, block: dict[str, Any]) -> dict[str, int]:
    """The binned size, or one of its shape that has the block's width or height."""
    shrinks = (
        math.ceil(side / limit) for side, limit in zip(calibrated, _MAX_IMAGE_SIZE, strict=True)
    )
    scale = 1 / max(binning, *shrinks)
    for key, side in zip(("width", "height"), calibrated, strict=True):
        if isinstance(block.get(key), int):
            scale = block[key] / side
    return {"width": round(scale * calibrated[0]), "height": round(scale * calibrated[1])}


def _plumb_bob(camera: Calibration, document: Document) -> list[float]:
    """k1, k2, p1, p2 and k3. Another model's radial part is fitted over the image."""
    given = [*camera.distortion_coefficients, *[0.0] * 8]
    rational = camera.distortion_model != "equidistant"
    if rational and not any(given[5:]):
        return given[:5]
    fx, _, cx, _, fy, cy = camera.camera_matrix[:6]
    corner = math.hypot(
        max(cx, camera.image_width - cx) / fx, max(cy, camera.image_height - cy) / fy
    )
    angles = np.linspace(0, 1.5, 1500)[1:]  # rad off the axis
    slopes, series = np.tan(angles), np.polynomial.polynomial.polyval
    with np.errstate(all="ignore"):
        if rational:
            above, below = [1, *given[:2], given[4]], [1, *given[5:8]]
            radii = slopes * series(slopes**2, above) / series(slopes**2, below)
        else:
            radii = angles * series(angles**2, [1, *given[:4]])
    count, fit_error = int(np.argmax(~(radii < corner))) + 1, math.inf  # up to the farthest corner
    if count > 4 and np.isfinite(radii[:count]).all():
        powers, shifts = slopes[:count, None] ** [3, 5, 7], (radii - slopes)[:count]
        fit = np.linalg.lstsq(powers, shifts)[0]
        fit_error = np.abs(powers @ fit - shifts).max() * max(fx, fy)
    if not fit_error <= _MAX_FIT_ERROR:
        raise document.error(
            ("distortion_model",),
            f"cameras use plumb_bob, which cannot match this lens within {_MAX_FIT_ERROR:g} px; "
            "calibrate with plumb_bob, or give the calibration of the rectified image",
        )
    k1, k2, k3 = fit.tolist()
    return [k1, k2, *(given[2:4] if rational else (0.0, 0.0)), k3]
