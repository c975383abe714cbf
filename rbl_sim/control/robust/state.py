"""All that ``rbl-robust`` keeps of one robot, as a record that compiled code can read."""

import math
from typing import Any

import numpy as np

from rbl_sim.config.interfaces import Profile
from rbl_sim.config.specifications import escape_bearing
from rbl_sim.control.robust.margins import MOST_IN_FLIGHT, SECTORS, Budget, stopping_way
from rbl_sim.control.robust.settings import RobustSettings
from rbl_sim.vehicles.dynamics import DynamicsParameters, Response, dynamics_parameters

Member = Any  # a record of MEMBER

TRAIL_LENGTH = 48
ANCHORS = 24
WAY_LENGTH = 32

# Lengths are in metres, times in seconds, and places in the world frame.
_NUMBERS = (
    # Its task and size. ``body_gap`` is added to a track's radius, and ``point_gap`` to a point.
    *("goal_x", "goal_y", "tolerance", "body_gap", "point_gap", "padding"),
    *("escape_x", "escape_y"),  # its way out of another robot's very place
    *("cell_radius", "wanted_beta", "gain"),  # its keys
    *("braking", "lag", "turning_radius", "rear_axle"),  # its drive; only a car has the last two
    "turn_cost",  # the way that it would rather go than turn through a right angle
    "fence_radius",  # planes beyond it are left out, so no stopping path may be longer
    "slack",  # how near to its target it can hope to stop
    "courtesy",  # the room that it makes for a guest, and the scale of its detours
    *("delay", "hold", "window", "tracking", "bound_share", "bound_cap"),  # its Budget
    *("point_error", "overhang", "sight", "best_bearing"),
    *("peer_braking", "peer_lag", "person_radius", "trail_spacing"),
    # All below changes as it goes.
    *("time", "elapsed"),  # of this step, and since the last
    *(
        "seen_x",
        "seen_y",
        "seen_yaw",
    ),  # its pose, in the cell frame, when its oldest data was taken
    "way",  # to its goal
    *("beta", "angle", "veer"),  # β, and two angles by which it bears right
    *(
        "mark_x",
        "mark_y",
        "stalled",
        "frustration",
    ),  # it has been near the mark for so long; 0 to 1
    *("wish_x", "wish_y", "since"),  # its centroid, smoothed; how long it has been (un)parked
    *("via_x", "via_y", "via_time", "course"),  # its last detour
    *("arc_x", "arc_y", "arc_time", "gear", "lock", "grudge"),  # a car's last arc; see ``cars``
)
_FLAGS = (
    *("all_round", "hides", "holonomic", "reverses"),  # of its view and its drive
    "lone_points",  # its sensors give only the nearest point of each obstacle
    "ranges_by_angle",  # it has a camera that gives no depth, and no oracle
    "wary",  # people are about, and any neighbour may be one
    "halted",  # its data is stale, or it is about to be hit
    "home",  # it has come to its goal, and has not been pushed far from it
    *("company", "hosting"),  # a neighbour is near; one is a guest
    *("blocked", "parked", "detours"),
)
MEMBER = np.dtype(
    [
        *((name, np.float64) for name in _NUMBERS),
        ("dynamics", DynamicsParameters.dtype),
        ("response", Response.dtype),
        ("predicted_response", Response.dtype),  # work space of the safety filter
        ("sent", np.float64, (MOST_IN_FLIGHT, 4)),  # a ring of commands, and when each acts
        ("trail", np.float64, (TRAIL_LENGTH, 4)),  # a ring of time, x, y and yaw, by odometry
        ("anchors", np.float64, (ANCHORS, 6)),  # see ``guests``
        ("shut", np.float64, (2, 3)),  # see ``cars``
        ("old_way", np.float64, (WAY_LENGTH, 2)),  # points of its last detour
        *((name, np.int64) for name in ("trail_count", "sent_count", "way_count", "chart")),
        ("open_sectors", np.uint8, (SECTORS,)),
        *((name, np.bool_) for name in _FLAGS),
    ],
    align=True,
)

_EXACT = 0.15  # m; it ends this near to its goal however wide the region is. A car gets twice that


def enrol(member: Member, robot: Profile, budget: Budget, place: int) -> None:
    """Fill in a record of zeros."""
    settings, vehicle = robot.controller, robot.vehicle
    if not isinstance(settings, RobustSettings):
        raise TypeError(f"needs the settings of rbl-robust, not of '{settings.kind}'")
    car = vehicle.traits.steers
    tolerance = min(robot.tolerance, _EXACT * (2 if car else 1))
    escape = escape_bearing(robot.goal, place)
    size = max(robot.radius, robot.peers.radius, 0.25 if car else 0.0)
    turn_rate = (vehicle.traits.turns_to_travel and vehicle.max_turn_rate) or math.inf
    way = stopping_way(vehicle, vehicle.max_speed or 0.0, budget.delay + budget.hold)
    oldest = max(budget.stale_after, default=0.0) + robot.tracker.max_coast_time + budget.window
    figures = {
        "goal_x": robot.goal[0],
        "goal_y": robot.goal[1],
        "tolerance": tolerance,
        "body_gap": robot.radius + robot.padding + settings.margin,
        "point_gap": robot.radius + settings.margin,
        "padding": robot.padding,
        "escape_x": math.cos(escape),
        "escape_y": math.sin(escape),
        "cell_radius": settings.cell_radius,
        "fence_radius": max(settings.cell_radius, 1.2 * way),
        "wanted_beta": settings.beta,
        "beta": settings.beta,
        "gain": min(settings.gain, 1 / (budget.hold + 2 * budget.delay)),  # or it would overshoot
        "braking": vehicle.max_acceleration or math.inf,
        "lag": 2 * vehicle.lag + vehicle.tilt_lag,
        "slack": tolerance * (0.35 if car else 0.15),
        "courtesy": min(1.3 * size, 0.3 * settings.cell_radius),
        "trail_spacing": oldest / (TRAIL_LENGTH - 2),
        "peer_braking": robot.peers.braking,
        "peer_lag": robot.peers.lag,
        "turning_radius": (vehicle.wheelbase or 0.0) / math.tan(vehicle.max_steering or 1.0) * car,
        "rear_axle": vehicle.rear_axle,
        "turn_cost": 0.4 if car else 0.3 / turn_rate,
        "reverses": budget.open_sectors[SECTORS // 2],
        "lone_points": all(view.detects_centers for view in robot.views),
        "ranges_by_angle": not any(view.detects_centers for view in robot.views)
        and not all(view.measures_range for view in robot.views),
        "wary": robot.peers.person_radius > 0,
        "person_radius": robot.peers.person_radius,
        "gear": 1.0,
        "via_time": -math.inf,
        "arc_time": -math.inf,
        "time": -math.inf,
        "dynamics": dynamics_parameters([vehicle])[0],
        "anchors": -math.inf,
        "all_round": budget.open_sectors.all(),
        "hides": any(view.has_occlusion for view in robot.views),
        "holonomic": vehicle.traits.holonomic,
    }
    for name, value in (vars(budget) | figures).items():
        if name in (MEMBER.names or ()):
            member[name] = value
