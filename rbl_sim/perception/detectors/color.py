"""The detector for plain colour cameras."""

import math

import numpy as np

from rbl_sim.messages import (
    COV_XY,
    DETECTION_SIZE,
    RADIUS,
    VAR_RADIUS,
    VAR_X,
    VAR_Y,
    Bools,
    ColorImage,
    Detections,
    Floats,
    Ragged,
    X,
    Y,
    Z,
)
from rbl_sim.perception.camera.floor_edge import FloorFinder
from rbl_sim.perception.camera.ground_contact import contact_fan
from rbl_sim.perception.camera.lens import PlumbBob
from rbl_sim.perception.camera.marker_balls import find_balls
from rbl_sim.perception.camera.panorama import Panorama, lay_out
from rbl_sim.perception.detectors.camera_settings import ColorDetectorSettings
from rbl_sim.perception.fitting.body_fit import find_bodies
from rbl_sim.perception.fitting.leg_pairs import join_legs
from rbl_sim.perception.fitting.obstacle_points import report
from rbl_sim.perception.fitting.polar_covariance import add_polar
from rbl_sim.perception.preprocess.ground_plane import own_level, sensor_pose
from rbl_sim.perception.preprocess.virtual_scan import (
    HIT,
    PRAY,
    PSIGMA,
    PX,
    PY,
    RANGE,
    RETURN_SIZE,
    SIGMA,
    UX,
    UY,
)

_STANDING = 0.1  # m; a robot whose underside is higher flies, and the floor tells it nothing
_OVERHANG_ERROR = 0.03  # m
_SHAPE_ERROR = 0.08  # m, the least deviation of a radius: wheels say little of a shape
_HIDDEN_ERROR = 0.14  # m, for a body whose outline may run on into something else
_FLANK = 0.2  # m beside a body in which that is looked for
_RETILT = 0.05  # px by which the view may turn before the panorama is laid out anew


