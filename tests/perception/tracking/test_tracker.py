import numpy as np
import pytest

from rbl_sim.config.interfaces import TrackerSettings
from rbl_sim.messages import (
    AGE,
    BOUND,
    COV_XY,
    STATE_SIZE,
    TRACK_VX,
    TRACK_VY,
    VAR_X,
    VAR_Y,
    YAW,
    Detections,
    Ragged,
)
from rbl_sim.perception.tracking.obstacle_memory import ObstacleMemory
from rbl_sim.perception.tracking.tracker import Tracker

ME = np.array([0])
NOTHING = Ragged.single(np.empty((0, 2)))


def show(tracker, spots, stamp, time=None, sigma=0.02, complete=False, pose=(0, 0, 0)):
    rows = np.array([(x, y, 0.3, sigma**2, 0, sigma**2, 0) for x, y in spots]).reshape(-1, 7)
    state = np.zeros((1, STATE_SIZE))
    state[0, [0, 1, YAW]] = pose
    found = Detections(Ragged.single(rows), NOTHING, complete)
    tracker.update(ME, found, state, float(stamp), float(stamp if time is None else time))


def tracks(tracker, time):
    return tracker.tracks(ME, float(time)).values


def test_matches_a_textbook_kalman_filter():
    random, dt, q, sigma = np.random.default_rng(0), 0.1, 0.6**2, 0.05
    tracker = Tracker([TrackerSettings()])
    f, noise = np.array([[1, dt], [0, 1]]), q * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
    x, p = np.array([2.0, 0]), np.diag([sigma**2, 0.8**2])
    show(tracker, [(2, 0)], 0, sigma=sigma)
    for k in range(1, 30):
        z = 2 + 0.5 * k * dt + random.normal(0, sigma)
        show(tracker, [(z, 0)], k * dt, sigma=sigma)
        x, p = f @ x, f @ p @ f.T + noise
        gain = p[0] / (p[0, 0] + sigma**2)
        x, p = x + gain * (z - x[0]), p - np.outer(gain, p[0])
        assert tracks(tracker, k * dt)[0, [0, TRACK_VX]] == pytest.approx(x)


@pytest.mark.parametrize("seed", range(3))
def test_matches_a_numpy_kalman_filter_with_correlated_noise_and_late_frames(seed):
    random, q, eye = np.random.default_rng(seed), 0.6**2, np.eye(2)
    tracker, state, stamp = Tracker([TrackerSettings()]), np.zeros((1, STATE_SIZE)), 0.0

    def measure(at, now):
        root = random.normal(0, 0.03, (2, 2))
        r = root @ root.T + 1e-4 * eye
        z = random.multivariate_normal((2 + 0.5 * at, -0.3 * at), r)
        row = np.array([[*z, 0.3, r[0, 0], r[0, 1], r[1, 1], 0]])
        tracker.update(ME, Detections(Ragged.single(row), NOTHING), state, at, now)
        return z, r

    def transition(dt):
        noise = q * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
        return np.kron([[1, dt], [0, 1]], eye), np.kron(noise, eye)

    z, b = measure(0.0, 0.0)
    x, p = np.append(z, (0, 0)), np.block([[b, 0 * eye], [0 * eye, 0.8**2 * eye]])
    for step in range(1, 40):
        is_late = step % 4 == 0
        dt = random.uniform(0.02, 0.15) * (-1 if is_late else 1)
        z, r = measure(stamp + dt, stamp + max(dt, 0))
        if not is_late:
            f, noise = transition(dt)
            x, p, stamp, dt = f @ x, f @ p @ f.T + noise, stamp + dt, 0
        h = np.hstack([eye, dt * eye])
        k = p @ h.T @ np.linalg.inv(h @ p @ h.T + q * abs(dt) ** 3 / 3 * eye + r)
        x, p = x + k @ (z - h @ x), (np.eye(4) - k @ h) @ p
        gain = np.clip(np.trace(k[:2]) / 2, 0, 1)
        b = b + gain * (r - b)

        (track,), (f, noise) = tracks(tracker, stamp + 0.2), transition(0.2)
        reported = (f @ p @ f.T + noise)[:2, :2] + (1 - gain) * b
        assert track[[0, 1, TRACK_VX, TRACK_VY]] == pytest.approx(f @ x, abs=1e-9)
        assert track[[VAR_X, COV_XY, VAR_Y]] == pytest.approx(reported.flat[[0, 1, 3]], abs=1e-9)


