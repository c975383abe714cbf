import pytest

from rbl_sim import OnboardStack
from rbl_sim.errors import InputError


def stack_of(noise):
    sensor = {"model": "oracle", "noise": noise}
    robot = {
        "robot": "point",
        "start": [0, 0],
        "goal": [3, 0],
        "sensors": [sensor],
        "controller": {"kind": "rbl"},
    }
    return OnboardStack({"fleet": [robot]})


def test_ids_follow_the_neighbours_and_outlast_a_new_goal():
    stack = stack_of(noise=0.02)
    for step in range(80):
        rows = [(2, -2, 0.3)] * (step < 5) + [(1 + step / 50, 2, 0.3)] * (step > 1)
        stack.add_pose(step / 10, 0, 0, 0)
        stack.add_neighbors(step / 10, rows)
        if step == 3:
            assert stack.neighbor_ids().tolist() == [0, 1]
            assert stack.neighbors(0.3)[:, 1] == pytest.approx([-2, 2], abs=0.01)
    stack.set_goal(0, 3)
    assert stack.neighbor_ids().tolist() == [1]


def test_untracked_neighbours_have_no_ids():
    with pytest.raises(InputError, match="'noise' above 0"):
        stack_of(noise=0).neighbor_ids()
