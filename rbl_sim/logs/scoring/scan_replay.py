"""Simulate a lidar along a log's true paths, with the simulator's own ray casting and noise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rbl_sim.config.catalogue import disc_body, sensor_parameters
from rbl_sim.config.random_streams import stream_key
from rbl_sim.config.readers.document import Document
from rbl_sim.errors import InputError
from rbl_sim.geometry.shapes import BOX, CYLINDER, Body, shape_row, transform
from rbl_sim.logs.log import Points, Scans, Series, position_of
from rbl_sim.logs.scoring import constants as const
from rbl_sim.logs.scoring.ground_truth import Outline, TrueBody
from rbl_sim.logs.scoring.lidar_fit import LidarFit
from rbl_sim.logs.scoring.recorded_rays import Calibration, SweepTiming
from rbl_sim.logs.tracks import ScanDetections
from rbl_sim.messages import ROLL, STATE_SIZE, VX, VY, YAW, YAW_RATE, Floats, Scan, X, Y, Z
from rbl_sim.sensing.raycast.rays import sweep_angles
from rbl_sim.sensing.scene import Scene
from rbl_sim.sensing.settings import Lidar2dSettings

# The scene is planar: every body is a prism, and the lidar scans it at half its height.
_HALF_HEIGHT = 1.0  # m
_GREY = (0.5, 0.5, 0.5)
_MIN_HALF_SIZE = 1e-4  # m; a thinner part of an outline is left out
_MIN_VELOCITY_SPAN = 0.02  # s
_OUT_OF_RANGE = 1e6  # m, the position of a body while it has no true pose


@dataclass(frozen=True)
class SimulatedLidar:
    """A sensor model, and how its driver writes the scans."""

    settings: Lidar2dSettings
    calibration: Calibration
    times: Floats  # (scans,) s, as logged
    mounts: Floats  # (scans, 4, 4) body from sensor
    angles: Floats  # (rays,) rad
    ages: Floats | None  # (rays,) s, as logged; they may disagree with ``timing``
    no_return: float = math.inf
    empty_ray_fraction: float = 0.0


def logged_lidar(found: ScanDetections, fit: LidarFit) -> SimulatedLidar:
    """The log's own lidar. Its scans keep the log's stamps and ray times, right or wrong."""
    scans, rays = found.scans, len(found.scans.angles)
    span = float(np.ptp(scans.angles))
    is_full_turn = span * (rays + 0.5) / (rays - 1) > math.tau
    settings = Lidar2dSettings.model_construct(
        rate=1 / fit.period,
        rays=rays,
        fov=math.tau if is_full_turn else span,
        min_range=scans.limits[0],
        range=scans.limits[1],
        noise=fit.noise,
        range_bias=fit.calibration.range_bias,
        loss_probability=fit.loss_probability,
        grazing_angle=fit.grazing_angle,
        sweep_time=abs(fit.calibration.timing.sweep),
    )
    angles = sweep_angles(settings.fov, rays)
    angles += scans.angles.mean() - angles.mean()
    missing = scans.ranges[~scans.is_return(scans.ranges)]
    counts = {
        math.inf: (missing >= scans.limits[1]).sum(),
        0.0: (missing == 0).sum(),
        math.nan: np.isnan(missing).sum(),
    }
    no_return = max(counts, key=lambda value: counts[value])
    return SimulatedLidar(
        settings,
        fit.calibration,
        found.times,
        found.mounts,
        angles,
        scans.ages,
        no_return,
        fit.empty_ray_fraction,
    )


def lidar_settings(name: str) -> Lidar2dSettings:
    """Of a catalogue name or a sensor file. The log gives the mount."""
    keys = sensor_parameters(name)
    if keys.get("kind") != "lidar2d":
        raise InputError(f"--sensor: '{name}' is no 2D lidar; 'rbl-sim list' shows the sensors")
    keys.pop("mount", None)
    return Document(name, keys).validate(Lidar2dSettings, keys)


def catalogue_lidar(
    found: ScanDetections, fit: LidarFit, settings: Lidar2dSettings
) -> SimulatedLidar:
    """Another lidar on the same mount, at its own rate and with correct ray times."""
    sweep = min(settings.sweep_time, 1 / settings.rate)
    timing = SweepTiming(sweep, -sweep / 2 - settings.unstamped_latency)
    times = found.times[0] + np.arange(0, np.ptp(found.times) + 1e-9, 1 / settings.rate)
    return SimulatedLidar(
        settings,
        fit.calibration._replace(timing=timing, range_bias=settings.range_bias),
        times,
        found.mounts[np.searchsorted(found.times, times).clip(max=len(found.times) - 1)],
        sweep_angles(settings.horizontal_fov, settings.rays),
        np.linspace(sweep, 0, settings.rays) if sweep else None,
    )


def simulate_scans(
    lidar: SimulatedLidar,
    carrier: Series,
    bodies: Sequence[TrueBody],
    background: Points,
    seed: int,
) -> Scans:
    settings, ends = lidar.settings, lidar.times + lidar.calibration.timing.end
    span = max(abs(lidar.calibration.timing.sweep), _MIN_VELOCITY_SPAN)
    prisms = [disc_body(0.1, 0.1), *(_prism(body.outline) for body in bodies)]
    paths = [_sensor_states(lidar, carrier, ends, span)]
    for body in bodies:
        paths.append(_states(body.poses(ends), body.poses(ends - span), span))
        paths[-1][~body.marker.covers(lidar.times), X] = _OUT_OF_RANGE
    if len(background):
        prisms.append(Body(np.array([_cylinder(at, const.CELL_RADIUS) for at in background])))
    scene = Scene(prisms, np.zeros((len(prisms), STATE_SIZE)), len(paths))

    sensor = settings.build(0, stream_key(seed, "replay"))
    ranges = np.empty((len(ends), settings.rays))
    for frame, states in enumerate(np.stack(paths, axis=1)):
        scene.states[: len(states)] = states
        scan = sensor.capture(scene, frame, float(ends[frame]))
        assert isinstance(scan, Scan)
        ranges[frame] = scan.ranges[:: -1 if lidar.calibration.timing.sweep < 0 else 1]

    # The driver leaves evenly spaced rays empty, writes its value for no return, and loses scans.
    random = np.random.default_rng(seed)
    phases = random.random((len(ends), 1)) + lidar.empty_ray_fraction * np.arange(settings.rays)
    ranges[(ranges == math.inf) | (phases % 1 < lidar.empty_ray_fraction)] = lidar.no_return
    kept = random.random(len(ends)) >= settings.dropout
    kept[0] = True
    limits, mounts = (settings.min_range, settings.range), lidar.mounts[kept]
    return Scans(
        lidar.times[kept], ranges[kept], lidar.angles, limits, lidar.ages, mounts[0], mounts
    )


def _sensor_states(lidar: SimulatedLidar, carrier: Series, ends: Floats, span: float) -> Floats:
    """The simulated lidar sweeps counterclockwise, so it is turned over for a clockwise sweep."""
    x_axis, y_axis, _, origin = (lidar.mounts[:, 0] + 1j * lidar.mounts[:, 1]).T
    is_clockwise, angles = lidar.calibration.timing.sweep < 0, lidar.angles
    own_angles = sweep_angles(lidar.settings.horizontal_fov, len(angles))
    forward = angles.mean() + (own_angles.mean() if is_clockwise else -own_angles.mean())
    yaws = np.angle(math.cos(forward) * x_axis + math.sin(forward) * y_axis)
    yaws += lidar.calibration.mount_yaw

    def poses(times: Floats) -> Floats:
        own = carrier.at(times)
        positions = position_of(own) + (origin + lidar.calibration.mount_shift) * np.exp(
            1j * own[:, 2]
        )
        return np.column_stack([positions.real, positions.imag, own[:, 2] + yaws])

    states = _states(poses(ends), poses(ends - span), span)
    is_inverted = (y_axis * x_axis.conj()).imag < 0
    states[:, Z], states[:, ROLL] = _HALF_HEIGHT, math.pi * (is_inverted != is_clockwise)
    return states


def _states(poses: Floats, earlier: Floats, span: float) -> Floats:
    states = np.zeros((len(poses), STATE_SIZE))
    states[:, [X, Y, YAW]], states[:, [VX, VY, YAW_RATE]] = poses, (poses - earlier) / span
    return states


def _prism(outline: Outline) -> Body:
    """Two crossed boxes, and a cylinder in each corner."""
    corner, radius = outline.corner_centre, outline.corner_radius
    upright = transform((0, 0, _HALF_HEIGHT), 0, 0, 0)
    rows = [
        shape_row(BOX, (*half, _HALF_HEIGHT), upright, _GREY)
        for half in ((corner.real + radius, corner.imag), (corner.real, corner.imag + radius))
        if min(half) > 0
    ]
    if radius > _MIN_HALF_SIZE:
        centres = dict.fromkeys((corner, -corner, corner.conjugate(), -corner.conjugate()))
        rows += [_cylinder(centre, radius) for centre in centres]
    return Body(np.array(rows))


def _cylinder(centre: complex, radius: float) -> Floats:
    pose = transform((centre.real, centre.imag, _HALF_HEIGHT), 0, 0, 0)
    return shape_row(CYLINDER, (radius, radius, _HALF_HEIGHT), pose, _GREY)
