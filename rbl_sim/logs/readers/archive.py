"""Scans in a NumPy archive (.npz). Nothing in it is unpickled."""

import math
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from rbl_sim.config.base import normalize_name
from rbl_sim.errors import InputError, unknown
from rbl_sim.logs.log import MAX_RANGES, MAX_VALUE, Log, check_times, series
from rbl_sim.logs.readers.options import Options, Source
from rbl_sim.logs.readers.rays import make_scans
from rbl_sim.messages import Floats

_NAMES = {
    "t": ("t", "time", "times", "stamps", "timestamps"),
    "ranges": ("ranges", "scans"),
    "angles": ("angles",),
    "range_min": ("range_min",),
    "range_max": ("range_max",),
    "pose": ("pose", "poses", "odom"),
    "labels": ("labels", "people"),
}


def read_archive(path: Path, options: Options) -> Log:
    options.check_keys(_NAMES, "an archive")
    arrays, sources = _arrays(path, options)

    def need(holds: object, key: str, shape: str) -> None:
        if not holds:
            found = f"has the shape {arrays[key].shape}" if key in arrays else "is missing"
            raise InputError(f"{path}: the array '{key}' {found}; it must hold {shape}")

    def error(index: int, message: str) -> InputError:
        return InputError(f"{path}: scan {index}: {message}")

    need("ranges" in arrays and arrays["ranges"].ndim == 2, "ranges", "scans × rays, in m")
    count = len(arrays["ranges"])
    need(count and "t" in arrays and arrays["t"].shape == (count,), "t", "a time per scan, in s")
    times, limits = arrays["t"].astype(float), [0.0, math.inf]
    check_times(times, error)
    for index, key in enumerate(("range_min", "range_max")):
        if key in arrays:
            need(arrays[key].size == 1, key, "one number")
            limits[index] = float(arrays[key].item())
    angles = arrays["angles"].astype(float) if "angles" in arrays else None
    scans = make_scans(path, times, arrays["ranges"], angles, (limits[0], limits[1]), options.fov)
    pose = None
    if "pose" in arrays:
        need(arrays["pose"].shape == (count, 3), "pose", "x, y and yaw for each scan")
        pose = series(times, arrays["pose"], error)
    if (labels := arrays.get("labels")) is not None and labels.size:
        fits = labels.ndim == 2 and labels.shape[1] == 4 and (abs(labels) < MAX_VALUE).all()
        fits = fits and labels[:, 0].min() >= 0 and labels[:, 0].max() < count
        need(fits, "labels", "rows of a scan's index, an id, x and y")
        scans = replace(scans, labels=labels.astype(float))
    return Log(path, sources, pose=pose, scans=scans)


def _arrays(path: Path, options: Options) -> tuple[dict[str, Floats], dict[str, str]]:
    arrays, sources = {}, {}
    try:
        with zipfile.ZipFile(path) as archive:
            members = {
                normalize_name(name).removesuffix(".npy"): name for name in archive.namelist()
            }
            for key, names in _NAMES.items():
                guess = Source(next((name for name in names if name in members), ""))
                if not (source := options.mapping.get(key, guess)).name:
                    continue
                if normalize_name(source.name) not in members:
                    raise InputError(f"{path}: {unknown('array', source.name, members)}")
                values = _array(path, archive, members[normalize_name(source.name)])
                arrays[key] = values * source.scale + source.offset if source.scale else values
                sources[key] = f"'{source.name}'"
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib and NumPy's header parser each have their own
        raise InputError(f"{path}: not a readable .npz file: {error}") from None
    return arrays, sources


def _array(path: Path, archive: zipfile.ZipFile, member: str) -> Floats:
    """Its header is checked before memory is allocated."""
    form = np.lib.format
    with archive.open(member) as file:
        is_first = form.read_magic(file) == (1, 0)
        shape, _, kind = (form.read_array_header_1_0 if is_first else form.read_array_header_2_0)(
            file
        )
    if kind.kind not in "fiu":
        raise InputError(f"{path}: '{member}' must hold plain numbers; objects are never loaded")
    if math.prod(shape) > MAX_RANGES:
        raise InputError(f"{path}: '{member}' is beyond the limit of {MAX_RANGES:,} numbers")
    with archive.open(member) as file:
        values: Floats = form.read_array(file, allow_pickle=False)
    return values if kind == np.float32 else values.astype(float)
