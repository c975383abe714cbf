"""Each of the oracle's errors, measured against the value set."""

import numpy as np
import pytest
from pydantic import ValidationError

from rbl_sim.control.onboard import Onboard
from rbl_sim.messages import COV_XY, RADIUS, VAR_RADIUS, VAR_X, VAR_Y
from rbl_sim.sensing.constants import MAX_NOISE_TERMS
from rbl_sim.sensing.noise.gauss_markov import expand_terms
from rbl_sim.sensing.oracle.sensor import Oracle
from rbl_sim.sensing.settings import OracleSettings
from tests.sensing.scenes import block, post, scene_of

PAIR = scene_of((post(),), (post(0.4), 3, 4))


def look(scene=PAIR, frames=range(20_000), units=1, **keys):
    """What ``units`` oracles on body 0 see in each frame, frame by frame."""
    settings = [OracleSettings.model_validate({"range": 6} | keys)] * units
    oracle = Oracle(settings, np.zeros(units, int), np.arange(units) + 5)
    return oracle.capture(scene, np.tile(np.arange(units), len(frames)), np.repeat(frames, units))


def places(seen):
    return seen.bodies.values[:, :2] @ (1, 1j)


def test_errors_of_range_bearing_and_radius_and_their_covariance():
    seen = look(noise=0.03, noise_growth="2%", angle_noise=0.01, radius_noise=0.04)
    along = places(seen) / (0.6 + 0.8j)
    assert along.real.std() == pytest.approx(np.hypot(0.03, 0.1), rel=0.02)
    assert along.imag.std() == pytest.approx(np.hypot(0.03, 0.05), rel=0.02)
    xx, xy, yy, rr = seen.bodies.values[0, [VAR_X, COV_XY, VAR_Y, VAR_RADIUS]]
    measured = np.cov(seen.bodies.values[:, :3].T)
    np.testing.assert_allclose(measured, [[xx, xy, 0], [xy, yy, 0], [0, 0, rr]], atol=2e-4)
    assert np.sqrt([rr, measured[2, 2]]) == pytest.approx(0.04, rel=0.02)
    assert seen.complete


def test_biases_are_not_in_the_covariance():
    scene = scene_of((post(),), (post(0.4), 3, 4), (post(), -2), movers=2)
    seen = look(scene, [0], range_bias=0.5, radius_bias="-10 cm")
    assert seen.bodies.values[0] == pytest.approx([3.3, 4.4, 0.3, 0, 0, 0, 0])
    assert seen.obstacles.values[0] == pytest.approx([-2.2, 0])


@pytest.mark.parametrize(
    ("keys", "lag", "expected"),
    [
        ({"correlation": 0.97}, 1, 0.97),
        ({"correlation": 0.97, "correlation_lag": "240 ms"}, 6, 0.97),
        ({"correlation": 0.97, "correlation_lag": "240 ms"}, 120, 0.97**20),
        ({"correlation_time": 2}, 50, np.exp(-1)),
        ({}, 1, 0),
    ],
)
@pytest.mark.parametrize("first", [-3, 0, 1021])
def test_errors_persist_from_the_first_frame_whatever_is_lost_between(keys, lag, expected, first):
    noises = {"noise": 0.05, "angle_noise": 0.01, "radius_noise": 0.05, "rate": 25}
    seen = look(frames=[first, first + lag], units=4000, **noises, **keys)
    along = places(seen) / (0.6 + 0.8j)
    errors = along.real - 5, along.imag / np.sqrt(2), seen.bodies.values[:, RADIUS] - 0.4
    for before, after in np.reshape(errors, (3, 2, -1)):
        assert (before.std(), after.std()) == pytest.approx((0.05, 0.05), rel=0.04)
        tolerance = 0.05 * (1 - expected**2)
        assert np.corrcoef(before, after)[0, 1] == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("correlation", [0, 0.3, 0.97, 1])
def test_the_covariance_of_any_two_frames_is_that_of_a_markov_process(correlation):
    frames, terms = np.arange(-300, 300), []
    for frame in frames:
        counters, weights = np.empty(MAX_NOISE_TERMS, int), np.empty(MAX_NOISE_TERMS)
        count = expand_terms(correlation, int(frame), counters, weights)
        terms += [(frame + 300, *term) for term in zip(counters[:count], weights, strict=False)]
    rows, counters, weights = map(np.array, zip(*terms, strict=True))
    mix = np.zeros((len(frames), len(set(counters))))
    np.add.at(mix, (rows, np.unique(counters, return_inverse=True)[1]), weights)
    np.testing.assert_allclose(mix @ mix.T, correlation ** abs(frames[:, None] - frames), atol=2e-3)


def test_each_pair_has_errors_of_its_own():
    scene = scene_of((post(),), (post(), 3), (post(), 4))
    x = look(scene, range(20_000), 2, noise=0.05, correlation=0.5).bodies.values[:, 0]
    np.testing.assert_allclose(np.corrcoef(x.reshape(-1, 4).T), np.eye(4), atol=0.04)


