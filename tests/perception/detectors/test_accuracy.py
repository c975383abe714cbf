"""The detectors against the true poses of the catalogue's robots, and against real scans."""

import numpy as np
import pytest

from tests.perception.rig import FLYING, GROUND, Rig
from tests.perception.survey import LASER, alone, crowded, people_found, real_scans

ON_FLOOR = (*GROUND, "disc")


@pytest.mark.parametrize("target", ON_FLOOR)
@pytest.mark.parametrize(
    ("sensor", "trials", "centre", "radius"),
    [("ust10lx", 500, 0.05, 0.05), ("d435", 100, 0.1, 0.08)],
)
def test_a_ground_robot_within_4_m(sensor, trials, centre, radius, target):
    metrics = alone(Rig(sensor), target, 0.5, 4, trials)
    assert metrics.centre_rmse <= centre
    assert metrics.radius_rmse <= radius
    assert metrics.recall >= 0.99
    assert metrics.coverage >= 0.99
    assert metrics.false_positives <= 0.01


@pytest.mark.parametrize("target", GROUND)
def test_a_moving_ground_robot_within_4_m(target):
    metrics = alone(Rig("ust10lx"), target, 0.5, 4, 500, speed=1)
    assert max(metrics.centre_rmse, metrics.radius_rmse) <= 0.05
    assert min(metrics.recall, metrics.coverage) >= 0.99


@pytest.mark.parametrize("target", FLYING)
def test_a_mid360_finds_a_quadrotor_at_its_own_level(target):
    metrics = alone(Rig("mid360", "f450"), target, 0.8, 4, 150, speed=1, tilt=0)
    assert metrics.centre_rmse <= 0.15
    assert metrics.recall >= 0.95


@pytest.mark.parametrize("target", FLYING)
def test_a_quadrotor_out_to_7_m(target):
    metrics = alone(Rig("os0", "f450"), target, 0.8, 7, 100)
    assert metrics.centre_rmse <= 0.1
    assert metrics.radius_rmse <= 0.05
    assert metrics.recall >= 0.99


@pytest.mark.parametrize(
    ("sensor", "carrier", "changes", "trials"),
    [
        ("ust10lx", "jackal", {}, 150),
        ("ust10lx", "jackal", {"noise": 0}, 150),
        ("ust10lx", "jackal", {"noise": 0.1}, 150),
        ("ydlidar_x4", "jetracer", {}, 150),
        ("d435", "jackal", {}, 100),
        ("os0", "f450", {}, 50),
    ],
)
def test_the_bound_holds_and_is_tight_in_a_crowd(sensor, carrier, changes, trials):
    kinds = FLYING if carrier in FLYING else ON_FLOOR
    metrics = crowded(Rig(sensor, carrier, **changes), kinds, 20, trials, speed=1)
    assert metrics.coverage >= 0.99
    assert (
        metrics.bound
        <= (4 if changes.get("noise") or sensor == "d435" else 3.5) * metrics.centre_rmse
    )
    assert metrics.recall >= 0.4


@pytest.fixture(scope="module")
def recording():
    if not LASER.is_file():
        pytest.skip(f"the recorded scans are not at {LASER}")
    return real_scans()


def test_real_people_are_found(recording):
    found, _, people = recording
    assert people_found(found, people) >= 0.97


def stretches(scan, gap):
    """Runs of returns (as x + iy) less than ``gap`` apart: clusters by a rule of the test's own."""
    valid = (scan.ranges >= scan.range_min) & (scan.ranges <= scan.range_max)
    points = scan.ranges[valid] * np.exp(1j * scan.angles[valid])
    labels = np.concatenate(([0], np.cumsum(np.abs(np.diff(points)) > gap)))
    return points, labels


def bodies_per_stretch(bodies, points, labels):
    """A body belongs to the stretch that the ray towards its centre ends on, if that is near."""
    centres = bodies[:, :2] @ (1, 1j)
    facing = np.abs(np.angle(points / centres[:, None])).argmin(axis=1)
    owners = labels[facing[np.abs(points[facing] - centres) < bodies[:, 2] + 0.1]]
    return np.bincount(owners, minlength=labels[-1] + 1)


def test_real_walls_are_no_bodies(recording):
    counts = []
    for bodies, scan in zip(*recording[:2], strict=True):
        points, labels = stretches(scan, 0.1)
        found = bodies_per_stretch(bodies, points, labels)
        for label in np.flatnonzero(np.bincount(labels) >= 15):
            run = points[labels == label]
            chord = run[-1] - run[0]
            if abs(chord) > 1.5 and np.abs(((run - run[0]) / chord).imag).max() * abs(chord) < 0.05:
                counts.append(found[label])
    assert len(counts) > 100
    assert max(counts) == 0


def test_a_real_cluster_is_one_body_at_most(recording):
    """Only clusters that stand clear of all else are judged: there a body's owner is plain."""
    counts = []
    for bodies, scan in zip(*recording[:2], strict=True):
        points, labels = stretches(scan, 0.05)
        sizes = np.bincount(labels)
        for label in np.flatnonzero((sizes >= 2) & (sizes < 60)):
            gaps = np.abs(points - points[labels == label].mean())
            if gaps[labels == label].max() < 0.25 and gaps[labels != label].min() > 0.5:
                centres = bodies[:, :2] @ (1, 1j)
                counts.append(np.sum(np.abs(centres - points[labels == label].mean()) < 0.3))
    assert np.count_nonzero(counts) > 500
    assert max(counts) == 1
