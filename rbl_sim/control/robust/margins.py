"""The delays and error bounds of one robot, derived from its data sheets. Nothing is compiled.

The symbols in the comments are those of docs/concepts/safety-argument.md.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol, cast

import numpy as np

from rbl_sim.config.interfaces import Profile
from rbl_sim.config.schema.vehicle import Vehicle
from rbl_sim.config.specifications import SensorSpec
from rbl_sim.control.robust import constants as const
from rbl_sim.messages import Bools, Floats

_BEARINGS = (np.arange(const.BEARING_SECTORS) + 0.5) * math.tau / const.BEARING_SECTORS


class RobustKeys(Protocol):
    """The keys that ``RobustSettings`` adds to those of every controller."""

    cell_radius: float
    beta: float
    gain: float
    tracking_margin: float | None
    sensor_timeout: float | None


def keys_of(robot: Profile) -> RobustKeys:
    if not all(hasattr(robot.controller, key) for key in RobustKeys.__annotations__):
        raise TypeError(f"needs the settings of rbl-robust, not of '{robot.controller.kind}'")
    return cast(RobustKeys, robot.controller)


def stopping_distance(vehicle: Vehicle, speed: float, delay: float) -> float:
    """The distance (m) to standstill, if the vehicle starts to brake in ``delay`` seconds.

    The speed falls at the maximum deceleration a until it is a τ, and then decays with the lag τ.
    """
    deceleration = vehicle.max_acceleration or math.inf
    decay_speed = min(speed, deceleration * vehicle.lag) if vehicle.lag else 0.0
    ramp_distance = (speed**2 - decay_speed**2) / (2 * deceleration)
    return speed * (delay + vehicle.tilt_lag) + ramp_distance + decay_speed * vehicle.lag


@dataclass(frozen=True)
class Margins:
    """What one robot allows for in time, in space and in its field of view."""

    delay: float  # s, D: from a control step until its command takes effect
    hold_time: float  # s, how long a command stays in effect if the next one is on time
    max_hold_time: float  # s, T: how long it can stay in effect, until ``command_timeout``
    max_speed: float  # m/s, its speed limit; if it has none, the speed that its latency allows
    data_age: float  # s, A: the age of its oldest data, if no frame is lost
    window: float  # s, W: by how much the data of a neighbour may be older than its own
    max_frame_ages: tuple[float, ...]  # s for each sensor; the robot brakes if a frame is older
    tracking_margin: float  # m, m: kept from every half-plane, for the errors of the drive
    error_factor: float  # the error bound e of a neighbour, over the bound of its track
    max_error: float  # m, the upper limit of e
    point_error: float  # m, the error bound of an obstacle point
    overhang: float  # m by which the circle of a neighbour may extend beyond a surface point
    visible_gap: float  # m, the gap to the nearest neighbour that could be out of range
    open_sectors: Bools  # (BEARING_SECTORS,) the bearings along which the robot may move
    best_bearing: float  # rad, the bearing that is farthest from any blind sector
    has_wide_view: bool  # along the open sectors, all that the robot approaches is in view

    @staticmethod
    def of(robot: Profile) -> Margins:
        settings, keys, views, peers = robot.controller, keys_of(robot), robot.views, robot.peers
        period = 1 / settings.rate
        tick_rounding = min(const.MAX_TICK_ROUNDING, const.MAX_TICK_ROUNDING_PERIODS * period)
        min_latency = min((view.min_latency for view in views), default=0.0)
        # A robot with no speed limit can cross its half of a gap before a neighbour sees it move.
        # The window then also covers the data behind every move since the neighbour's capture.
        window = peers.max_data_age - (0.0 if peers.has_unlimited_speed else min_latency)

        measures_near_side = all(view.measures_range for view in views)
        max_error = (
            const.MAX_ERROR_BASE
            + const.MAX_ERROR_PER_RADIUS * peers.radius
            + max((_fitted_error(view, peers.min_diameter) for view in views), default=0.0)
        )
        has_occlusion = any(view.has_occlusion for view in views)
        sensing_range = _sensing_range(views, peers.radius)

        # A robot approaches all that lies within 90° of its direction of travel, so that half of
        # the plane must be in view. With a narrower view, it may still move along the middle.
        angles = _angles_to_blind_sectors(views)
        needed_angle = min(math.pi / 2, angles.max() - const.MIN_OPEN_ANGLE)
        return Margins(
            delay=settings.latency_bounds[1],
            hold_time=settings.max_hold_time() + tick_rounding,
            max_hold_time=settings.max_hold_time(robot.command_timeout) + tick_rounding,
            max_speed=robot.vehicle.max_speed or _speed_for_latency(robot),
            data_age=max((view.age for view in views), default=0.0),
            window=max(window, period),
            max_frame_ages=tuple(_max_frame_age(v, period, keys.sensor_timeout) for v in views),
            tracking_margin=_tracking_margin(robot),
            error_factor=(
                const.NEAR_SIDE_ERROR_FACTOR if measures_near_side else const.CENTER_ERROR_FACTOR
            ),
            max_error=max_error if measures_near_side else math.inf,
            point_error=max(map(_point_error, views), default=0.0),
            overhang=const.OVERHANG_PER_RADIUS * peers.radius if has_occlusion else 0.0,
            visible_gap=sensing_range - robot.radius - robot.padding - settings.margin,
            open_sectors=angles >= max(needed_angle, const.MIN_ANGLE_IN_VIEW) - 1e-9,
            best_bearing=float(_BEARINGS[angles.argmax()]),
            has_wide_view=needed_angle == math.pi / 2,
        )


def _speed_for_latency(robot: Profile) -> float:
    """The speed (m/s) up to which neighbours can extrapolate its path over their windows."""
    latency = max((view.latency for view in robot.views), default=0.0)
    return const.MAX_UNSEEN_TRAVEL * robot.radius / latency if latency else math.inf


def _tracking_margin(robot: Profile) -> float:
    if (stated := keys_of(robot).tracking_margin) is not None:
        return stated
    if robot.vehicle.traits.ideal:
        return const.MIN_TRACKING_MARGIN
    by_size = const.MIN_TRACKING_MARGIN + const.TRACKING_MARGIN_PER_RADIUS * robot.radius
    return min(by_size, const.MAX_TRACKING_MARGIN)


def _max_frame_age(view: SensorSpec, control_period: float, timeout: float | None) -> float:
    period = view.period or control_period
    return view.latency + period + (timeout or const.TIMEOUT_PERIODS * period)


def _fitted_error(view: SensorSpec, diameter: float) -> float:
    """The bound (m) on the error that noise causes in the near side of a body of this size."""
    returns = max(diameter / (const.MAX_ERROR_RANGE * view.ray_spacing), 1.0)
    averaged = const.MAX_ERROR_AVERAGED_SIGMAS / math.sqrt(returns)
    return view.noise * (const.MAX_ERROR_BIAS_SIGMAS + averaged)


def _point_error(view: SensorSpec) -> float:
    sigmas = const.SINGLE_POINT_SIGMAS if view.detects_centers else const.SURFACE_POINT_SIGMAS
    return view.noise * sigmas


def _covered_sectors(view: SensorSpec) -> Bools:
    return np.cos(_BEARINGS - view.yaw) >= math.cos(min(view.fov / 2, math.pi))


def _sensing_range(views: tuple[SensorSpec, ...], radius: float) -> float:
    """The range (m) to the circle of a neighbour, along the worst bearing that is in view."""
    ranges = np.zeros(const.BEARING_SECTORS)
    for view in views:
        to_circle = view.range - radius * view.detects_centers
        ranges = np.maximum(ranges, _covered_sectors(view) * to_circle)
    return float(ranges[ranges > 0].min()) if ranges.any() else 0.0


def _angles_to_blind_sectors(views: tuple[SensorSpec, ...]) -> Floats:
    """The angle (rad) from each sector to the nearest sector that no sensor covers."""
    covered = np.zeros(const.BEARING_SECTORS, bool)
    for view in views:
        covered |= _covered_sectors(view)
    angles = np.arccos(np.clip(np.cos(_BEARINGS[:, None] - _BEARINGS[~covered]), -1, 1))
    return angles.min(axis=1, initial=math.pi)
