"""Validate a fitted sensor: simulate it as an oracle on the logged scenes."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from rbl_sim.config.catalogue import disc_body
from rbl_sim.logs.calibration.sensor_errors import FrameTiming, band_edges, polar_errors
from rbl_sim.logs.log import MatchedDetections, position_of
from rbl_sim.messages import STATE_SIZE, Floats, X, Y
from rbl_sim.sensing.oracle.sensor import Oracle
from rbl_sim.sensing.scene import Scene
from rbl_sim.sensing.settings import OracleSettings

_MAX_SAMPLES = 2_000_000


@dataclass(frozen=True)
class SensorCheck:
    real: MatchedDetections
    simulated: list[MatchedDetections]  # the same scenes, by sensors with different seeds

    def bands(self, edges: Floats | None = None) -> list[dict[str, Any]]:
        """Standard deviations of range (m) and bearing (rad), real and simulated."""
        ranges = np.maximum(abs(self.real.truth), 1e-3)
        real = polar_errors(self.real.seen, self.real.truth)
        simulated = np.array([polar_errors(one.seen, one.truth) for one in self.simulated])
        rows = []
        for low, high in pairwise(band_edges(ranges) if edges is None else edges):
            inside = (ranges >= low) & (ranges < high)
            rows.append(
                {
                    "from": float(max(low, ranges.min())),
                    "to": float(min(high, ranges.max())),
                    "count": int(inside.sum()),
                    "range_sigma": float(real[0, inside].std()),
                    "simulated_range_sigma": float(simulated[:, 0, inside].std()),
                    "bearing_sigma": float((real[1] / ranges)[inside].std()),
                    "simulated_bearing_sigma": float((simulated[:, 1] / ranges)[:, inside].std()),
                }
            )
        return rows

    def correlations(self) -> tuple[float | None, float | None]:
        """Of range errors one frame apart: real, and simulated."""
        frame_timing = FrameTiming(self.real)
        real, *simulated = (
            frame_timing.correlation(abs(one.seen) - abs(one.truth))
            for one in (self.real, *self.simulated)
        )
        known = [value for value in simulated if value is not None]
        return real, float(np.mean(known)) if known else None


def check_sensor(keys: dict[str, Any], real: MatchedDetections, copies: int = 40) -> SensorCheck:
    """Simulate ``copies`` sensors. Each target is at its true position, and is never missed."""
    settings = OracleSettings.model_validate(keys)
    settings = settings.model_copy(update={"range": 1e5, "fov": math.tau, "miss_probability": 0.0})
    frame_timing, copies = (
        FrameTiming(real),
        int(np.clip(_MAX_SAMPLES // len(real.times), 1, copies)),
    )
    oracle = Oracle([settings] * copies, np.zeros(copies, np.int64), np.arange(copies))
    scene = Scene([disc_body(0.1, 1.0)] * 2, np.zeros((2, STATE_SIZE)), 2)
    steps = np.clip(np.round(frame_timing.gaps * (settings.rate or 1)), 1, 100_000)
    rows, seen = np.arange(copies), np.empty((len(steps), copies), complex)
    for index, (frame, truth) in enumerate(
        zip(np.cumsum(steps), frame_timing.truth_before(settings.unstamped_latency), strict=True)
    ):
        scene.states[1, X], scene.states[1, Y] = truth.real, truth.imag
        found = oracle.capture(scene, rows, np.full(copies, int(frame)))
        seen[index] = position_of(found.bodies.values)
    return SensorCheck(real, [replace(real, seen=column) for column in seen.T])
