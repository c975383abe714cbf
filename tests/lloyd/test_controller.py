import numpy as np
import pytest
from pydantic import ValidationError

from rbl_sim.control.settings import LbSettings, RblSettings
from rbl_sim.errors import SimulationError
from rbl_sim.lloyd.api import cell_centroid
from rbl_sim.messages import Belief, Ragged
from tests.lloyd import crowd
from tests.lloyd.crowd import circle, controller, cross, lone_belief, scatter
from tests.lloyd.reference import holds, unit, vertices

ROW = np.array([0])


def test_padding_and_margin_widen_neighbours_and_margin_alone_obstacles():
    settings = RblSettings(margin=0.05, cell_radius=2, beta=0.3, gain=2)
    team = controller(settings, [(9, 9)], radius=0.4, padding=0.1)
    guidance = team.guide(ROW, lone_belief(0, (1, 2), [(2, 2)], 0.2, points=[(1, 2.6)]))
    expected = cell_centroid((1, 2), 0.4, [(2, 2), (1, 2.6)], [0.35, 0.05], (9, 9), 0.3, 2)
    assert guidance.targets[0] == pytest.approx(expected)
    assert guidance.planes.table(0) == pytest.approx(np.array([(0, 1, 2.15), (1, 0, 1.25)]))
    assert (guidance.gains[0], guidance.cell_radii[0], settings.reach) == (2, 2, 4)


def test_a_large_neighbour_counts_from_beyond_twice_the_cell_radius():
    guidance = controller(RblSettings(), [(9, 0)]).guide(ROW, lone_belief(0, (0, 0), [(4, 0)], 3))
    assert guidance.planes.values == pytest.approx(np.array([(1, 0, 0.65)]))


def test_planes_are_those_that_bound_the_cell_nearest_first():
    rng, team = np.random.default_rng(0), controller(LbSettings(), [(9, 0)])
    for _ in range(60):
        apart, normals = rng.uniform(0.71, 3.5, 14), unit(rng.uniform(0, 7, 14))
        planes = np.c_[normals, np.minimum(apart / 2, apart - 0.7)][apart.argsort()]
        touched = (np.abs(vertices(planes, 1.5) @ planes[:, :2].T - planes[:, 2]) < 1e-9).any(
            axis=0
        )
        guidance = team.guide(ROW, lone_belief(0, (0, 0), normals * apart[:, None]))
        assert guidance.planes.values == pytest.approx(planes[touched])


def test_an_empty_cell_reports_the_planes_that_close_it():
    belief = lone_belief(0, (0, 0), [(-0.6, 0), (2.5, 0), (0.5, 0)])
    guidance = controller(RblSettings(), [(9, 0)]).guide(ROW, belief)
    assert guidance.planes.values == pytest.approx(np.array([(1, 0, -0.2), (-1, 0, -0.1)]))
    assert guidance.targets[0] == pytest.approx([-0.05, 0], abs=1e-4)


def test_a_few_planes_keep_the_robot_clear_of_every_point_of_a_corridor():
    rng, team = np.random.default_rng(1), controller(LbSettings(margin=0.05), [(9, 0)])
    for _ in range(40):
        along = np.linspace(-3, 3, 150) + rng.uniform(0, 0.04)
        sides = [np.c_[along, np.full(150, side * rng.uniform(0.5, 1.4))] for side in (1, -1)]
        points = np.vstack(sides) + rng.normal(0, rng.choice([0, 0.02]), (300, 2))
        guidance = team.guide(ROW, lone_belief(0, (0, 0), [(1.5, 0)], points=points))
        planes, places = guidance.planes.values, rng.uniform(-1.5, 1.5, (1500, 2))
        assert len(planes) <= 8
        places = np.vstack([places[holds(planes, 1.5, places)], vertices(planes, 1.5)])
        assert np.linalg.norm(places[:, None] - points, axis=2).min() >= 0.4 - 1e-8
        assert holds(planes, 1.5, guidance.targets)
        radii = [0.4] + [0.05] * 300
        expected = cell_centroid((0, 0), 0.35, [(1.5, 0), *points], radii, (9, 0), 0.5, 1.5)
        assert guidance.targets[0] == pytest.approx(expected)


