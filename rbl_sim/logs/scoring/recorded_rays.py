"""A log's rays in the world frame, each at the time at which the lidar really measured it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rbl_sim.logs.log import Points, Series, position_of
from rbl_sim.logs.tracks import ScanDetections
from rbl_sim.messages import Floats, Ints


class SweepTiming(NamedTuple):
    sweep: float  # s from the smallest angle to the largest; negative for a clockwise sweep
    middle: float  # s from a scan's logged time to the true time of its middle ray

    @property
    def end(self) -> float:
        """s from a scan's logged time to the true time of its last ray."""
        return self.middle + abs(self.sweep) / 2


class Calibration(NamedTuple):
    """How a lidar really measures, as opposed to what its log and its stated mount say."""

    timing: SweepTiming
    range_bias: float = 0.0  # m
    mount_shift: complex = 0j  # m from the stated position to the true one, in the carrier's frame
    mount_yaw: float = 0.0  # rad from the stated direction to the true one


class WorldRays(NamedTuple):
    times: Floats  # s
    origins: Points  # m
    directions: Points  # of unit length
    ranges: Floats  # m; NaN for no return

    @property
    def returns(self) -> Points:
        return self.origins + self.ranges * self.directions


@dataclass(frozen=True)
class RecordedRays:
    """Rays in the carrier's frame. All arrays have the same shape."""

    carrier: Series
    stamps: Floats  # s, the logged time of each ray's scan
    phases: Floats  # from -0.5 at the smallest angle to 0.5 at the largest
    origins: Points  # m
    directions: Points  # of unit length
    ranges: Floats  # m; NaN for no return

    @staticmethod
    def of(found: ScanDetections, carrier: Series, max_scans: int) -> "RecordedRays":
        """(scans, rays), from at most ``max_scans`` evenly spread scans."""
        scans, count = found.scans, len(found.numbers)
        indices: Ints = np.arange(0, count, -(-count // max_scans))
        ranges = scans.ranges[found.numbers[indices]].astype(float)
        ranges[~scans.is_return(ranges)] = np.nan
        origins = found.in_heading(np.zeros(len(indices), complex), indices)
        ahead = found.in_heading(np.exp(1j * scans.angles)[:, None], indices) - origins
        stamps, phases, origins, directions = np.broadcast_arrays(
            found.times[indices, None],
            np.linspace(-0.5, 0.5, len(scans.angles)),
            origins[:, None],
            np.exp(1j * np.angle(ahead.T)),
        )
        return RecordedRays(carrier, stamps, phases, origins, directions, ranges)

    def select(self, mask: np.ndarray) -> "RecordedRays":
        arrays = self.stamps, self.phases, self.origins, self.directions, self.ranges
        return RecordedRays(self.carrier, *(one[mask] for one in arrays))

    def in_world(self, calibration: Calibration) -> WorldRays:
        timing, range_bias, mount_shift, mount_yaw = calibration
        times = self.stamps + (timing.middle + timing.sweep * self.phases)
        poses = self.carrier.at(times)
        turn = np.exp(1j * poses[..., 2])
        origins = position_of(poses) + (self.origins + mount_shift) * turn
        directions = self.directions * turn * np.exp(1j * mount_yaw)
        return WorldRays(times, origins, directions, self.ranges - range_bias)
