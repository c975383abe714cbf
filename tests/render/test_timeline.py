from dataclasses import replace

import numpy as np
import pytest

from rbl_sim.messages import YAW, X
from rbl_sim.render.timeline import Timeline, critical_times, minimum_clearance, states_at
from tests.render.runs import recording

RUN = recording(["point"], [[(0, 0, 0)], [(2, 0, 0)], [(3, 0, 0)]], [0, 1, 1.25])


def test_states_are_linear_between_uneven_instants_and_held_outside():
    positions = [states_at(RUN, time)[0, X] for time in (-1, 0.25, 1, 1.125, 1.25, 9)]
    assert positions == pytest.approx([0, 0.5, 2, 2.5, 3, 3])


def test_yaw_turns_the_short_way_through_pi():
    states = RUN.states.copy()
    states[:2, 0, YAW] = 3.0, -3.0
    assert np.cos(states_at(replace(RUN, states=states), 0.5)[0, YAW]) == pytest.approx(-1)


def test_the_minimum_clearance_is_never_too_high():
    run = replace(RUN, clearances=np.array([0.5, -0.1, 0.3]))
    assert [minimum_clearance(run, time) for time in (0, 0.5, 1, 1.25)] == [0.5, -0.1, -0.1, -0.1]


def test_the_last_frame_is_the_end_of_the_run():
    timeline = Timeline(0.0, 1.1, fps=4.0, speed=2.0)
    assert [timeline.time(frame) for frame in range(timeline.frames)] == [0, 0.5, 1, 1.1]


def test_slow_motion_surrounds_each_moment_and_merges_near_ones():
    timeline = Timeline(0.0, 6.0, fps=2.0, speed=1.0, moments=(2.5, 0.0, 2.0, 9.0), slowdown=2.0)
    times = [timeline.time(frame) for frame in range(timeline.frames)]
    assert times == [0, 0.25, 0.5, 1, 1.5, 1.75, 2, 2.25, 2.5, 2.75, 3, 3.5, 4, 4.5, 5, 5.5, 6]
    assert [timeline.speed_at(time) for time in (0.1, 1, 2.9, 3.1)] == [0.5, 1, 0.5, 1]


def test_without_a_collision_the_closest_approach_is_the_critical_time():
    calm = replace(RUN, clearances=np.array([0.5, 0.1, 0.3]))
    crashed = replace(RUN, summary={"collisions": [{"time": 0.4}]})
    assert critical_times([calm]) == (1.0,)
    assert critical_times([calm, crashed]) == (0.4,)