def test_a_batch_gives_the_same_bits_as_its_robots_alone():
    rng = np.random.default_rng(2)
    kinds = [RblSettings(beta=0.2 + n / 50, gain=1 + n, cell_radius=1 + n / 20) for n in range(20)]
    team = [crowd.profile(*robot) for robot in zip(kinds, rng.normal(0, 9, (20, 2)), strict=True)]
    together, alone = RblSettings.build(team), RblSettings.build(team)
    everyone = crowd.crowd_belief(0, scatter(rng, 20, 4))
    points = Ragged.stack([rng.uniform(-1, 5, (n % 5, 2)) for n in range(20)])

    def belief(time, rows):
        return Belief(time, everyone.states[rows], everyone.tracks.take(rows), points.take(rows))

    for time in np.arange(0, 3, 0.2):
        rows = rng.permutation(20)[: rng.integers(2, 20)]
        batch = together.guide(rows, belief(time, rows))
        for index, row in enumerate(rows[:, None]):
            one = alone.guide(row, belief(time, row))
            assert np.array_equal(one.targets[0], batch.targets[index])
            assert np.array_equal(one.planes.table(0), batch.planes.table(index))
            assert one.gains[0] == batch.gains[index] == kinds[row[0]].gain
            assert one.cell_radii[0] == batch.cell_radii[index] == kinds[row[0]].cell_radius
    assert (together.betas < [kind.beta for kind in kinds]).any()


@pytest.mark.parametrize(
    "fault",
    [
        {"position": (np.nan, 0)},
        {"neighbors": [(np.nan, 1)]},
        {"radii": np.nan},
        {"points": [(np.inf, 0)]},
    ],
)
def test_a_nan_is_an_error_and_not_a_missing_neighbour(fault):
    belief = lone_belief(**{"time": 0, "position": (0, 0), "neighbors": [(1, 0)]} | fault)
    with pytest.raises(SimulationError, match="not finite"):
        controller(RblSettings(), [(9, 0)]).guide(ROW, belief)


def test_robots_in_one_place_with_one_goal_move_apart():
    team, positions = controller(RblSettings(), [(9, 0)] * 3), np.zeros((3, 2))
    for time in np.arange(0, 1, 0.033):
        targets = team.guide(np.arange(3), crowd.crowd_belief(time, positions)).targets
        positions += 0.2 * (targets - positions)
    assert crowd.distances(positions).min() > 0.7


@pytest.mark.parametrize("heading", [0, 1.0])
def test_head_on_rbl_passes_where_lb_deadlocks(heading):
    starts = np.array([[-5], [5]]) * unit(heading)
    assert cross(LbSettings(), starts, -starts, duration=20)[0] == np.inf
    time, clearance = cross(RblSettings(), starts, -starts)
    assert time < 4
    assert clearance > 0


@pytest.mark.parametrize(
    ("count", "offset_angle", "paper"),
    [
        *[(5, 0, 5.18), (10, 0, 5.91), (25, 0, 7.98), (50, 0, 11.09)],
        *[(5, -np.pi / 20, 5.05), (10, -np.pi / 20, 5.44)],
        *[(25, -np.pi / 6, 6.47), (50, -np.pi / 6, 7.01)],
    ],
)
def test_crosses_the_papers_circles_in_about_its_time(count, offset_angle, paper):
    # A crowd is chaotic, so one run's time hangs on the last bit of the processor's exp().
    starts, goals = circle(count, 10, offset_angle)
    nudges = np.random.default_rng(0).normal(0, 1e-6, (3, count, 2))
    times, clearances = np.transpose([cross(RblSettings(), starts + n, goals) for n in nudges])
    assert np.median(times) < 1.25 * paper
    assert times.max() < 1.5 * paper
    assert clearances.min() > 0


@pytest.mark.parametrize("rules", ["lag", "ramp"])
@pytest.mark.parametrize("seed", range(3))
def test_crosses_a_room(seed, rules):
    rng = np.random.default_rng(seed)
    time, clearance = cross(RblSettings(rules=rules), scatter(rng, 20, 7), scatter(rng, 20, 7))
    assert time < np.inf
    assert clearance > 0


def test_settings_take_units_and_survive_a_round_trip():
    settings = RblSettings(cell_radius="80 cm", gain="3 1/s", deflection="0.5 m")
    assert (settings.cell_radius, settings.gain, settings.deflection) == (0.8, 3, 0.5)
    for each in (settings, RblSettings(), LbSettings()):
        assert type(each).model_validate(each.model_dump(mode="json")) == each
    for bad in ({"beta": 0}, {"gain": -1}, {"min_beta": 0.1}):
        with pytest.raises(ValidationError, match=next(iter(bad))):
            LbSettings(**bad)
