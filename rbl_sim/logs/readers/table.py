"""A log in a text table: commands and motion, scans, or detections with ground truth."""

import logging
import math
from pathlib import Path

import numpy as np

from rbl_sim.config.base import normalize_name
from rbl_sim.errors import InputError, unknown
from rbl_sim.formats.csv import read_table
from rbl_sim.logs.log import (
    MAX_VALUE,
    SIGNALS,
    Log,
    MatchedDetections,
    Points,
    Scans,
    Series,
    check_times,
    series,
    to_heading_frame,
    yaw_of,
)
from rbl_sim.logs.plausibility import ONE_TURN, check_pose
from rbl_sim.logs.readers.columns import Columns
from rbl_sim.logs.readers.options import Options
from rbl_sim.logs.readers.rays import make_scans
from rbl_sim.messages import Floats, Ints

_MAX_OTHERS = 1000
_QUATERNION = ("qx", "qy", "qz", "qw")


def read_table_log(path: Path, options: Options) -> Log:
    reader = _Reader(Columns(read_table(path), options))
    columns, robots = reader.columns, reader.groups("robot")
    own = None if options.only is None else reader.choose(robots, options.only)
    if columns.has("true_range") or columns.has("true_x") or columns.has("target_x", "range"):
        rows = np.arange(len(reader.times)) if own is None else robots[own]
        return Log(path, reader.sources, matches=reader.matches(rows))
    if own is None and len(robots) > 1:
        names = ", ".join(list(robots)[:20])
        raise InputError(f"{path}: the log holds several robots; choose with --only: {names}")
    rows = robots.pop(next(iter(robots)) if own is None else own)
    signals = {key: found for key in SIGNALS if (found := reader.series(rows, key))}
    pose = reader.pose(rows)
    if pose is None and columns.has("x", "y") and "yaw" not in options.mapping:
        message = f"{path}: x and y are not used, as no row has a yaw with them; see --map yaw=..."
        logging.getLogger(__name__).warning(message)
    if "speed" not in signals and pose and (vx := reader.series(rows, "vx")):
        vy, yaw = reader.series(rows, "vy"), pose.at(vx.times)[:, 2]
        forward = vx.values * np.cos(yaw) + (vy.at(vx.times) if vy else 0.0) * np.sin(yaw)
        signals["speed"] = Series(vx.times, forward)
    others = {name: reader.pose(rows) for name, rows in list(robots.items())[:_MAX_OTHERS]}
    scans = reader.scans(rows, options.fov) if options.scans is not False else None
    return Log(path, reader.sources, signals, pose, {n: p for n, p in others.items() if p}, scans)


