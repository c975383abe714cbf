import numpy as np
import pytest

from rbl_sim.errors import InputError
from rbl_sim.lloyd.api import cell_centroid
from tests.lloyd import reference
from tests.lloyd.reference import PLACES, SHAPES, area_centroid, our_centroid, random_case, unit

ARGUMENTS = {
    "position": [1, 2],
    "radius": 0.3,
    "neighbors": [[2, 2], [1, 3]],
    "neighbor_radii": [0.2, 0.2],
    "target": [5, 5],
    "beta": 0.5,
    "cell_radius": 1.5,
}


def test_free_disc_with_the_goal_on_its_rim():
    assert cell_centroid([0, 0], 0.3, [], [], [1.5, 0], 0.5, 1.5) == pytest.approx(
        [0.843528, 0], abs=2e-6
    )
    on_rim = area_centroid(np.empty((0, 3)), 1.5, np.array([1.5, 0]), 0.5)
    assert on_rim == pytest.approx([0.843528, 0], abs=2e-6)


def test_half_disc_matches_the_papers_closed_form():
    r, b = 1.5, 0.5
    moment = 2 * b**3 - b * np.exp(-r / b) * (r**2 + 2 * b**2 + 2 * b * r)
    expected = 2 / np.pi * moment / (b**2 - b * np.exp(-r / b) * (b + r))
    assert expected == pytest.approx(0.458523, abs=1e-6)
    ours = cell_centroid([0, 0], 0.3, [[0, -0.6]], 0.3, [0, 0], b, r)
    assert ours == pytest.approx([0, expected], abs=2e-6)


@pytest.mark.parametrize("shape", SHAPES)
def test_within_a_millimetre_of_an_area_integral(shape):
    rng = np.random.default_rng(SHAPES.index(shape))
    for place in PLACES * 15:
        assert reference.error(random_case(rng, shape, place)) < 1e-3, place


def test_a_large_cell_with_a_wide_weight_a_few_betas_away():
    # Long pieces near the pole at the target: the quick rule's hardest case.
    rng = np.random.default_rng(9)
    for _ in range(200):
        planes, _ = reference.random_cell(rng, "crowd", 5)
        target = rng.uniform(9, 16) * unit(rng.uniform(0, 2 * np.pi))
        case = planes, 5, target, rng.uniform(3, 5)
        assert our_centroid(*case) == pytest.approx(area_centroid(*case, 6, 5), abs=3e-4)


def test_the_area_integral_has_converged():
    rng = np.random.default_rng(10)
    for shape in SHAPES:
        for place in PLACES:
            case = random_case(rng, shape, place)
            assert area_centroid(*case) == pytest.approx(area_centroid(*case, 16, 7), abs=2e-5)


def test_order_repeats_and_frame_do_not_matter():
    rng = np.random.default_rng(11)
    for _ in range(200):
        neighbors, target = rng.uniform(-2.5, 2.5, (rng.integers(1, 30), 2)), rng.normal(0, 4, 2)
        plain = cell_centroid([0, 0], 0.05, neighbors, 0.05, target, 0.3, 1.5)
        angle, shift = rng.uniform(0, 7), rng.uniform(-1e4, 1e4, 2)
        turn = unit(np.array([angle, angle + np.pi / 2]))
        others = rng.permutation(np.vstack([neighbors, neighbors])) @ turn + shift
        moved = cell_centroid(shift, 0.05, others, 0.05, target @ turn + shift, 0.3, 1.5)
        assert moved == pytest.approx(plain @ turn + shift, abs=1e-4)


@pytest.mark.parametrize("shape", SHAPES)
def test_lies_in_the_cell_whatever_beta_and_target(shape):
    rng = np.random.default_rng(12)
    for _ in range(200):
        planes, radius, target, _ = random_case(rng, shape, rng.choice(PLACES))
        target, beta = target * 10 ** rng.uniform(-3, 8), 10 ** rng.uniform(-9, 9)
        assert reference.holds(planes, radius, our_centroid(planes, radius, target, beta)[None])


def test_any_overlap_of_robots_gives_a_point_of_the_disc():
    rng = np.random.default_rng(13)
    for _ in range(1000):  # on a lattice, so that planes coincide, touch and meet in threes
        neighbors = rng.integers(-4, 5, (rng.integers(1, 12), 2)) * 0.25
        radii, target = rng.integers(0, 9) * 0.25, rng.integers(-6, 7, 2) * 0.25
        assert np.hypot(*cell_centroid([0, 0], 0, neighbors, radii, target, 0.5, 1.5)) < 1.5 + 1e-9


@pytest.mark.parametrize(
    ("neighbors", "radii", "expected"),
    [
        ([[0.1, 0]], 3.0, [-1.5, 0]),  # the plane is behind the whole disc
        ([[0.3, 0], [-0.5, 0]], 0.3, [-0.1, 0]),  # squeezed: share the overlap out
        (0.5 * unit(np.arange(3) * 2 * np.pi / 3), 0.3, [0, 0]),
        ([[0.6, 0], [-0.6, 0], [0, 0.6], [0, -0.6]], 0.3, [0, 0]),  # touched on all sides
    ],
)
def test_an_empty_cell_gives_the_minimum_overlap(neighbors, radii, expected):
    ours = cell_centroid([0, 0], 0.3, neighbors, radii, [9, 0], 0.5, 1.5)
    assert ours == pytest.approx(expected, abs=1e-4)


def test_overlapping_and_coincident_robots_aim_clear_of_each_other():
    assert cell_centroid([0, 0], 0.3, [[0.2, 0]], 0.3, [9, 0], 0.5, 1.5)[0] < -0.4
    assert cell_centroid([0, 0], 0.3, [[0, 0]], 0.3, [0, -9], 0.5, 1.5)[1] < -0.6
    assert np.hypot(*cell_centroid([0, 0], 0.3, [[0, 0]], 0.3, [0, 0], 0.5, 1.5)) > 0.6


def test_takes_lists_arrays_and_one_radius_for_all():
    expected = cell_centroid(**ARGUMENTS)
    arrays = {key: np.asarray(value, order="F") for key, value in ARGUMENTS.items()}
    assert expected.shape == (2,)
    assert np.array_equal(cell_centroid(**arrays), expected)
    assert np.array_equal(cell_centroid(**ARGUMENTS | {"neighbor_radii": 0.2}), expected)
    for nobody in ([], np.empty((0, 2))):
        assert cell_centroid([1, 2], 0.3, nobody, 0.2, [1, 2], 0.5, 1.5).tolist() == [1, 2]


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("position", [1, 2, 3], "shape"),
        ("position", None, "real numbers"),
        ("target", [np.nan, 0], "finite"),
        ("target", [1e300, 0], "within"),
        ("neighbors", [1, 2], "shape"),
        ("neighbors", [[1, 2], [3]], "unequal"),
        ("neighbors", [[1, np.inf], [0, 0]], "finite"),
        ("neighbor_radii", [0.1], "shape"),
        ("neighbor_radii", -0.1, "at least 0"),
        ("radius", -1, "at least 0"),
        ("beta", 0, "positive"),
        ("beta", "0.5", "real numbers"),
        ("beta", [0.5, 0.5], "one number"),
        ("cell_radius", -1, "positive"),
    ],
)
def test_refuses_bad_arguments(key, value, cause):
    with pytest.raises(InputError, match=f"^{key} .*{cause}"):
        cell_centroid(**ARGUMENTS | {key: value})
