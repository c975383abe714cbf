import subprocess
import sys

import numpy as np
import pytest
from pydantic import ValidationError

from rbl_sim.config.catalogue import entries
from tests.sensing.scenes import settings


@pytest.mark.parametrize("model", entries("sensor"))
def test_catalogue_survives_a_round_trip(model):
    sensor = settings(model)
    assert type(sensor).model_validate(sensor.model_dump(mode="json")) == sensor
    if model != "oracle":
        assert sensor.detector.reads is sensor.produces
        assert min(sensor.noise, sensor.latency, sensor.dropout) > 0


@pytest.mark.parametrize(
    ("model", "degrees"),
    [
        ("ust10lx", (270, 0, 0)),
        ("os0", (360, -45, 45)),
        ("mid360", (360, -7, 52)),
        ("d435", (87, -29, 29)),
    ],
)
def test_fields_of_view(model, degrees):
    sensor = settings(model)
    assert np.degrees([sensor.horizontal_fov, *sensor.vertical_fov]) == pytest.approx(degrees)


@pytest.mark.parametrize(
    ("model", "changes", "message"),
    [
        ("ust10lx", {"rays": 10**6}, "between 2 and 20000"),
        ("ust10lx", {"rate": None}, "finite number"),
        ("ust10lx", {"range": "5 cm"}, "above min_range"),
        ("ust10lx", {"detector": "depth"}, "gives a Scan"),
        ("ust10lx", {"detector": None}, "detector"),
        ("os0", {"elevation": [0.3, -0.3]}, "lower angle first"),
        ("os0", {"elevation": [-45, 45]}, "at least -1.57"),
        ("d435", {"fov": "180 deg"}, "at most 170 deg"),
        ("d435", {"elevation": [0, "90 deg"]}, "at most 85 deg"),
        ("d435", {"width": 0}, "between 2 and 2560"),
        ("oracle", {"detector": "scan"}, "gives a Detections"),
        ("oracle", {"mount": {"yaw": 1}}, "360 deg"),
    ],
)
def test_bad_settings_are_refused(model, changes, message):
    with pytest.raises(ValidationError, match=message):
        settings(model, **changes)


def test_settings_import_nothing_heavy():
    code = "import sys, rbl_sim.sensing.settings; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