class _Reader:
    def __init__(self, columns: Columns) -> None:
        self.columns, self.table = columns, columns.table
        self.sources = {"t": columns.heading("t")}
        self.times = columns.times()
        self._values: dict[str, Floats] = {}

    def values(self, key: str) -> Floats:
        if key not in self._values:
            self._values[key] = self.columns.values(key)
            self.sources[key] = self.columns.heading(key)
        return self._values[key]

    def groups(self, key: str) -> dict[str, Ints]:
        """The rows of each value in that column; with no such column, all rows."""
        if key not in self.columns:
            return {"": np.arange(len(self.times))}
        self.sources[key] = self.columns.heading(key)
        rows: dict[str, list[int]] = {}
        for row, text in enumerate(self.table.texts(self.columns.found[key])):
            rows.setdefault(normalize_name(text).removesuffix(".0").removesuffix(",0"), []).append(
                row
            )
        return {name: np.array(found) for name, found in rows.items()}

    def choose(self, robots: dict[str, Ints], wanted: str) -> str:
        """By the robot's column, or by a column ``name`` beside it."""
        if "robot" not in self.columns:
            raise self.table.error(0, "--only needs a column of robots; add --map robot=COLUMN")
        known = {name: name for name in robots}
        if (column := self.table.find("name")) is not None:
            known |= {
                normalize_name(self.table.rows[rows[0]][column]): n for n, rows in robots.items()
            }
        if normalize_name(wanted) not in known:
            raise InputError(f"{self.table.path}: --only: {unknown('robot', wanted, known)}")
        return known[normalize_name(wanted)]

    def series(self, rows: Ints, key: str) -> Series | None:
        return self._series(rows, self.values(key)) if key in self.columns else None

    def pose(self, rows: Ints) -> Series | None:
        if self.columns.has("x", "y", "yaw"):
            yaw = self.values("yaw")
        elif self.columns.has("x", "y", *_QUATERNION):
            yaw = yaw_of(*map(self.values, _QUATERNION))
        else:
            return None
        poses = np.column_stack([self.values("x"), self.values("y"), yaw])
        if pose := self._series(rows, poses):
            rows = rows[~np.isnan(poses[rows]).any(axis=1)]
            check_pose(self.table.path, self.times[rows], poses[rows])
        return pose

    def scans(self, rows: Ints, fov: float | None) -> Scans | None:
        if (ranges := self.columns.rays()) is None:
            return None
        self.sources["ranges"] = f"{ranges.shape[1]} columns"
        if not len(rows := rows[~np.isnan(ranges[rows]).all(axis=1)]):
            return None
        self._check_times(rows)

        def first(key: str, default: float) -> float:
            return float(self.values(key)[rows[0]]) if key in self.columns else default

        angles = None
        if self.columns.has("angle_min", "angle_increment"):
            angles = first("angle_min", 0) + first("angle_increment", 0) * np.arange(len(ranges.T))
        limits = first("range_min", 0.0), first("range_max", math.inf)
        times, pace = self.times[rows], first("time_increment", 0.0)
        return make_scans(self.table.path, times, ranges[rows], angles, limits, fov, pace)

    def matches(self, rows: Ints) -> MatchedDetections:
        seen, truth = self._seen(), self._truth()
        pairs = np.zeros(len(self.times), np.int64)
        for key in ("robot", "target"):
            pairs *= len(groups := self.groups(key))
            for number, members in enumerate(groups.values()):
                pairs[members] += number
        order = rows[np.argsort(pairs[rows], kind="stable")]
        for members in np.split(order, np.flatnonzero(np.diff(pairs[order])) + 1):
            self._check_times(members)
        blank = np.isnan(seen[rows]) | np.isnan(truth[rows])
        if blank.any():
            line = self.table.lines[rows[np.argmax(blank)]]
            message = f"{self.table.path}:{line}: left out {blank.sum()} row(s) with no number"
            logging.getLogger(__name__).warning(message)
        rows = rows[~blank]
        for row in rows[np.maximum(abs(seen[rows]), abs(truth[rows])) > MAX_VALUE][:1]:
            raise self.table.error(row, f"a value is not finite, or beyond {MAX_VALUE:g}")
        delays = None
        if "arrived" in self.columns:
            self.sources["arrived"] = self.columns.heading("arrived")
            delays = (self.columns.times("arrived") - self.times)[rows]
        return MatchedDetections.ordered(
            self.times[rows], pairs[rows], seen[rows], truth[rows], delays
        )

    def _points(self, x: str, y: str) -> Points:
        return self.values(x) + 1j * self.values(y)

    def _polar(self, distance: str, bearing: str) -> Points:
        """A sensor of ranges alone has all its targets straight ahead."""
        return self.values(distance) * np.exp(
            1j * (self.values(bearing) if bearing in self.columns else 0)
        )

    def _seen(self) -> Points:
        if "range" in self.columns:
            if "bearing" in self.columns and np.mean(abs(self.values("bearing")) > ONE_TURN) > 0.05:
                fix = "add --map 'bearing=COLUMN*0.0174533', and the same for the true one"
                raise InputError(f"{self.table.path}: the bearings look like degrees; {fix}")
            return self._polar("range", "bearing")
        for keys in (("seen_x", "seen_y"), ("x", "y")):
            if self.columns.has(*keys):
                return self._points(*keys)
        raise self._unmapped("what was detected", "range and bearing, or seen_x and seen_y")

    def _truth(self) -> Points:
        has, has_bearings = (
            self.columns.has,
            "range" not in self.columns or "bearing" in self.columns,
        )
        if has("true_range", "true_bearing") and has_bearings:
            return self._polar("true_range", "true_bearing")
        if has("true_x", "true_y"):
            truth = self._points("true_x", "true_y")
        elif has("target_x", "target_y", "x", "y", "yaw"):
            poses = np.column_stack([self.values(key) for key in ("x", "y", "yaw")])
            truth = to_heading_frame(self._points("target_x", "target_y"), poses)
        elif has("true_range") and not has_bearings:
            truth = self.values("true_range") + 0j
        else:
            raise self._unmapped(
                "the ground truth", "true_range and true_bearing, or true_x and true_y"
            )
        return truth if has_bearings else np.abs(truth) + 0j

    def _unmapped(self, what: str, keys: str) -> InputError:
        return InputError(f"{self.table.path}: no columns hold {what}; give --map for {keys}")

    def _check_times(self, rows: Ints) -> None:
        check_times(self.times[rows], lambda index, text: self.table.error(rows[index], text))

    def _series(self, rows: Ints, values: Floats) -> Series | None:
        """Empty cells are passed over, as where topics with their own rates share a table."""
        rows = rows[~np.isnan(values[rows]).reshape(len(rows), -1).any(axis=1)]
        if not len(rows):
            return None
        return series(self.times[rows], values[rows], lambda i, why: self.table.error(rows[i], why))
