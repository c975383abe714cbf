"""Moving scenes, shown through a simulated lidar and its detector to a tracker."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from rbl_sim.config.interfaces import TrackerSettings
from rbl_sim.messages import BOUND, RADIUS
from rbl_sim.perception.tracking.tracker import Tracker
from tests.perception.rig import Rig, disc

ME = np.array([0])


class Snapshot(NamedTuple):
    """The tracks after one scan. Positions are complex numbers."""

    time: float
    ids: np.ndarray
    centres: np.ndarray
    radii: np.ndarray
    bounds: np.ndarray
    obstacles: np.ndarray

    def nearest(self, point):
        return abs(self.centres - point).argmin()

    def covers(self, point, radius):
        return (abs(self.centres - point) + radius <= self.radii + self.bounds).any()


def watch(scene, duration, rate=10, sensor="ust10lx"):
    """``scene(time)`` gives the objects. The lidar's robot stands at the origin."""
    rig, snapshots = Rig(sensor, "jetracer"), []
    tracker = Tracker([TrackerSettings()], [[rig.settings.detector]])
    for time in (np.arange(round(duration * rate)) / rate).tolist():
        data, state = rig.capture(scene(time))
        found = rig.detector.detect(data, state)
        tracker.update(ME, found, state[None], time, time)
        rows, ids = tracker.tracks(ME, time).values, tracker.records(0)["identity"]
        centres, obstacles = rows[:, :2] @ (1, 1j), found.obstacles.values @ (1, 1j)
        snapshots.append(Snapshot(time, ids, centres, rows[:, RADIUS], rows[:, BOUND], obstacles))
    return snapshots


def all_ids(snapshots):
    return {int(one) for snapshot in snapshots for one in snapshot.ids}


class Walker(NamedTuple):
    """Two legs that swing about a centre, which passes ``middle`` after 2 s."""

    middle: complex
    course: float  # rad
    speed: float  # m/s
    stride: float  # m between the legs along the course, at most
    phase: float = 0.0  # rad; at 0 the legs are side by side

    def centre(self, time):
        return self.middle + cmath.rect(self.speed * (time - 2), self.course)

    def feet(self, time):
        swing = math.sin(self.phase + math.pi * self.speed * time / self.stride)
        offset = complex(self.stride / 2 * swing, 0.09) * cmath.rect(1, self.course)
        return self.centre(time) + offset, self.centre(time) - offset

    def legs(self, time):
        return [disc(0.06, foot.real, foot.imag, 0.8) for foot in self.feet(time)]
