"""What a level scan hides of a body, against geometry."""

import numpy as np
import pytest

from rbl_sim.geometry.scan_slices import hidden_depth
from rbl_sim.geometry.shapes import CYLINDER, Body, shape_row, transform


def post(radius, x, y, low, high):
    pose = transform((x, y, (low + high) / 2), 0, 0, 0)
    return shape_row(CYLINDER, (radius, radius, (high - low) / 2), pose, (0, 0, 0))


LEGS = [post(0.1, x, y, 0, 0.2) for x, y in ((0.4, 0), (0, 0.4), (-0.4, 0), (0, -0.4))]
TABLE = Body(np.array([*LEGS, post(0.5, 0, 0, 0.2, 0.3), post(0.05, 0.1, 0, 0.3, 0.5)]))
ASIDE = 0.4 / 2**0.5  # m from a leg to the line between two legs


@pytest.mark.parametrize(
    ("height", "stop"),
    [(0.25, 0.8), (0.1, ASIDE + (0.4**2 - ASIDE**2) ** 0.5), (0.4, 0.25)],
    ids=["top", "legs", "mast"],
)
def test_a_disc_gets_as_near_as_the_slice_lets_it(height, stop):
    assert hidden_depth(TABLE, height, 0.3) == pytest.approx(0.8 - stop, abs=0.02)
