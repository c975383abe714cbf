"""What one robot believed of another body at a control step, against the truth.

Points in the plane are complex numbers, in the true world frame. A belief is carried there by its
robot's true pose, so an error in that robot's own position does not count.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from rbl_sim.config.schema.people import is_present
from rbl_sim.messages import AGE, RADIUS, TRACK_VX, TRACK_VY, YAW, Floats, X, Y
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.studies.explain.replay import Decision, Log

_NEAR = 0.5  # m from a body, within which a belief is taken to be of it


@dataclass(frozen=True)
class Sighting:
    """The errors are in m, and positive where they make the gap look wider than it is."""

    gap: float  # m, the true clearance
    towards: complex  # the unit vector to the other body
    believed_gap: float = math.inf  # with padding, and without the margin; inf if not seen
    believed_towards: complex = 0j
    age: float | None = None  # s since the data behind it was truly taken
    position_error: float = 0.0
    radius_error: float = 0.0
    stale_data: float = 0.0


def spot(row: Floats) -> complex:
    return complex(row[X], row[Y])


class Observer:
    """``robot`` looking at body ``other``."""

    def __init__(self, scenario: Scenario, log: Log, robot: int, other: int) -> None:
        self._log, self._robot, self._other, self._rate = log, robot, other, scenario.physics_rate
        self._me = scenario.robots[robot]
        radii = [r.radius for r in scenario.robots] + [p.radius for p in scenario.settings.people]
        self._radius = radii[other] if other < len(radii) else 0.0
        self._obstacle = scenario.obstacles[other - len(radii)] if other >= len(radii) else None
        bands = [r.band for r in scenario.robots] + [p.body.band for p in scenario.settings.people]
        low, high = self._me.band
        self._peers = [
            index
            for index, band in enumerate(bands)
            if index != robot and band[0] <= high and band[1] >= low
        ]

    def truth(self, step: int) -> Sighting:
        here = spot(self._log.state(self._robot, step))
        if self._obstacle is None:
            offset = spot(self._log.state(self._other, step)) - here
        else:  # down the slope of the distance to its side
            ahead, beside = (
                self._surface(here + nudge) - self._surface(here) for nudge in (1e-6, 1e-6j)
            )
            offset = -complex(ahead, beside)
        gap = self._surface(here, step) - self._me.radius
        return Sighting(gap, cmath.rect(1, cmath.phase(offset)))

    def to_truth(self, decision: Decision, points: Floats) -> np.ndarray:
        """Carry points (n, 2) from the world as the robot had it."""
        believed, true = decision.belief.states[0], self._log.state(self._robot, decision.step)
        turn = cmath.rect(1, true[YAW] - believed[YAW])
        return np.asarray(spot(true) + turn * (points[:, X] + 1j * points[:, Y] - spot(believed)))

    def planned_way(self, decision: Decision, towards: complex) -> np.ndarray:
        """How far each point of the robot's plan lies from its first, along a unit vector."""
        plan = self.to_truth(decision, np.zeros((1, 2)) if decision.plan is None else decision.plan)
        return np.asarray(((plan - plan[0]) / towards).real)

    def news_is_on_its_way(self, step: int) -> bool:
        """Whether it is delay, more than a short range, that keeps the other body out of sight."""

        def gap(seconds_ago: float) -> float:
            return self.truth(step - round(seconds_ago * self._rate)).gap

        for sensor in self._me.settings.sensors:
            in_range = (sensor.range or 0) - self._me.radius - self._radius  # the widest such gap
            then = gap(sensor.latency + sensor.unstamped_latency)
            if then > in_range and then - gap(0) > max(in_range, self._me.radius):
                return True
        return False

    def sighting(self, decision: Decision) -> Sighting:
        truth, tracks = self.truth(decision.step), decision.belief.tracks.values
        if not is_present(self._log.state(self._other, decision.step)):
            return truth
        found = (
            [] if self._obstacle else [self._of_track(decision, track, truth) for track in tracks]
        )
        seen = [sighting for sighting in found if sighting]
        seen = seen or self._of_surface(decision, truth)
        return min(seen, key=lambda sighting: sighting.believed_gap, default=truth)

    def _of_track(self, decision: Decision, track: Floats, truth: Sighting) -> Sighting | None:
        """None if the track is of something else, or too old to count as a detection."""
        log, coast = self._log, self._me.settings.tracker.max_coast_time
        stamp = decision.step - round(track[AGE] * self._rate)
        taken = log.taken.get((self._robot, stamp), stamp)
        delays = [
            sensor.latency + 1 / (sensor.rate or math.inf) for sensor in self._me.settings.sensors
        ]
        if track[AGE] > coast + max(delays, default=0):
            return None
        moved = track[[TRACK_VX, TRACK_VY]] * min(track[AGE], coast + min(delays, default=0))
        now, then = self.to_truth(decision, np.array([track[:2], track[:2] - moved]))
        # Where a faultless detector would have put it: as seen when the frame was taken, from
        # where the robot stood at the frame's stamp.
        at_stamp, at_capture = log.state(self._robot, stamp), log.state(self._robot, taken)
        turn = cmath.rect(1, at_stamp[YAW] - at_capture[YAW])
        ideal = spot(at_stamp) + turn * (spot(log.state(self._other, taken)) - spot(at_capture))
        centers = decision.movers[self._peers] @ (1, 1j)
        there = spot(log.state(self._other, decision.step))
        if abs(then - ideal) > _NEAR and (
            abs(now - there) > min(np.abs(centers - now).min(initial=np.inf) + 1e-9, 2 * _NEAR)
        ):
            return None
        if (
            np.abs(centers - now).min(initial=np.inf)
            < min(abs(now - there), abs(then - ideal)) - 1e-9
        ):
            return None
        here = spot(log.state(self._robot, decision.step))
        radius = track[RADIUS] + self._me.padding
        distance_error = abs(now - here) - abs(there - here)
        position_error = abs(now - here) - abs(now - (then - ideal) - here)
        return Sighting(
            truth.gap,
            truth.towards,
            believed_gap=abs(now - here) - radius - self._me.radius,
            believed_towards=cmath.rect(1, cmath.phase(now - here)),
            age=(decision.step - taken) / self._rate,
            position_error=position_error,
            radius_error=self._radius - radius,
            stale_data=distance_error - position_error,
        )

    def _of_surface(self, decision: Decision, truth: Sighting) -> list[Sighting]:
        """From the points, and for an obstacle the tracks, that lie on the other body."""
        belief, here = decision.belief, spot(self._log.state(self._robot, decision.step))
        marks = [(point, 0.0) for point in self.to_truth(decision, belief.obstacles.values)]
        if self._obstacle:
            radii = belief.tracks.values[:, RADIUS] + self._me.padding
            marks += zip(self.to_truth(decision, belief.tracks.values), radii, strict=True)
        sightings = []
        for point, radius in marks:
            if self._surface(point, decision.step) <= (_NEAR if self._obstacle else 0.1):
                gap = abs(point - here) - radius - self._me.radius
                towards = cmath.rect(1, cmath.phase(point - here))
                # Of a robot it saw a side, and not the circle around it.
                errors = (gap - truth.gap, 0.0) if self._obstacle else (0.0, gap - truth.gap)
                sightings.append(Sighting(truth.gap, truth.towards, gap, towards, None, *errors))
        return sightings

    def _surface(self, point: complex, step: int = 0) -> float:
        """From a point to the other body's circle or side."""
        if self._obstacle:
            return self._obstacle.distance(point.real, point.imag)
        return abs(point - spot(self._log.state(self._other, step))) - self._radius