class ColorDetector:
    """On the floor it always ranges by contact. With ``ranging: marker``, a ball overrules that."""

    def __init__(self, settings: ColorDetectorSettings, band: tuple[float, float]) -> None:
        self._settings, self._band = settings, band
        self._floor = FloorFinder(settings.floor_contrast)
        self._camera: tuple[object, ...] = ()
        self._rim: Floats = np.empty(0)
        self._views: dict[bytes, Panorama] = {}  # the last one, under its tilt

    def detect(self, data: ColorImage, state: Floats) -> Detections:
        pose = sensor_pose(state, data.body_from_sensor)
        bodies: Floats = np.empty((0, DETECTION_SIZE))
        obstacles: Floats = np.empty((0, 2))
        if data.color.size and state[Z] + self._band[0] < _STANDING and pose[Z, 3] > 0:
            found = self._by_contact(data, pose)
            bodies, obstacles = found.bodies.values, found.obstacles.values
        if data.color.size and self._settings.ranging == "marker":
            marked = self._by_marker(data, pose, state)
            bodies = np.vstack([marked, _unmarked(bodies, marked)])
        return Detections(Ragged.single(bodies), Ragged.single(obstacles))

    def _by_contact(self, data: ColorImage, pose: Floats) -> Detections:
        settings, view, height = self._settings, self._view(data, pose), float(pose[Z, 3])
        edges = self._floor.edges(data.color, view)
        fan = contact_fan(edges, view, height, data.range_max, settings.overhang)
        rays = np.flatnonzero(fan[:, HIT])
        returns = np.zeros((len(rays), RETURN_SIZE))
        returns[:, [PX, PY]] = fan[rays][:, [UX, UY]] * fan[rays, RANGE, None]
        returns[:, PSIGMA], returns[:, PRAY] = np.minimum(fan[rays, SIGMA], 0.03), rays
        blind = np.isinf(edges)  # these stay obstacles: their range is a guess, and fits no shape
        fan[blind, RANGE] = fan[blind, HIT] = 0.0
        bodies = find_bodies(fan, view.step, settings.max_radius, settings.range)
        bodies = join_legs(bodies, settings.person_radius)

        shift, tilt = data.calibration
        distances = np.hypot(bodies[:, X], bodies[:, Y])
        angle = math.hypot(data.noise / view.focal, tilt)
        shares = np.hypot(angle * distances, shift) / height  # dr / r = r dθ / h
        across = distances * data.noise * view.step
        unseen = _OVERHANG_ERROR**2 + _HIDDEN_ERROR**2 * _is_flanked(bodies, fan, view.step)
        add_polar(bodies, np.sqrt((shares * distances) ** 2 + unseen), np.sqrt(across**2 + unseen))
        bodies[:, VAR_RADIUS] += (shares * bodies[:, RADIUS]) ** 2 + unseen
        bodies[:, VAR_RADIUS] = np.maximum(bodies[:, VAR_RADIUS], _SHAPE_ERROR**2)
        return report(bodies, returns, view.step, pose, data.calibration)

    def _view(self, data: ColorImage, pose: Floats) -> Panorama:
        lens, (height, width, _) = PlumbBob(data.intrinsics, data.distortion), data.color.shape
        if (lens, height, width) != self._camera:
            self._camera, self._views = (lens, height, width), {}
            self._rim = np.array(lens.rim(width, height))
        quantum = _RETILT / data.intrinsics[1]
        steps = np.rint(pose[:, :3] / quantum).astype(np.int64)
        if (key := steps.tobytes()) not in self._views:
            self._views = {key: lay_out(lens, (height, width), self._rim, steps * quantum)}
        return self._views[key]

    def _by_marker(self, data: ColorImage, pose: Floats, state: Floats) -> Floats:
        settings, rows = self._settings, []
        low, high = own_level(state, self._band, settings.level_slack)
        for ray, distance, error in find_balls(data, settings.marker_color, settings.marker_radius):
            x, y, z = pose[:, :3] @ ray
            slack = 3 * error * abs(z) + 2 * settings.marker_radius
            if low - slack <= pose[Z, 3] + distance * z <= high + slack + settings.body_radius:
                rows.append((distance * x, distance * y, error * math.hypot(x, y)))
        found, bodies = np.reshape(rows, (-1, 3)), np.zeros((len(rows), DETECTION_SIZE))
        bodies[:, :2], bodies[:, RADIUS] = found[:, :2], settings.body_radius
        bodies[:, VAR_RADIUS] = settings.body_radius_error**2
        angle = math.hypot(math.hypot(data.noise, 0.5) / data.intrinsics[0], data.calibration[1])
        sway = math.hypot(0.015, data.calibration[0])  # a ball leans with its carrier
        across = np.hypot(angle * np.hypot(found[:, X], found[:, Y]), sway)
        add_polar(bodies, np.hypot(found[:, 2], sway), across)
        bodies[:, :2] += pose[:2, 3]
        return bodies


def _is_flanked(bodies: Floats, fan: Floats, step: float) -> Bools:
    """Whether the floor beside each body is out of view, or hidden where its overhang may be."""
    ahead = bodies[:, :2] @ fan[:, [UX, UY]].T
    aside = np.abs(bodies[:, [X]] * fan[:, UY] - bodies[:, [Y]] * fan[:, UX]) - bodies[:, [RADIUS]]
    beside = (aside > 2 * step * ahead) & (aside < _FLANK) & (ahead > 0)
    is_cut = np.any(aside[:, [0, -1]] < 0, axis=1)
    return is_cut | np.any(beside & (fan[:, RANGE] < 1.5 * ahead), axis=1)


def _unmarked(bodies: Floats, marked: Floats) -> Floats:
    """Each ball takes away the one body that it best stands above, within their errors."""
    for ball in marked:
        dx, dy = (bodies[:, :2] - ball[:2]).T
        xx, xy, yy = (bodies[:, column] + ball[column] for column in (VAR_X, COV_XY, VAR_Y))
        misfits = (yy * dx * dx - 2 * xy * dx * dy + xx * dy * dy) / (xx * yy - xy * xy)
        misfits[np.hypot(dx, dy) < ball[RADIUS]] *= 0.25  # two bodies cannot stand so close
        if misfits.min(initial=math.inf) < 12:
            bodies = np.delete(bodies, misfits.argmin(), axis=0)
    return bodies
