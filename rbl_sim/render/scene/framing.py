"""Cameras that frame the action: fixed, from the top, in orbit, or following one robot.

Each keeps so far off that all the action lies in front of it, and zooms instead of nearing.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from rbl_sim.geometry.shapes import transform
from rbl_sim.messages import PITCH, ROLL, YAW, Floats, X, Z
from rbl_sim.render.draw.camera import Box, Camera, project, view_axes
from rbl_sim.render.draw.pen import lifted, plan_camera
from rbl_sim.render.look import Look
from rbl_sim.render.timeline import Timeline
from rbl_sim.runs.run import Run
from rbl_sim.sensing.vectors import Rotation

Rig = Callable[[float], Camera]  # the camera at a simulated time

_ELEVATION = 44.0  # degrees
_HEADINGS = 100.0, 10.0  # degrees; the second suits action along y
_WORTH_TURNING = 1.3  # how much larger the second heading must show the action
_DISTANCE = 4.0  # in radii of the action
_LEAST_RADIUS = 1.0  # m, so that a lone robot does not fill the picture
_SETTING = 4.0  # m about the robots' paths, within which a map's walls are framed too
_ORBIT = 60.0  # s of video for one turn
_FOLLOWED = 7.0, 1.8  # of the robot's radii, and at least m, that show on each side of it
_STEADYING = np.linspace(-0.6, 0.6, 25)  # s about now, over which its place is averaged
_COMPASS = np.array([(math.cos(a), math.sin(a)) for a in np.arange(24) * math.tau / 24])


def scene_rig(
    kind: str, runs: Sequence[Run], robot: int, look: Look, timeline: Timeline, viewport: Box
) -> Rig:
    """The camera of the first run. It frames the others too, so that all share one scale."""
    points = np.vstack([_action(run, look) for run in runs])
    usual = (90.0, 90.0) if kind == "top" else (_HEADINGS[0], _ELEVATION)
    heading = usual[0] if look.heading is None else look.heading
    elevation = usual[1] if look.elevation is None or kind == "top" else look.elevation

    def axes(degrees: float) -> Rotation:
        return view_axes(math.radians(degrees), math.radians(elevation))

    if kind == "follow":
        reach = _followed_reach(runs[0], robot)
        distance = max(_DISTANCE * reach, 1.2 * float(np.linalg.norm(np.ptp(points, axis=0))))
        room = np.vstack(
            [lifted(reach * _COMPASS, 0.0), [(0, 0, -0.6 * reach), (0, 0, 0.6 * reach)]]
        )
        near = _fit(room, axes(heading), viewport, distance)

        def follow(time: float) -> Camera:
            x, y, z = (near.eye + _steady_place(runs[0], robot, time)).tolist()
            return near._replace(eye=(x, y, z))

        return follow
    if kind == "orbit":
        middle = _middle(points)
        tries = [_fit(points, axes(turn), viewport) for turn in range(0, 360, 10)]
        distance = math.dist(tries[0].eye, middle)
        swept = np.vstack(
            [project(one._replace(focal=1.0, center_u=0.0, center_v=0.0), points) for one in tries]
        )
        lens = _lens(swept[:, :2], viewport)

        def orbit(time: float) -> Camera:
            turned = axes(heading + 360 * timeline.elapsed(time) / _ORBIT)
            return Camera(_eye(middle, turned, distance), turned, *lens)

        return orbit
    camera = _fit(points, axes(heading), viewport)
    if kind == "fixed" and look.heading is None:
        turned = _fit(points, axes(_HEADINGS[1]), viewport)
        camera = turned if turned.focal > _WORTH_TURNING * camera.focal else camera
    return lambda time: camera


def map_rig(kind: str, runs: Sequence[Run], robot: int, look: Look, viewport: Box) -> Rig:
    """As ``scene_rig``, with no perspective. It follows, or else stands still."""
    corners = np.reshape(viewport, (2, 2))
    room, (u, v) = corners[1] - corners[0], corners.mean(axis=0)
    if kind == "follow":
        scale = room.min() / (2 * _followed_reach(runs[0], robot))
        return lambda time: plan_camera(_steady_place(runs[0], robot, time), scale, u, v)
    points = np.vstack([_action(run, look) for run in runs])[:, :2]
    camera = plan_camera(_middle(points), (room / np.ptp(points, axis=0)).min(), u, v)
    return lambda time: camera


def _followed_reach(run: Run, robot: int) -> float:
    body, radius = run.bodies[robot].radius, run.radii[robot]
    return max(_FOLLOWED[0] * body, 2.5 * radius, _FOLLOWED[1])


def _steady_place(run: Run, robot: int, time: float) -> Floats:
    first, last = np.searchsorted(run.times, time + _STEADYING[[0, -1]])
    near = slice(max(first - 1, 0), last + 1)
    path = run.positions[near, robot].T
    return np.array([np.interp(time + _STEADYING, run.times[near], axis).mean() for axis in path])


def _middle(points: Floats) -> Floats:
    return (points.min(axis=0) + points.max(axis=0)) / 2


def _eye(middle: Floats, axes: Rotation, distance: float) -> tuple[float, float, float]:
    x, y, z = (middle - distance * np.array(axes[2])).tolist()
    return x, y, z


def _fit(points: Floats, axes: Rotation, viewport: Box, distance: float | None = None) -> Camera:
    """The camera that shows all the points, as large as fits ``viewport``."""
    middle = _middle(points)
    eye = _eye(middle, axes, distance or _DISTANCE * np.linalg.norm(points - middle, axis=1).max())
    seen = project(Camera(eye, axes, 1.0, 0.0, 0.0), points)[:, :2]
    return Camera(eye, axes, *_lens(seen, viewport))


def _lens(slopes: Floats, viewport: Box) -> tuple[float, float, float]:
    """The focal length and the image centre that bring ``slopes`` (n, 2) into ``viewport``."""
    corners = np.reshape(viewport, (2, 2))
    focal = float(((corners[1] - corners[0]) / np.ptp(slopes, axis=0)).min())
    u, v = (corners.mean(axis=0) - focal * _middle(slopes)).tolist()
    return focal, u, v


def _action(run: Run, look: Look) -> Floats:
    """Points (n, 3) whose convex hull holds every path, ring, goal, person and obstacle.

    Of a map, it holds the walls nearby. It holds the cells too, if all are shown, unless they
    dwarf the rest.
    """
    parts, cell = [], 0.0
    if "cells" in look.overlays and look.robot is None and run.beliefs:
        radii, extent = run.beliefs.cell_radii, np.ptp(run.positions[..., :2], axis=(0, 1)).max()
        cell = min(radii.max(where=np.isfinite(radii), initial=0.0), extent / 3)
    for robot, goal in enumerate(run.goals):
        body, path = run.bodies[robot], run.positions[:, robot]
        places = np.vstack([path[:, :2], goal])
        outermost = places[(places @ _COMPASS.T).argmax(axis=0)]
        rim = outermost + 1.02 * max(run.radii[robot], body.radius, cell) * _COMPASS
        parts += [lifted(rim, 0.0), lifted(rim, path[:, 2].max() + body.band[1])]
    if run.walls:
        low, high = np.vstack(parts).min(axis=0), np.vstack(parts).max(axis=0)
        centers = run.obstacle_states[-run.walls :, :2]
        is_near = ((centers > low[:2] - _SETTING) & (centers < high[:2] + _SETTING)).all(axis=1)
        parts += [lifted(centers[is_near], z) for z in (0.0, run.bodies[-1].band[1])]
    others, present = run.bodies[len(run.names) : len(run.bodies) - run.walls], run.people_present
    placed = list(zip(others[present.shape[1] :], run.obstacle_states, strict=False))
    for person in np.flatnonzero(present.any(axis=0)):
        path = run.people_states[present[:, person], person]
        placed += [(others[person], path[0]), (others[person], path[-1])]
    for body, state in placed:
        pose = transform(state[X : Z + 1], state[ROLL], state[PITCH], state[YAW])
        parts.append(body.outline @ pose[:3, :3].T + pose[:3, 3])
    points = np.vstack(parts)
    return np.vstack([points, lifted(_middle(points)[:2] + _LEAST_RADIUS * _COMPASS, 0.0)])
