"""Raw sensor frames. They stay on disk, and are read one at a time.

The file is an ``.npz`` without pickles. ``index`` lists the frames in the order of their arrival,
and ``0``, ``1``, ... each hold one record, whose fields are those of a message and of a ``Frame``.
"""

from __future__ import annotations

import shutil
import tempfile
import weakref
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import IO, Any

import numpy as np

from rbl_sim.errors import InputError
from rbl_sim.messages import (
    DETECTION_SIZE,
    STATE_SIZE,
    BrightSpots,
    ColorImage,
    DepthImage,
    Floats,
    PointCloud,
    RawData,
    Scan,
)
from rbl_sim.runs.arrays import READ_ERRORS, read_array, require, require_table

KINDS = Scan, PointCloud, DepthImage, ColorImage, BrightSpots
MAX_FRAME_BYTES = 256 << 20

_INDEX = np.dtype(
    [("robot", "i4"), ("slot", "i4"), ("kind", "i4"), ("taken", "f8"), ("arrived", "f8")]
)
_ARRAYS = "state", "world_from_sensor", "detections", "obstacles"
_RESERVE = 200e6  # bytes that are left free on the disk


@dataclass(frozen=True, eq=False)
class Frame:
    """A frame that reached its robot's detector. Those from before the start have times below 0."""

    robot: int
    slot: int  # the sensor's index in its robot's ``sensors``
    taken: float  # s, the true time of the capture; the robot knows only ``data.stamp``
    arrived: float  # s
    data: RawData  # bit for bit what the detector was given
    state: Floats  # (STATE_SIZE,) its robot's true state when it was taken
    world_from_sensor: Floats  # (4, 4) the true pose then, with the mount's errors
    detections: Floats  # (n, DETECTION_SIZE) in the robot's heading frame
    obstacles: Floats  # (n, 2) m, likewise: the surface points of all else


class Frames:
    """All recorded frames, in the order of their arrival. The object owns and closes ``file``."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        weakref.finalize(self, file.close)
        self._archive = zipfile.ZipFile(file)
        self.index = self._read("index")  # (frames,) records: robot, slot, kind, taken, arrived
        require(self.index.dtype == _INDEX and self.index.ndim == 1)
        require(np.isin(self.index["kind"], range(len(KINDS))).all())
        require((self.index["robot"] >= 0).all())
        for name in ("taken", "arrived"):
            require_table(self.index[name], "f", None)

    @property
    def sensors(self) -> dict[tuple[int, int], type]:
        """The class of each recorded sensor's messages, by (robot, slot)."""
        rows = np.unique(self.index[["robot", "slot", "kind"]]).tolist()
        return {(robot, slot): KINDS[kind] for robot, slot, kind in rows}

    def latest(self, robot: int, slot: int, time: float) -> Frame | None:
        """Return a sensor's newest frame that had arrived by a time, or None.

        Args:
            robot: The robot's number.
            slot: The sensor's index in the robot's `sensors`.
            time: The simulated time, in s.
        """
        index = self.index
        matches = (index["robot"] == robot) & (index["slot"] == slot) & (index["arrived"] <= time)
        numbers = np.flatnonzero(matches)[::-1]
        return self[int(numbers[index["taken"][numbers].argmax()])] if len(numbers) else None

    def __len__(self) -> int:
        return len(self.index)

    def __iter__(self) -> Iterator[Frame]:
        return (self[number] for number in range(len(self)))

    def __getitem__(self, number: int) -> Frame:
        number = range(len(self))[number]
        robot, slot, kind, taken, arrived = self.index[number].tolist()
        try:
            record = self._read(str(number))
            values = {name: record[name] for name in record.dtype.names}
            arrays = [values.pop(name) for name in _ARRAYS]
            shapes = (STATE_SIZE,), (4, 4), (None, DETECTION_SIZE), (None, 2)
            for array, shape in zip(arrays, shapes, strict=True):
                require_table(array, "f", *shape)
            types = {field.name: str(field.type) for field in fields(KINDS[kind])}
            data = KINDS[kind](**{key: _restore(one, types[key]) for key, one in values.items()})
        except READ_ERRORS:
            raise InputError(f"{self._file.name} is damaged at frame {number}") from None
        return Frame(robot, slot, taken, arrived, data, *arrays)

    def save(self, path: Path) -> None:
        self._file.seek(0)
        with path.open("wb") as copy:
            shutil.copyfileobj(self._file, copy)

    def _read(self, name: str) -> Any:
        return read_array(self._archive, name, MAX_FRAME_BYTES)


def _restore(value: Any, annotation: str) -> Any:
    if annotation.startswith("tuple"):
        return tuple(value.tolist())
    return value if value.ndim else value.item()


class FrameWriter:
    """Streams frames into an anonymous file in ``folder``, so no file is ever left behind."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder or Path(tempfile.gettempdir())
        with self._reporting():
            self._file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
        self._archive = zipfile.ZipFile(self._file, "w", zipfile.ZIP_DEFLATED, compresslevel=1)
        self._index: list[tuple[int, int, int, float, float]] = []
        self._finished = False

    def add(self, frame: Frame) -> None:
        kind = next(i for i, one in enumerate(KINDS) if isinstance(frame.data, one))
        values = {field.name: getattr(frame.data, field.name) for field in fields(KINDS[kind])}
        values |= {name: getattr(frame, name) for name in _ARRAYS}
        arrays = {name: np.asarray(value) for name, value in values.items() if value is not None}
        layout = [(name, array.dtype, array.shape) for name, array in arrays.items()]
        with self._reporting():
            # Saving the run copies the file, so as much again must be free.
            if shutil.disk_usage(self._folder).free < self._file.tell() + _RESERVE:
                raise OSError(f"the disk is nearly full after {self._file.tell() / 1e6:.0f} MB")
            self._write(str(len(self._index)), np.array(tuple(arrays.values()), layout))
        self._index.append((frame.robot, frame.slot, kind, frame.taken, frame.arrived))

    def finish(self) -> Frames:
        with self._reporting():
            self._write("index", np.array(self._index, _INDEX))
            self._archive.close()
        self._finished = True
        return Frames(self._file)

    def close(self) -> None:
        """Discard the frames, unless ``finish`` has handed them on."""
        for part in () if self._finished else (self._archive, self._file):
            with suppress(OSError, ValueError):
                part.close()

    def _write(self, name: str, array: Any) -> None:
        with self._archive.open(f"{name}.npy", "w") as member:
            np.lib.format.write_array(member, array, allow_pickle=False)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"cannot record sensors in {self._folder}: {error.strerror or error}. "
                "Record fewer robots or a shorter run, or use another disk"
            ) from None
