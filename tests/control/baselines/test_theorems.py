"""What each method's paper proves, under its assumptions and with no inflation or margin."""

import numpy as np
import pytest
from scipy.stats import binom, norm

from rbl_sim.config.schema.vehicle import Vehicle
from rbl_sim.control.baselines.settings import BuavcSettings, BvcSettings, OrcaSettings, SbcSettings
from rbl_sim.messages import COV_XY, VAR_X, VAR_Y
from tests.control.baselines.team import RADIUS, build, clearance, guide
from tests.lloyd.crowd import circle, crowd_belief, scatter


def minimum_clearance(positions, velocities, horizon):
    return min(clearance(positions + t * velocities) for t in np.linspace(0, horizon, 101))


@pytest.mark.parametrize(("count", "side", "speed"), [(2, 1.5, 0.3), (8, 3.0, 0.0)])
def test_orca_velocities_are_free_of_collision_for_the_horizon(count, side, speed):
    """Each robot's half-planes must leave a velocity: they do for a slow pair, or at rest."""
    rng, horizon, minimum, threats = np.random.default_rng(0), 2.0, np.inf, 0
    settings = OrcaSettings(inflation=0, look_ahead=horizon)
    for _ in range(40):
        positions = scatter(rng, count, side)
        goals = positions + 10 * (np.roll(positions, 1, axis=0) - positions)
        velocities = rng.uniform(-speed, speed, (count, 2))
        chosen = guide(build(settings, goals), 0.0, positions, velocities).velocities
        minimum = min(minimum, minimum_clearance(positions, chosen, horizon))
        straight = (goals - positions) / np.linalg.norm(goals - positions, axis=1)[:, None]
        threats += minimum_clearance(positions, straight, horizon) < 0
    assert threats == 40
    assert -1e-5 < minimum < 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_bvc_keeps_single_integrators_apart_however_far_they_step_in_their_cells(seed):
    rng = np.random.default_rng(seed)
    positions, goals = scatter(rng, 12, 3.2), scatter(rng, 12, 3.2)
    settings = BvcSettings(inflation=0, gain=1000, rate=10)
    team, minimum = build(settings, goals, Vehicle(kind="point", max_speed=1000)), np.inf
    for step in range(100):
        guidance = guide(team, step / 10, positions, 0 * positions)
        moves = guidance.gains[:, None] * (guidance.targets - positions) / 10
        minimum = min(minimum, clearance(positions + moves / 2), clearance(positions + moves))
        positions = positions + moves
    assert -1e-9 < minimum < 0.01


def cells_of_a_pair(settings, means, covariance):
    """Each position has this covariance, so their difference has twice as much."""
    belief = crowd_belief(0.0, means, RADIUS)
    belief.tracks.values[:, [VAR_X, COV_XY, VAR_Y]] = 2 * covariance.ravel()[[0, 1, 3]]
    return build(settings, means[::-1]).guide(np.arange(2), belief).planes.values


@pytest.mark.parametrize("probability", [0.01, 0.1, 0.5])
@pytest.mark.parametrize("covariance", [[[4, 0], [0, 4]], [[9, 3], [3, 2]], [[1, -1], [-1, 6]]])
def test_buavc_bounds_the_probability_of_collision(probability, covariance):
    """At the worst places: both means on their cells' edges, straight across from each other."""
    rng, draws, covariance = np.random.default_rng(0), 50_000, 1e-3 * np.array(covariance)
    means = np.array([[0.0, 0.0], [1.5, 0.4]])
    errors = rng.multivariate_normal([0, 0], covariance, (2, draws))

    def sample(settings):
        planes = cells_of_a_pair(settings, means, covariance)
        assert planes[0, :2] == pytest.approx(-planes[1, :2])
        samples = (planes[:, :2] * planes[:, 2:])[:, None] + errors
        hits = np.linalg.norm(samples[0] - samples[1], axis=1) < 2 * RADIUS
        normal = planes[0, :2]
        beyond = (samples - means.mean(axis=0)) @ normal * [[1], [-1]] > -RADIUS
        return hits.mean(), beyond.any(axis=0).sum()

    collided, crossed = sample(BuavcSettings(inflation=0, collision_probability=probability))
    assert collided <= probability
    low, high = binom.interval(
        0.9999, draws, probability
    )  # the event that the proof bounds is at δ
    assert low <= crossed <= high
    assert sample(BvcSettings(inflation=0))[0] > 0.4


def test_buavc_draws_the_best_linear_separator():
    covariance, means = np.array([[0.09, 0.03], [0.03, 0.02]]), np.array([[0, 0], [1.5, 0.4]])
    angles = np.linspace(-np.pi, np.pi, 100_001)
    normals = np.c_[np.cos(angles), np.sin(angles)]
    spreads = np.sqrt(((normals @ covariance) * normals).sum(axis=1))
    best = normals[norm.sf(normals @ means[1] / 2 / spreads).argmin()]
    normal = cells_of_a_pair(BuavcSettings(), means, covariance)[0, :2]
    assert normal == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize(("count", "gain"), [(2, 1), (2, 30), (4, 3)])
def test_sbc_keeps_double_integrators_in_the_safe_set(count, gain):
    dt, limit, alpha = 0.01, 1.0, 0.5
    settings = SbcSettings(inflation=0, rate=1 / dt, barrier_gain=gain, braking=alpha / limit)
    positions, goals = circle(count, 2.0)
    positions += np.random.default_rng(0).uniform(-0.05, 0.05, (count, 2))
    team = build(settings, goals, Vehicle(kind="point", max_speed=1, max_acceleration=limit))
    velocities, (first, second), minimum = 0 * positions, np.triu_indices(count, 1), np.inf
    for step in range(1400):
        inputs = (guide(team, step * dt, positions, velocities).velocities - velocities) / dt
        assert np.linalg.norm(inputs, axis=1).max() <= limit + 1e-6
        positions = positions + velocities * dt + inputs * dt**2 / 2
        velocities = velocities + inputs * dt
        apart = positions[first] - positions[second]
        distance = np.linalg.norm(apart, axis=1)
        parting = (apart * (velocities[first] - velocities[second])).sum(axis=1) / distance
        assert distance.min() > 2 * RADIUS
        minimum = min(minimum, (np.sqrt(4 * alpha * (distance - 2 * RADIUS)) + parting).min())
    assert 0 <= minimum < 0.7
    assert np.linalg.norm(positions - goals, axis=1).max() < 0.05
