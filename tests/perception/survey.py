"""Score a detector against the ground truth, on lone targets, in crowds and on real scans."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from rbl_sim.messages import STATE_SIZE, Scan
from rbl_sim.perception.detectors.settings import ScanDetectorSettings
from tests.perception.rig import (
    FLYING,
    bounds,
    crowd,
    disc,
    errors,
    moving,
    random_object,
    robot,
    room,
)

LASER = Path(__file__).resolve().parents[3] / "shared/data/laser/general_tracking_moving_1.npz"


@dataclass
class Score:
    frames: int = 0
    targets: int = 0
    false_positives: int = 0
    rows: list = field(default_factory=list)  # centre error, radius error, range error, bound

    def add(self, bodies, targets):
        """Pair detections with targets, nearest first. One far from any free target is false."""
        self.frames += 1
        self.targets += len(targets)
        pairs = [
            (errors(body, target)[0], i, j)
            for i, body in enumerate(bodies)
            for j, target in enumerate(targets)
        ]
        unpaired, free, limits = set(range(len(bodies))), set(range(len(targets))), bounds(bodies)
        for distance, i, j in sorted(pairs):
            if i in unpaired and j in free and distance < targets[j].body.radius + 0.3:
                unpaired.remove(i)
                free.remove(j)
                farther = math.hypot(*bodies[i, :2]) - math.hypot(targets[j].x, targets[j].y)
                self.rows.append((*errors(bodies[i], targets[j]), farther, limits[i]))
        self.false_positives += len(unpaired)

    @property
    def metrics(self):
        centre, radius, farther, bound = np.reshape(self.rows or [[math.nan] * 4], (-1, 4)).T
        return SimpleNamespace(
            centre_rmse=math.sqrt(np.mean(centre**2)),
            radius_rmse=math.sqrt(np.mean(radius**2)),
            range_bias=farther.mean(),
            radius_bias=radius.mean(),
            recall=len(self.rows) / self.targets,
            false_positives=self.false_positives / self.frames,
            coverage=np.mean(centre - radius <= bound),
            bound=np.median(bound),
        )


def _look(rig, targets, random, speed=0.0, scenery=(), tilt=0.08):
    """Flying carriers tilt. The detector's tilt estimate is up to 1° off.

    With a ``speed``, the carrier and the targets move, and each frame is from another unit of the
    sensor, with a bias and a mounting error of its own.
    """
    roll, pitch = random.normal(0, tilt, 2) if rig.carrier in FLYING else (0.0, 0.0)
    if speed:
        targets = [moving(target, speed, random) for target in targets]
        rig.motion = moving(robot(rig.carrier, 0, 0), speed, random).motion
        rig.sensor = rig.settings.build(0, int(random.integers(2**62)))
    return rig.see([*targets, *scenery], roll, pitch, np.radians(random.uniform(-0.7, 0.7, 2)))[0]


def alone(rig, name, near, far, trials, seed=0, speed=0.0, tilt=0.08):
    """One target at a time, wholly in view, its centre ``near`` to ``far`` from the sensor."""
    random, score = np.random.default_rng(seed), Score()
    fov, (x, y, _) = rig.settings.horizontal_fov, rig.settings.mount.position
    while score.frames < trials:
        distance, bearing = random.uniform(near, far), random.uniform(-fov / 2, fov / 2)
        place = x + distance * math.cos(bearing), y + distance * math.sin(bearing)
        target = random_object(name, *place, random)
        half = math.asin(min(target.body.radius / distance, 1))
        if distance > target.body.radius + 0.3 and (fov > 6.28 or abs(bearing) + half < fov / 2):
            score.add(_look(rig, [target], random, speed, tilt=tilt), [target])
    return score.metrics


def half_hidden(rig, name, near, far, trials, seed=0, speed=0.0):
    """One target behind a post that is not scored, whose edge is on the line to its centre."""
    random, score = np.random.default_rng(seed), Score()
    for _ in range(trials):
        distance, ahead = random.uniform(near, far), np.exp(1j * random.uniform(-0.3, 0.3))
        origin = complex(*rig.settings.mount.position[:2])
        place = origin + distance * ahead
        spot = origin + complex(distance / 2, random.choice((-0.25, 0.25))) * ahead
        target, post = (
            random_object(name, place.real, place.imag, random),
            disc(0.25, spot.real, spot.imag, 2.5),
        )
        bodies = _look(rig, [target], random, speed, [post])
        score.add(bodies[np.abs(bodies[:, :2] @ (1, 1j) - spot) > 0.25], [target])
    return score.metrics


def crowded(rig, names, count, trials, seed=0, speed=0.0):
    """``count`` targets in a walled room of 8 m. Recall counts hidden ones too."""
    random, score, in_view = np.random.default_rng(seed), Score(), 0
    for _ in range(trials):
        targets = crowd(names, count, 3.3, random)
        score.add(_look(rig, targets, random, speed, room(4.0)), targets)
        for target in targets:
            x, y = target.x - rig.settings.mount.position[0], target.y
            half = math.asin(min(target.body.radius / math.hypot(x, y), 1))
            in_view += abs(math.atan2(y, x)) - half < rig.settings.fov / 2
    score.targets = in_view
    return score.metrics


def real_scans(path=LASER, noise=0.02):
    """The bodies in each recorded scan, the scans, and the labels (scan, person, x, y)."""
    log = dict(np.load(path))
    detector = ScanDetectorSettings().build(SimpleNamespace(band=(0.0, 0.3)))
    limits = float(log["range_min"]), float(log["range_max"])
    scans = [Scan(0.0, np.eye(4), log["angles"], row, *limits, noise) for row in log["ranges"]]
    found = [detector.detect(scan, np.zeros(STATE_SIZE)).bodies.table(0) for scan in scans]
    return found, scans, log["people"]


def people_found(found, people):
    """The share of labelled people with a body within 0.3 m."""
    gaps = [np.hypot(*(found[int(scan)][:, :2] - place).T) for scan, _, *place in people]
    return np.mean([(gap <= 0.3).any() for gap in gaps])
