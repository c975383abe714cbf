"""``compare`` estimates a lidar from a log, and replays it along the true paths."""

import json
from pathlib import Path

import numpy as np
import pytest

from benchmarks import real_scans
from rbl_sim.geometry.shapes import transform
from rbl_sim.logs.log import Log, Scans, Series
from rbl_sim.logs.scoring.ground_truth import Outline, TrueBody
from rbl_sim.logs.scoring.lidar_fit import fit_lidar
from rbl_sim.logs.scoring.recorded_rays import RecordedRays
from rbl_sim.logs.scoring.scan_replay import logged_lidar, simulate_scans
from rbl_sim.logs.scoring.sensor_gap import agrees, finding
from rbl_sim.logs.scoring.static_map import static_points
from rbl_sim.logs.scoring.track_errors import Scores, scores
from rbl_sim.logs.tracks import Lidar, detect
from tests.logs.synthetic import write_table

BAGS = Path(__file__).resolve().parents[3] / "shared/data/robot_scans"
TIMES, POSE_TIMES = np.arange(80) / 10, np.arange(-25, 425) / 50
ANGLES = np.radians(np.arange(-179.0, 181))
POST = -1.8 + 0.5j  # the centre of a static disc with a radius of 0.15 m


def carrier(t):
    return 0.3 * np.sin(t) + 0j, 0.6 * np.sin(1.3 * t)


def car(t):
    """A box of 0.5 × 0.25 m that circles the carrier, and slowly spins."""
    return 1.2 * np.exp(1j * (0.8 * t + 0.3 * np.sin(2 * t))), 1.9 * t


def path(body):
    position, yaw = body(POSE_TIMES)
    return Series(POSE_TIMES, np.column_stack([position.real, position.imag, yaw]))


def true_ranges(sweep=0.0, lidar_x=0.1, lidar_yaw=0.0, handedness=1):
    """By the slab method, with the sine of each ray's incidence. The sweep starts at the stamp."""
    t = TIMES[:, None] + abs(sweep) / 2 + sweep * np.linspace(-0.5, 0.5, len(ANGLES))
    (position, yaw), (centre, heading) = carrier(t), car(t)
    eye = position + lidar_x * np.exp(1j * yaw)
    ray = np.exp(1j * (yaw + lidar_yaw + handedness * ANGLES))
    start, step = (eye - centre) * np.exp(-1j * heading), ray * np.exp(-1j * heading)
    with np.errstate(all="ignore"):
        x = np.sort([(side - start.real) / step.real for side in (-0.25, 0.25)], axis=0)
        y = np.sort([(side - start.imag) / step.imag for side in (-0.125, 0.125)], axis=0)
        near, post = np.maximum(x[0], y[0]), (POST - eye) / ray
        box = np.where((near > 0) & (near < np.minimum(x[1], y[1])), near, np.inf)
        disc = np.where(post.real > 0, post.real - np.sqrt(0.15**2 - post.imag**2), np.inf)
    sines = np.where(x[0] > y[0], abs(step.real), abs(step.imag))
    return np.fmin(box, disc), np.where(np.isfinite(box), sines, 1.0)


def fitted(ranges, mount):
    log = Log(Path("log"), {}, pose=path(carrier), scans=Scans(TIMES, ranges, ANGLES, (0.1, 8.0)))
    found = detect(log, Lidar(mount=mount))
    return found, fit_lidar(found, log.pose, [TrueBody("car", path(car), Outline(0.5, 0.25))])


@pytest.mark.parametrize("has_empty_rays", [False, True])
def test_the_fit_recovers_a_known_lidar(has_empty_rays):
    random = np.random.default_rng(0)
    ranges, sines = true_ranges(sweep=-0.07, lidar_x=0.13)
    ranges += 0.01 + random.normal(0, 0.005, ranges.shape)
    ranges[random.random(ranges.shape) > 0.9 * np.minimum(sines / np.sin(0.6), 1)] = np.inf
    if has_empty_rays:
        ranges[:, ::5] = np.inf
    _, fit = fitted(ranges, transform((0.1, 0, 0), 0, 0, 0))
    timing, bias, shift, yaw = fit.calibration
    assert (timing.sweep, timing.end) == pytest.approx((-0.07, 0.07), abs=0.004)
    assert (bias, shift, yaw) == pytest.approx((0.01, 0.03, 0), abs=0.004)
    assert fit.noise == pytest.approx(0.005, rel=0.15)
    assert fit.grazing_angle == pytest.approx(0.6, abs=0.1)
    assert (fit.loss_probability, fit.empty_ray_fraction) == pytest.approx(
        (0.1, 0.2 * has_empty_rays), abs=0.05
    )
    assert fit.bodies[0].outline.corner_radius < 0.02


