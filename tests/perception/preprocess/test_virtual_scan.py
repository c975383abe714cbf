import math

import numpy as np
import pytest

from rbl_sim.perception.preprocess.virtual_scan import bearing


def test_bearing_agrees_with_atan2():
    for angle in np.linspace(-3.14, 3.14, 500):
        assert bearing(math.cos(angle), math.sin(angle)) == pytest.approx(angle, abs=1e-4)