def test_passing_neighbours_keep_their_tracks_in_any_order():
    tracker, random = Tracker([TrackerSettings()]), np.random.default_rng(1)
    for t in np.arange(0, 4, 0.1):
        spots = np.array([(t - 2, 0.33), (2 - t, -0.33)]) + random.normal(0, 0.02, (2, 2))
        show(tracker, random.permutation(spots), t)
        assert len(tracks(tracker, t)) == 2
        for track in tracks(tracker, t) if t > 0.5 else ():
            assert track[TRACK_VX] == pytest.approx(np.sign(track[1]), abs=0.35)


def test_coasts_through_occlusion_with_a_growing_bound_then_forgets():
    tracker = Tracker([TrackerSettings(max_coast_time=1)])
    for t in np.arange(11) / 10:
        show(tracker, [(t, 2)], t)
    seen = tracks(tracker, 1)[0]
    show(tracker, [], 1.8)
    (hidden,) = tracks(tracker, 1.8)
    assert hidden[[0, 1, AGE]] == pytest.approx((1.8, 2, 0.8), abs=0.02)
    assert hidden[BOUND] > 3 * seen[BOUND]
    show(tracker, [], 2.1)
    assert len(tracks(tracker, 2.1)) == 0


def test_a_late_frame_counts_at_its_capture_time():
    tracker = Tracker([TrackerSettings()])
    for t in np.arange(30) / 10:
        show(tracker, [(t, 2)], t)
        if t > 1:
            show(tracker, [(t - 0.35, 2)], t - 0.35, t)
    (track,) = tracks(tracker, 2.9)
    assert track[[0, TRACK_VX]] == pytest.approx((2.9, 1), abs=0.005)


def test_averaging_does_not_shrink_the_bound_below_a_persistent_error():
    tracker = Tracker([TrackerSettings()])
    for t in np.arange(200) / 100:
        show(tracker, [(1, 2)], t, sigma=0.1)
    assert tracks(tracker, 1.99)[0, BOUND] == pytest.approx(3.035 * 0.1, rel=0.1)


def test_exact_complete_frames_are_reported_as_they_are():
    tracker, random = Tracker([TrackerSettings()]), np.random.default_rng(2)
    for k in range(20):
        spots = random.uniform(-3, 3, (random.integers(0, 40), 2))
        show(tracker, spots, k / 30, sigma=0, complete=True)
        found = tracks(tracker, k / 30)[:, :2]
        assert np.sort(found, axis=0) == pytest.approx(np.sort(spots, axis=0), abs=1e-7)


def test_detections_and_obstacles_are_placed_by_the_pose_at_their_stamp():
    tracker, memory = Tracker([TrackerSettings()]), ObstacleMemory([2])
    show(tracker, [(2, 0)], 0, pose=(1, 1, np.pi / 2))
    assert tracks(tracker, 0)[0, :2] == pytest.approx((1, 3))
    state = np.zeros((1, STATE_SIZE))
    state[0, [0, 1, YAW]] = 1, 1, np.pi / 2
    for slot, x, stamp in [(0, 2.0, 1.0), (1, 3.0, 1.0), (0, 9.0, 0.5)]:  # the last is stale
        memory.update(ME, np.array([slot]), Ragged.single(np.tile((x, 0), (9, 1))), state, stamp)
    assert memory.points(ME).values == pytest.approx(np.repeat([(1, 3), (1, 4)], 9, axis=0))


def test_an_exact_list_gives_the_same_run_with_or_without_the_tracker(simulate):
    def crossing(**keys):
        fleet = [{"robot": "point", "count": 12, **keys}]
        return simulate(layout={"kind": "room", "size": [5, 5]}, fleet=fleet, duration=1)

    relayed, tracked = crossing(), crossing(faults=[{"kind": "breakdown", "at": 99}])
    assert not relayed.beliefs.at(20, 0).tracks[:, TRACK_VX].any()
    assert tracked.beliefs.at(20, 0).tracks[:, TRACK_VX].any()
    np.testing.assert_allclose(relayed.states, tracked.states, atol=1e-4)