@pytest.mark.parametrize(("sweep", "handedness"), [(0.08, 1), (-0.08, 1), (-0.08, -1)])
def test_the_replay_gives_the_logged_ranges(sweep, handedness):
    ranges, _ = true_ranges(sweep, lidar_yaw=0.7, handedness=handedness)
    found, fit = fitted(ranges, transform((0.1, 0, 0), np.pi * (handedness < 0), 0, 0.7))
    rays = RecordedRays.of(found, path(carrier), 100).in_world(fit.calibration)
    background = static_points(rays, fit.bodies)
    assert abs(background - POST) == pytest.approx(0.15, abs=0.01)
    replay = simulate_scans(logged_lidar(found, fit), path(carrier), fit.bodies, background, 0)
    real, simulated = np.isfinite(ranges), np.isfinite(replay.ranges)
    assert (real & simulated).sum() > 0.9 * (real | simulated).sum()
    assert np.median(abs(replay.ranges[real & simulated] - ranges[real & simulated])) < 0.004


def test_the_finding_names_an_optimistic_simulation():
    real = Scores(100, 1.0, 0.10, 0.0, 0.0, 0.9, 0.2, 1, 0)
    assert [agrees(real, real._replace(centre_rmse=x)) for x in (0.069, 0.071, 0.131)] == [0, 1, 0]
    assert agrees(real._replace(centre_rmse=0.03), real._replace(centre_rmse=0.011))
    text = finding(real, real._replace(centre_rmse=0.05, coverage=1.0))
    assert text.startswith("The simulation is too optimistic") and "coverage of 100.0%" in text


def test_compare_on_tables(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("rbl_sim.logs.scoring.constants.REPLAYS", 2)
    ranges = true_ranges(0.05)[0] + np.random.default_rng(0).normal(0, 0.01, (len(TIMES), 360))
    columns = {f"r{i}": column for i, column in enumerate(ranges.T)}
    angles = {"angle_min": 0 * TIMES + ANGLES[0], "angle_increment": 0 * TIMES + np.radians(1)}
    scans = write_table(tmp_path / "scans.csv", t=TIMES, **angles, **columns)
    x, y, yaw = np.stack([path(carrier).values, path(car).values], axis=1).reshape(-1, 3).T
    robots = np.tile([1, 2], len(POSE_TIMES))
    poses = write_table(
        tmp_path / "poses.csv", t=POSE_TIMES.repeat(2), robot=robots, x=x, y=y, yaw=yaw
    )
    log = "compare", scans, "--pose", poses, "--only", "1"
    flags = *log, "--mount=0.1,0,0", "--truth-footprint=0.5,0.25"
    flags += "--set", "detector.footprints=[[0.5,0.25]]"
    status, out, _ = cli(*flags, "--out", "gap")
    assert (status, "The simulation agrees with the log" in out) == (0, True)
    result = json.loads((tmp_path / "gap/gap.json").read_text())
    assert result["real"]["samples"] == result["simulated"]["samples"] == len(TIMES)
    assert result["logs"][0]["lidar"]["noise"] == pytest.approx(0.01, rel=0.2)
    assert Path(result["logs"][0]["plot"]).read_bytes().startswith(b"\x89PNG")

    (tmp_path / "slow.yaml").write_text("kind: lidar2d\nrate: 5 Hz\nrange: 6 m\nrays: 500\n")
    other = json.loads(cli(*flags, "--sensor", "slow.yaml", "--json")[1])
    assert (other["simulated"]["samples"], other["real"]) == (len(TIMES) / 2, result["real"])
    for arguments, message in (
        (log, "add --truth-footprint"),
        ((*log, "--sensor", "lds01"), "--sensor applies to the comparison of scans"),
        ((*flags, "--sensor", "os0"), "no 2D lidar"),
        ((*flags, "--robot", "jackal"), "--robot applies to a drive"),
        ((*flags, "--truth-offset=2.5,0"), "returns lie on the true bodies"),
    ):
        status, _, err = cli(*arguments)
        assert (status, message in err) == (2, True), err


@pytest.mark.skipif(not BAGS.is_dir(), reason="the real bags are not in ../shared")
@pytest.mark.parametrize("shape", ["unknown", "given"])
def test_real_scans_meet_their_targets_and_agree_with_the_replay(shape):
    gaps = [real_scans.measure(BAGS / f"{bag}.bag", shape) for bag in ("overtakes", "overtake_red")]
    assert real_scans.missed_pooled_targets(scores([gap.real for gap in gaps]), shape) == []
    for gap in gaps:
        real = scores([gap.real])
        assert real.ids <= real_scans.MAX_IDS
        assert agrees(real, scores(gap.simulated))
