import sys

import numpy as np
import pytest

from rbl_sim.errors import InputError, SimulationError
from tests.control.baselines.team import KINDS, RADIUS, build, guide, profile
from tests.lloyd.crowd import lone_belief, scatter

ROW = np.array([0])
PINNED = {"sbc": {"free_acceleration": 1, "braking": 0.5, "barrier_gain": 1}}


def velocity(guidance, position):
    if guidance.velocities is not None:
        return guidance.velocities[0]
    return guidance.gains[0] * (guidance.targets[0] - position)


@pytest.mark.parametrize("kind", KINDS)
def test_it_leaves_an_exactly_symmetric_meeting_by_the_right(simulate, kind):
    fleet = {"robot": "point", "count": 2, "max_speed": 1, "controller": {"kind": kind, "phase": 0}}
    run = simulate(layout={"kind": "circle", "radius": 2}, fleet=[fleet], duration=20)
    assert run.summary["success"]
    assert run.positions[:, 0, 1].max() > 0.3  # it heads for -x


@pytest.mark.parametrize("kind", KINDS)
def test_it_passes_an_obstacle_and_stops_at_a_wall(simulate, kind):
    robot = {"robot": "point", "max_speed": 1, "max_acceleration": 2, "controller": {"kind": kind}}
    run = simulate(
        fleet=[robot | {"start": [0, 0, 0], "goal": [5, 0]}],
        obstacles=[
            {"kind": "cylinder", "center": [1.5, 0], "radius": 0.3},
            {"kind": "box", "center": [4, 0], "size": [0.2, 30, 1]},
        ],
        duration=10,
    )
    assert run.summary["safe"]
    assert 3.2 < run.positions[:, 0, 0].max() < 3.9 - RADIUS


@pytest.mark.parametrize("kind", KINDS)
def test_padding_margin_and_inflation_enlarge_radii(kind):
    """Padding is granted to bodies alone; a margin to walls as well."""

    def answer(radius=RADIUS, padding=0.0, **keys):
        settings = KINDS[kind](**{"inflation": 0} | PINNED.get(kind, {}) | keys)
        answers = []
        for seen in ({"neighbors": [(1.3, 0.1)], "radii": radius}, {"points": [(0.8, 0.1)]}):
            belief = lone_belief(0.0, (0, 0), **seen)
            belief.states[0, 6] = 0.5
            team = settings.build([profile(settings, (5, 0), padding=padding)])
            guidance = team.guide(ROW, belief)
            answers.append(guidance.targets[0] if "vc" in kind else guidance.velocities[0])
        return np.array(answers)

    assert answer(padding=0.1) == pytest.approx(answer(RADIUS + 0.1), abs=1e-5)
    assert answer(margin=0.1)[0] == pytest.approx(answer(RADIUS + 0.1)[0], abs=1e-5)
    assert answer(inflation=0.1)[0] == pytest.approx(answer(1.2 * RADIUS)[0], abs=1e-5)
    assert (np.abs(answer(margin=0.1) - answer()).max(axis=1) > 1e-3).all()


@pytest.mark.parametrize("kind", KINDS)
def test_a_robot_acts_alone_as_in_a_team(kind):
    rng = np.random.default_rng(0)
    positions, goals, settings = scatter(rng, 5, 3), scatter(rng, 5, 3), KINDS[kind]()
    together = guide(build(settings, goals), 0.0, positions, 0 * positions)
    alone = build(settings, goals[:1]).guide(ROW, lone_belief(0.0, positions[0], positions[1:]))
    assert (velocity(alone, positions[0]) == velocity(together, positions[0])).all()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seen", ["neighbors", "points"])
def test_degenerate_beliefs(kind, seen):
    team = build(KINDS[kind](), [(5, 0)])
    for distance in (0.0, 0.2):
        answer = velocity(team.guide(ROW, lone_belief(0.0, (0, 0), **{seen: [(distance, 0)]})), 0)
        assert np.isfinite(answer).all()
        assert distance == 0 or answer[0] < 1e-6  # no further into it
    with pytest.raises(SimulationError, match="not finite"):
        team.guide(ROW, lone_belief(0.0, (0, 0), **{seen: [(np.nan, 0)]}))


@pytest.mark.parametrize("kind", KINDS)
def test_settings_survive_a_round_trip(kind):
    settings = KINDS[kind]()
    assert KINDS[kind].model_validate(settings.model_dump(mode="json")) == settings


def test_orca_names_its_extra_when_pyrvo_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyrvo", None)
    with pytest.raises(InputError, match=r"pip install '\.\[baselines\]'"):
        build(KINDS["orca"](), [(1, 0)])
