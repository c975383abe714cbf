"""Score a camera's detector against the ground truth, with errors that may be metres long."""

import math
from dataclasses import replace

import numpy as np

from rbl_sim.messages import RADIUS
from tests.perception.rig import (
    FLYING,
    bounds,
    crowd,
    disc,
    errors,
    moving,
    random_object,
    robot,
    robot_model,
    room,
)
from tests.perception.survey import Score

MARKER = {"detector": {"kind": "color", "ranging": "marker"}}
_SIX = tuple((0.3 * math.cos(a), 0.3 * math.sin(a), -0.03) for a in np.arange(6) * math.pi / 3)
HEXAROTOR = replace(robot_model("x500").body, leds=_SIX)


def _target(name, place, random):
    if name == "hexarotor":
        return replace(_target("x500", place, random), body=HEXAROTOR)
    return random_object(name, place.real, place.imag, random)


class BearingScore(Score):
    def __init__(self, factor):
        super().__init__()
        self.factor = factor

    def add(self, bodies, targets):
        """Pair by bearing, and by a range within a ``factor``: a large error is no miss."""
        self.frames += 1
        self.targets += len(targets)
        places, limits = bodies[:, :2] @ (1, 1j), bounds(bodies)
        pairs = []
        for j, target in enumerate(targets):
            true = complex(target.x, target.y)
            ratios = places / true
            beside = np.abs(np.angle(ratios)) * abs(true) < target.body.radius + 0.3
            close = np.abs(places - true) < target.body.radius + 0.3
            near = np.flatnonzero(
                close | (beside & (abs(np.log(ratios).real) < np.log(self.factor)))
            )
            pairs += [(abs(np.log(ratios[i]).real + 4j * np.angle(ratios[i])), i, j) for i in near]
        unpaired, free = set(range(len(bodies))), set(range(len(targets)))
        for _, i, j in sorted(pairs):
            if i in unpaired and j in free:
                unpaired.remove(i)
                free.remove(j)
                farther = abs(places[i]) - math.hypot(targets[j].x, targets[j].y)
                self.rows.append((*errors(bodies[i], targets[j]), farther, limits[i]))
        self.false_positives += len(unpaired)


class Survey:
    """The carrier moves at up to 1 m/s and 1 rad/s, and knows its tilt, as it does in a run."""

    def __init__(self, rig, seed):
        self.rig, self.random = rig, np.random.default_rng(seed)
        self.factor = {"rgbd": 1.0, "camera": 1.3, "uvdar": 2.0}[rig.settings.kind]
        self.origin = complex(*rig.settings.mount.position[:2])

    def look(self, targets):
        rig, random = self.rig, self.random
        roll, pitch = random.normal(0, 0.08, 2) if rig.carrier in FLYING else (0.0, 0.0)
        rig.motion = moving(robot(rig.carrier, 0, 0), 1.0, random).motion
        rig.sensor = rig.settings.build(0, int(random.integers(2**62)))
        return rig.see(targets, roll, pitch)[0]

    def in_view(self, target, wholly=True):
        offset = complex(target.x, target.y) - self.origin
        half = math.asin(min(target.body.radius / abs(offset), 1))
        return (
            abs(np.angle(offset)) + (half if wholly else -half)
            < self.rig.settings.horizontal_fov / 2
        )

    def alone(self, name, near, far, trials):
        """One target, wholly within the view's width, its centre ``near`` to ``far`` away."""
        score, half = BearingScore(self.factor), self.rig.settings.horizontal_fov / 2
        while score.frames < trials:
            distance, bearing = self.random.uniform((near, -half), (far, half))
            target = _target(name, self.origin + distance * np.exp(1j * bearing), self.random)
            if distance > target.body.radius + 0.3 and self.in_view(target):
                score.add(self.look([target]), [target])
        return score.metrics

    def half_hidden(self, name, near, far, trials):
        """One target behind a post, whose edge lies on the line to its centre."""
        score, random = BearingScore(self.factor), self.random
        for _ in range(trials):
            distance, ahead = random.uniform(near, far), np.exp(1j * random.uniform(-0.2, 0.2))
            spot = self.origin + complex(distance / 2, random.choice((-0.15, 0.15))) * ahead
            target = _target(name, self.origin + distance * ahead, random)
            bodies = self.look([target, disc(0.15, spot.real, spot.imag, 2.5)])
            is_post = (np.abs(bodies[:, :2] @ (1, 1j) - spot) < 0.3) & (bodies[:, RADIUS] < 0.25)
            score.add(bodies[~is_post], [target])
        return score.metrics

    def crowded(self, names, count, trials):
        """In a walled room of 8 m. Recall counts all that reach into the view, hidden or not."""
        score, shown = BearingScore(self.factor), 0
        for _ in range(trials):
            targets = crowd(names, count, 3.3, self.random)
            score.add(self.look(targets + room(4.0)), targets)
            shown += sum(self.in_view(target, wholly=False) for target in targets)
        score.targets = shown
        return score.metrics
