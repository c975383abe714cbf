"""The sim-to-real gap of a lidar: the tracks' errors on real scans and on simulated ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from rbl_sim.config.interfaces import TrackerSettings
from rbl_sim.errors import InputError
from rbl_sim.logs.log import Log
from rbl_sim.logs.scoring import constants as const
from rbl_sim.logs.scoring.ground_truth import TrueBody
from rbl_sim.logs.scoring.lidar_fit import BodyRays, LidarFit, body_rays, fit_lidar
from rbl_sim.logs.scoring.recorded_rays import RecordedRays
from rbl_sim.logs.scoring.scan_replay import catalogue_lidar, logged_lidar, simulate_scans
from rbl_sim.logs.scoring.static_map import static_points
from rbl_sim.logs.scoring.track_errors import Scores, TrackErrors, track_errors
from rbl_sim.logs.tracks import Lidar, detect, track
from rbl_sim.perception.preprocess.lidar_driver import LidarDriver
from rbl_sim.sensing.settings import Lidar2dSettings


@dataclass(frozen=True)
class SensorGap:
    start: float  # s, the time of the first scan
    fit: LidarFit  # of the real lidar
    real: TrackErrors
    simulated: list[TrackErrors]  # one for each replay
    simulated_rays: BodyRays  # of the last replay


def measure_sensor_gap(
    log: Log,
    bodies: Sequence[TrueBody],
    lidar: Lidar,
    tracker: TrackerSettings,
    sensor: Lidar2dSettings | None = None,
    progress: Callable[[float], None] = lambda _: None,
) -> SensorGap:
    """Without a ``sensor``, the lidar's model is estimated from the log."""
    assert log.pose
    found = detect(log, lidar)
    real = track_errors(found, track(found, tracker), bodies)
    try:
        fit = fit_lidar(found, log.pose, bodies)
    except InputError as error:
        raise InputError(f"{log.path}: {error}") from None
    rays = RecordedRays.of(found, log.pose, const.MAX_MAP_SCANS)
    background = static_points(rays.in_world(fit.calibration), fit.bodies)
    if sensor is None:
        model = logged_lidar(found, fit)
    else:
        model = catalogue_lidar(found, fit, sensor)
        lidar = replace(lidar, noise=max(lidar.noise, sensor.noise), driver=LidarDriver())

    simulated = []
    for seed in range(const.REPLAYS):
        progress(seed / const.REPLAYS)
        scans = simulate_scans(model, log.pose, fit.bodies, background, seed)
        found = detect(replace(log, scans=scans), lidar, check_driver=False)
        simulated.append(track_errors(found, track(found, tracker), bodies))
    rays = RecordedRays.of(found, log.pose, const.MAX_FIT_SCANS)
    on_bodies = body_rays(rays.in_world(model.calibration), fit.bodies, found.scans.limits)
    return SensorGap(float(model.times[0]), fit, real, simulated, on_bodies)


def agrees(real: Scores, simulated: Scores) -> bool | None:
    """Whether the centre RMSEs agree. None if one of the two has no tracked sample."""
    if real.centre_rmse is None or simulated.centre_rmse is None:
        return None
    tolerance = max(const.RELATIVE_TOLERANCE * real.centre_rmse, const.ABSOLUTE_TOLERANCE)
    return abs(simulated.centre_rmse - real.centre_rmse) <= tolerance


def finding(real: Scores, simulated: Scores) -> str:
    if real.centre_rmse is None or simulated.centre_rmse is None:
        which = "real" if real.centre_rmse is None else "simulated"
        return f"No body was tracked in the {which} scans, so the errors cannot be compared."
    tolerance = f"{const.RELATIVE_TOLERANCE:.0%} or {100 * const.ABSOLUTE_TOLERANCE:g} cm"
    values = (
        f"the centre RMSE is {100 * simulated.centre_rmse:.1f} cm in simulation and "
        f"{100 * real.centre_rmse:.1f} cm on the real scans"
    )
    if agrees(real, simulated):
        text = f"The simulation agrees with the log: {values}, which is within {tolerance}."
    else:
        side = "optimistic" if simulated.centre_rmse < real.centre_rmse else "pessimistic"
        text = f"The simulation is too {side}: {values}, which is not within {tolerance}."
    for name, real_rate, simulated_rate in (
        ("recall", real.recall, simulated.recall),
        ("bound coverage", real.coverage, simulated.coverage),
    ):
        if real_rate and simulated_rate and simulated_rate - real_rate > const.RATE_TOLERANCE:
            text += (
                f" The simulated {name} of {simulated_rate:.1%} is too optimistic, "
                f"because the real one is {real_rate:.1%}."
            )
    return text
