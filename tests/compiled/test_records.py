"""Records have the same fields in compiled code and in Python."""

from typing import Annotated

import numba
import numpy as np
import pytest

from rbl_sim.compiled.records import Record, Shape, Table
from rbl_sim.messages import Floats


class Point(Record):
    x: float
    y: float


class Robot(Record):
    moving: bool
    count: int
    goal: Point
    path: Annotated[Table[Point], Shape(3)]
    covariance: Annotated[Floats, Shape(2, 2)]


def test_compiled_code_writes_the_fields_that_python_reads():
    @numba.njit
    def fill(robots):
        robot = robots[1]
        robot.moving, robot.count = True, 7
        robot.goal.x = 1.5
        robot.path[2].y = 2.5
        robot.covariance[0, 1] = 3.5

    robots = Robot.zeros(2)
    fill(robots)
    assert robots["count"].tolist() == [0, 7]
    robot = robots[1]
    assert (robot.moving, robot.goal.x, robot.path[2].y) == (True, 1.5, 2.5)
    assert robot.covariance.tolist() == [[0, 3.5], [0, 0]]


def test_nested_records_are_aligned_after_a_bool():
    class Flag(Record):
        is_set: bool

    class Leg(Record):
        is_first: bool
        start: Point
        is_last: Flag
        path: Annotated[Table[Point], Shape(2)]
        is_done: bool

    @numba.njit
    def fill(legs):
        legs[1].start.y, legs[1].path[1].x, legs[1].is_last.is_set = 1.5, 2.5, True

    assert [field[1] for field in Leg.dtype.fields.values()] == [0, 8, 24, 32, 64]
    assert Leg.dtype.itemsize == 72
    legs = Leg.zeros(2)
    fill(legs)
    assert (legs["start"][1].y, legs[1].path[1].x, legs[1].is_last.is_set) == (1.5, 2.5, True)


def test_a_view_shares_the_array_and_checks_its_width():
    rows = np.arange(6.0).reshape(3, 2)
    Point.view(rows)[2].x = -1
    assert rows[2].tolist() == [-1, 5]
    assert len(Point.view(rows[:0])) == 0
    with pytest.raises(TypeError, match="does not fit"):
        Point.view(np.zeros((3, 4)))