def test_outliers_have_a_heavy_tail():
    seen = look(frames=range(100_000), outlier_probability=0.3, outlier_size=0.2)
    errors = places(seen) - (3 + 4j)
    thrown = errors[abs(errors) > 1e-12]
    assert len(thrown) / len(errors) == pytest.approx(0.3, abs=0.005)
    assert abs(thrown).mean() == pytest.approx(0.2, rel=0.05)
    assert np.mean(abs(thrown) > 2) == pytest.approx((1 + 10 / 1.5) ** -2.5, rel=0.25)
    assert abs(np.mean(thrown / abs(thrown))) < 0.02
    assert not seen.complete


def test_neighbours_are_missed():
    seen = look(miss_probability="15%")
    assert len(seen.bodies.values) / 20_000 == pytest.approx(0.85, abs=0.01)
    assert not seen.complete


def test_phantoms_appear_anywhere_in_view():
    keys = {"phantom_probability": 0.2, "phantom_radius": 0.25, "fov": 2, "mount": {"yaw": 1}}
    seen = look(scene_of((post(),)), **keys)
    spots = places(seen)
    assert len(spots) / 20_000 == pytest.approx(0.2, abs=0.01)
    assert set(seen.bodies.values[:, RADIUS]) == {0.25}
    assert np.quantile(np.angle(spots), [0, 0.5, 1]) == pytest.approx([0, 1, 2], abs=0.05)
    assert np.quantile(abs(spots), [0, 0.5, 1]) == pytest.approx([0.55, 4.26, 6], abs=0.1)


@pytest.mark.parametrize(("fov", "yaw"), [(1.0, 0), (4.0, 0), (2.0, 3.0)])
def test_the_field_of_view(fov, yaw):
    ring = np.exp(1j * np.arange(100) * 0.0628)
    scene = scene_of(
        (post(), 0, 0, 0, 0, 0, 0.7), *[(post(), 3 * p.real, 3 * p.imag) for p in ring]
    )
    expected = np.sum(abs(np.angle(ring / np.exp(1j * (0.7 + yaw)))) <= fov / 2)
    seen = look(scene, [0], fov=fov, mount={"yaw": yaw})
    assert len(places(seen)) == expected
    assert abs(np.angle(places(seen) / np.exp(1j * yaw))).max() <= fov / 2
    assert not seen.complete
    assert OracleSettings(fov=fov).horizontal_fov == fov


@pytest.mark.parametrize(
    ("spot", "listed"),
    [((4, 0.55), 0), ((4, 0.65), 1), ((0, 4), 0), ((1.9, 4), 0), ((2.3, 4), 1), ((0, 1), 1)],
)
def test_bodies_and_obstacles_hide_a_centre(spot, listed):
    wall = (block(0.1, 2, 1), 0, 2, 0, 0, 0, np.pi / 2)
    others = (post(0.1), *spot), (post(), 2, 0), wall, (post(), 5, 0)
    scene = scene_of((post(), 0, 0, 0, 0, 0, 1), *others, movers=3)
    seen = look(scene, [0], occlusion=True)
    assert np.sum(seen.bodies.values[:, RADIUS] < 0.2) == listed
    assert len(seen.obstacles.values) == (spot != (0, 1))  # the far post is always hidden
    assert not seen.complete
    assert len(look(scene, [0]).bodies.values) == 2


def test_a_mounting_error_stays_with_its_oracle():
    seen = look(frames=[0, 9], units=2000, mount={"position_error": 0.02, "angle_error": 0.01})
    early, late = (places(seen) / (0.6 + 0.8j)).reshape(2, -1)
    assert np.array_equal(early, late)
    assert early.real.std() == pytest.approx(0.02, rel=0.05)
    assert early.imag.std() == pytest.approx(np.hypot(0.02, 0.05), rel=0.05)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"correlation": 0.9, "correlation_time": 1}, "not both"),
        ({"correlation_lag": 1}, "needs the 'correlation'"),
        ({"fov": 1, "mount": {"pitch": 0.1}}, "always horizontal"),
    ],
)
def test_bad_settings_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        OracleSettings.model_validate(keys)


def test_in_a_run_each_oracle_keeps_its_flag_and_the_controllers_rate(simulate, monkeypatch):
    flags, ranges, observe = set(), [], Onboard.observe

    def observing(self, robots, slots, found, *rest):
        flags.update((robot, found.complete) for robot in robots.tolist())
        if robots[0] == 1:
            ranges.append(np.hypot(*found.bodies.values[0, :2]))
        observe(self, robots, slots, found, *rest)

    monkeypatch.setattr(Onboard, "observe", observing)
    errors = {"occlusion": True, "noise": 0.1, "correlation_time": 0.1}
    fleet = [
        {"robot": "point", "start": [x, 0], "goal": [x, 0], "controller": {"phase": 0, "rate": 50}}
        | {"sensors": [{"model": "oracle", "range": 20} | keys]}
        for x, keys in ((0, {}), (9, errors))
    ]
    simulate(duration=20, settle_time=99, physics_rate=50, fleet=fleet)
    assert flags == {(0, True), (1, False)}
    assert np.corrcoef(ranges[1:], ranges[:-1])[0, 1] == pytest.approx(np.exp(-0.2), abs=0.05)
