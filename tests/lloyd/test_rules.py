"""The rules, for a robot that is held still, against the solutions of the paper's equations."""

import numpy as np
import pytest

from rbl_sim.control.settings import LbSettings, RblSettings
from rbl_sim.lloyd.api import cell_centroid
from rbl_sim.lloyd.rules import free_centroid_distance, is_blocked
from tests.lloyd.crowd import controller, lone_belief
from tests.lloyd.reference import unit

HERE = np.array([3.0, -2.0])
GOAL = HERE + np.array([10, 0])
TURNED = HERE + 10 * unit(0.05 - np.pi / 2)
CAGE = HERE + 0.75 * unit(np.arange(4) * np.pi / 2)  # leaves 5 cm each way
ROW = np.array([0])


def hold(team, times, neighbors):
    for time in times:
        guidance = team.guide(ROW, lone_belief(time, HERE, neighbors))
    return guidance.targets[0]


@pytest.mark.parametrize("steps", [6, 121])
def test_both_rules_follow_their_equations_at_any_rate(steps):
    times = np.sort([0, *np.random.default_rng(0).uniform(0, 1.2, steps), 1.2])
    team = controller(RblSettings(), [GOAL])
    center = hold(team, 7 + times, CAGE)
    beta, target = 0.5 * np.exp(-1.2), TURNED + (GOAL - TURNED) * np.exp(-1.2)
    assert team.betas[0] == pytest.approx(beta)
    assert team.weight_centers[0] == pytest.approx(target)
    assert center == pytest.approx(cell_centroid(HERE, 0.35, CAGE, 0.35, target, beta, 1.5))

    hold(team, 8.2 + times, [])
    assert team.betas[0] == pytest.approx(0.5 + (beta - 0.5) * np.exp(-1.2))
    assert team.weight_centers[0] == pytest.approx(GOAL + (target - GOAL) * np.exp(-1.2))


@pytest.mark.parametrize(
    ("beta", "minimum", "end"), [(0.5, 0.1, 0.1), (0.5, 0.3, 0.3), (0.05, 0.1, 0.05)]
)
def test_beta_stops_at_its_floor(beta, minimum, end):
    team = controller(RblSettings(beta=beta, min_beta=minimum), [GOAL])
    hold(team, np.arange(0, 2, 0.1), CAGE)
    assert team.betas[0] == end


@pytest.mark.parametrize(
    "settings", [LbSettings(), RblSettings(stuck_distance=1e-4), RblSettings(deflection=1.4)]
)
def test_no_rule_acts_unless_both_conditions_hold(settings):
    team = controller(settings, [GOAL])
    hold(team, np.arange(0, 2, 0.1), CAGE)
    assert team.betas[0] == 0.5
    assert team.weight_centers[0] == pytest.approx(GOAL)


@pytest.mark.parametrize(("excess", "acts"), [(-0.005, False), (0.005, True)])
def test_the_default_deflection_is_the_papers(excess, acts):
    def deflection(distance):
        goal = HERE + np.array([distance, 0])
        caged, free = (cell_centroid(HERE, 0.35, n, 0.35, goal, 0.5, 1.5) for n in (CAGE, []))
        return np.linalg.norm(caged - free)

    distances = np.linspace(0.5, 1.5, 50)
    distance = np.interp(0.843528 - 0.1 + excess, list(map(deflection, distances)), distances)
    team = controller(RblSettings(), [HERE + np.array([distance, 0])])
    hold(team, [0, 0.1], CAGE)
    assert (team.betas[0] < 0.5) == acts


def test_the_short_cut_round_the_free_centroid_changes_no_answer():
    rng, answers = np.random.default_rng(1), []
    for _ in range(2000):
        radius, wanted = rng.uniform(0.5, 5), 10 ** rng.uniform(-1.5, 0.5)
        beta, pull = wanted * min(rng.uniform(0.2, 2), 1), free_centroid_distance(radius, wanted)
        center, target = rng.normal(0, 0.05, 2), rng.normal(0, radius, 2)
        deflection = abs(pull + rng.normal(-0.05, 0.05))
        free = cell_centroid([0, 0], 0, [], [], target, beta, radius)
        answers.append(np.hypot(*center) < 0.1 and np.hypot(*(center - free)) > deflection)
        assert (
            is_blocked(tuple(center), tuple(target), beta, radius, 0.1, deflection, pull)
            == answers[-1]
        )
    assert 0.2 < np.mean(answers) < 0.8


@pytest.mark.parametrize(
    ("held", "opening", "resets"),
    [(4.0, 0, True), (1.0, 0, False), (4.0, 3, False)],
    ids=["turned and the way ahead opens", "not yet turned", "only the way to the right opens"],
)
def test_reset(held, opening, resets):
    team = controller(RblSettings(), [GOAL])
    cage = HERE + (CAGE - HERE) * [[0.95], [1], [1], [1.05]]  # more room to the right than ahead
    hold(team, np.linspace(0, held, 41), cage)
    before = team.weight_centers[0]
    assert before == pytest.approx(TURNED + (GOAL - TURNED) * np.exp(-held))
    neighbors = np.delete(cage, opening, axis=0)
    center = hold(team, [held], neighbors)
    target = GOAL if resets else before
    assert team.weight_centers[0] == pytest.approx(target)
    expected = cell_centroid(HERE, 0.35, neighbors, 0.35, target, team.betas[0], 1.5)
    assert center == pytest.approx(expected)


def test_ramps_rise_fall_and_reset():
    team = controller(RblSettings(rules="ramp"), [GOAL])
    cage = HERE + (CAGE - HERE) * [[0.95], [1], [1], [1.05]]
    for times, neighbors, beta, angle in [
        ([0, 0.1, 0.3], cage, 0.2, 0.3),
        ([1], [], 0.1, 1.0),
        ([1.2], cage, 0.5 - 0.4 * np.exp(-0.2), 0.8),
        ([3], cage, 0.1, np.pi / 2 - 0.05),
        ([3], cage[1:], 0.1, 0),
    ]:
        hold(team, times, neighbors)
        assert team.betas[0] == pytest.approx(beta)
        assert team.weight_centers[0] == pytest.approx(HERE + 10 * unit(-angle))
