"""The lemma of docs/concepts/safety-argument.md, on the kernels that build the safe regions.

Two robots move at constant velocities, and each builds its safe region from data of a different
age. Plain polygon geometry then measures the distance between the two regions.
"""

import numpy as np
import pytest
from scipy.spatial import ConvexHull

import rbl_sim
from rbl_sim import messages
from rbl_sim.control.robust.safety.constants import TRUSTED_SPEED
from rbl_sim.control.robust.safety.safe_region import build_safe_regions
from rbl_sim.control.robust.state import Inputs
from rbl_sim.messages import AGE, RADIUS, SEEN_BOUND, TRACK_VX, TRACK_VY, VX, VY, X, Y
from rbl_sim.scenario.profiles import profiles_of
from tests.control.robust.worlds import records_of, robot

ENCOUNTERS = 150
TRACK_BOUND = 0.05  # m


@pytest.fixture
def pair(world):
    """A robot with old data and a slow clock, and a robot with new data."""
    slow = robot("dingo", sensor={"model": "oracle", "rate": 5, "latency": 0.5, "range": 20})
    quick = robot("jackal", sensor={"model": "oracle", "rate": 20, "latency": 0.05, "range": 20})
    scenario = rbl_sim.load_scenario(world(layout={"kind": "circle"}, fleet=[slow, quick]))
    return profiles_of(scenario)


def safe_region(profile, other, own_motion, other_motion, capture_time, window):
    """The corners of the region in the world frame. A motion is a position at t = 0 and a velocity.

    The sensor measures the gap too wide by the whole error bound, which is the worst allowed case.
    """
    params, states = records_of(profile)
    if window is not None:
        params[0].safety.window = window
    (start, velocity), (other_start, other_velocity) = own_motion, other_motion
    age = profile.views[0].latency
    track = np.zeros((1, messages.TRACK_SIZE))
    track[0, [X, Y]] = other_start + (capture_time + age) * other_velocity
    track[0, [TRACK_VX, TRACK_VY]] = other_velocity
    radius = other.radius - params[0].sensing.error_factor * TRACK_BOUND
    track[0, [RADIUS, AGE, SEEN_BOUND]] = radius, age, TRACK_BOUND

    # The first control step only starts the pose history.
    rows, no_points = np.zeros(1, np.int64), (np.empty((0, 2)), np.zeros(2, np.int64))
    for time, stamp in ((capture_time - 2, -np.inf), (capture_time + age, capture_time)):
        ego = np.zeros((1, messages.STATE_SIZE))
        ego[0, [X, Y]], ego[0, [VX, VY]] = start + time * velocity, velocity
        inputs = Inputs(
            np.array([time], float), rows, ego, track, np.array([0, 1]), *no_points, rows[:0]
        )
        stamps, max_ages = np.array([[stamp]]), np.ones((1, 1))
        _, _, planes, offsets, *_ = build_safe_regions(
            params, states, inputs[:], ego, stamps, max_ages
        )

    # The safety filter keeps the robot within the radius of the region.
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    corners = params[0].safety.region_radius * np.column_stack([np.cos(angles), np.sin(angles)])
    for *normal, offset in planes[: offsets[1]]:
        corners = clip(corners, normal, offset)
    return corners + ego[0, [X, Y]]


def clip(corners, normal, offset):
    """The part of a convex polygon in which normal · q <= offset."""
    excess, kept = corners @ normal - offset, []
    for i in range(len(corners)):
        if (excess[i - 1] > 0) != (excess[i] > 0):
            fraction = excess[i - 1] / (excess[i - 1] - excess[i])
            kept.append(corners[i - 1] + fraction * (corners[i] - corners[i - 1]))
        if excess[i] <= 0:
            kept.append(corners[i])
    return np.reshape(kept, (-1, 2))


def distance_between(first, second):
    """The distance of two convex polygons: that of the origin from their Minkowski difference."""
    hull = ConvexHull((first[:, None] - second).reshape(-1, 2))
    if hull.equations[:, 2].max() <= 0:
        return 0.0
    starts, ends = hull.points[hull.simplices].transpose(1, 0, 2)
    edges = ends - starts
    along = np.clip(-(starts * edges).sum(axis=1) / (edges**2).sum(axis=1), 0, 1)
    return np.linalg.norm(starts + along[:, None] * edges, axis=1).min()


def excess_distances(pair, case, window=None):
    """By how much (m) the two regions of each random encounter are farther apart than promised."""
    rng, (earlier, later) = np.random.default_rng(16), pair
    safeties = [records_of(profile)[0][0].safety for profile in pair]
    promised = earlier.radius + later.radius + sum(one.tracking_margin for one in safeties)
    excesses = []
    for _ in range(ENCOUNTERS):
        # The later robot captures at t = 0, and the earlier one up to a window before that.
        fraction = rng.choice([0, 0.5, 1]) if case == "sampled instants" else rng.random()
        capture_time = -fraction * safeties[1].window
        bearing, *headings = rng.uniform(0, 2 * np.pi, 3)
        if case == "one line":
            headings = bearing + np.pi * rng.integers(2, size=2)
        directions = np.column_stack([np.cos(headings), np.sin(headings)])
        velocities = rng.uniform(TRUSTED_SPEED, 1.3, (2, 1)) * directions
        position = rng.uniform(0.9, 3) * np.array([np.cos(bearing), np.sin(bearing)])
        times = np.linspace(-safeties[1].window, 0, 50)[:, None]
        past = np.linalg.norm(position + times * (velocities[0] - velocities[1]), axis=1)
        if past.min() < earlier.radius + later.radius:
            continue  # they would have collided before
        motions = (position, velocities[0]), (np.zeros(2), velocities[1])
        first = safe_region(earlier, later, *motions, capture_time, window)
        second = safe_region(later, earlier, *motions[::-1], 0.0, window)
        if len(first) and len(second):
            excesses.append(distance_between(first, second) - promised)
    assert len(excesses) > ENCOUNTERS / 2
    return np.array(excesses)


@pytest.mark.parametrize("case", ["sampled instants", "one line"])
def test_robots_with_data_of_different_ages_get_disjoint_safe_regions(pair, case):
    """The lemma holds exactly in these cases, and some encounters come close to its bound."""
    assert -1e-9 < excess_distances(pair, case).min() < 0.01


def test_between_the_sampled_instants_the_regions_stay_apart(pair):
    excesses = excess_distances(pair, "any instant")
    margins = sum(records_of(profile)[0][0].safety.tracking_margin for profile in pair)
    assert excesses.min() > -margins


@pytest.mark.parametrize("case", ["sampled instants", "one line", "any instant"])
def test_without_the_window_the_robots_could_collide(pair, case):
    assert excess_distances(pair, case, window=0.0).min() < -0.2
