"""The margins and times of one robot, worked out from its data sheets. Nothing here is compiled."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rbl_sim.config.interfaces import Profile
from rbl_sim.config.schema.vehicle import Vehicle
from rbl_sim.config.specifications import SensorSpec
from rbl_sim.messages import Bools, Floats

MOST_IN_FLIGHT = 64  # commands that the guard remembers
SECTORS = 72  # of bearing, the first of which begins straight ahead

_BEARINGS = (np.arange(SECTORS) + 0.5) * math.tau / SECTORS
_NARROWEST = math.radians(25)  # to each side of its view's middle, that a robot may always go
# A bound is 3 standard deviations of centre and radius together. Where the near side is measured,
# their errors mostly cancel there. Where the centre is, 3 would be passed too often.
_NEAR_SIDE, _CENTRE = 0.6, 1.2
_LATE_TICK = 0.02  # s by which a tick may follow its planned time


def stopping_way(vehicle: Vehicle, speed: float, delay: float) -> float:
    """Metres until it stands, if it is told to stop ``delay`` seconds from now."""
    braking = vehicle.max_acceleration or math.inf
    knee = min(speed, braking * vehicle.lag) if vehicle.lag else 0.0
    ramp = (speed**2 - knee**2) / (2 * braking)
    return speed * (delay + vehicle.tilt_lag) + ramp + knee * vehicle.lag


@dataclass(frozen=True)
class Budget:
    """Times are in seconds and lengths in metres."""

    delay: float  # from a control step until its command acts
    hold: float  # for which a command may stay in force
    age: float  # of its oldest data, when no frame is lost
    window: float  # before its own data, from which a neighbour's may be
    stale_after: tuple[float, ...]  # for each sensor, the age at which the robot stops
    tracking: float  # kept from every plane, for the drive's errors
    bound_share: float  # of a track's bound, by which its near side may be nearer
    bound_cap: float  # the most that this can be
    point_error: float  # of an obstacle point
    overhang: float  # by which a neighbour's circle may stand out from a surface point
    sight: float  # the gap to the nearest place that is out of range
    open_sectors: Bools  # (SECTORS,) the bearings along which it may move
    best_bearing: float  # rad, the one that is deepest in view
    sees_enough: bool  # along these, all that could close in on it is in view

    @staticmethod
    def of(robot: Profile) -> Budget:
        settings, views, peers = robot.controller, robot.views, robot.peers
        period = 1 / settings.rate
        age = max((view.age for view in views), default=0.0)
        ideal = robot.vehicle.traits.ideal
        tracking = getattr(settings, "tracking_margin", None)
        if tracking is None:
            tracking = 0.005 if ideal else min(0.005 + 0.05 * robot.radius, 0.03)
        sensor_timeout = getattr(settings, "sensor_timeout", None)
        ranging = all(view.measures_range for view in views)
        noise = max((view.noise for view in views), default=0.0)
        hides = any(view.has_occlusion for view in views)
        depths = _depths_in_view(views)
        # A robot closes in on all that lies within 90° of its course, so that must be in view.
        # With too narrow a view, it may still go along the middle of it.
        needed = min(math.pi / 2, depths.max() - _NARROWEST)
        return Budget(
            delay=settings.latency + 3 * settings.latency_jitter,
            hold=period + 4 * settings.jitter + min(_LATE_TICK, period / 4),
            age=age,
            window=max(
                peers.max_data_age - min((view.latency for view in views), default=0.0), period
            ),
            stale_after=tuple(
                view.latency
                + (view.period or period)
                + (sensor_timeout or 3 * (view.period or period))
                for view in views
            ),
            tracking=tracking,
            bound_share=_NEAR_SIDE if ranging else _CENTRE,
            bound_cap=0.025 + 0.15 * peers.radius + 3 * noise if ranging else math.inf,
            point_error=max(
                (view.noise * (3 if view.detects_centers else 2) for view in views), default=0
            ),
            overhang=0.4 * peers.radius if hides else 0.0,
            sight=_sight(views, peers.radius) - robot.radius - robot.padding - settings.margin,
            open_sectors=depths >= max(needed, 0.01) - 1e-9,
            best_bearing=float(_BEARINGS[depths.argmax()]),
            sees_enough=needed == math.pi / 2,
        )


def _covers(view: SensorSpec) -> Bools:
    return np.cos(_BEARINGS - view.yaw) >= math.cos(min(view.fov / 2, math.pi))


def _sight(views: tuple[SensorSpec, ...], radius: float) -> float:
    """How far it sees a neighbour's circle, along the worst bearing that it sees at all."""
    ranges = np.zeros(SECTORS)
    for view in views:
        ranges = np.maximum(ranges, _covers(view) * (view.range - radius * view.detects_centers))
    return float(ranges[ranges > 0].min()) if ranges.any() else 0.0


def _depths_in_view(views: tuple[SensorSpec, ...]) -> Floats:
    """The angle (rad) from each sector to the nearest one that is not seen."""
    seen = np.any([_covers(view) for view in views], axis=0) if views else np.zeros(SECTORS, bool)
    apart = np.arccos(np.clip(np.cos(_BEARINGS[:, None] - _BEARINGS[~seen]), -1, 1))
    return apart.min(axis=1, initial=math.pi)
