"""Empty, invalid and random data, and the small geometric routines."""

import math
from dataclasses import replace

import numpy as np
import pytest

from rbl_sim.messages import COV_XY, DETECTION_SIZE, VAR_RADIUS, VAR_X, VAR_Y, YAW, X, Y
from rbl_sim.perception.detectors import settings
from tests.perception.rig import Rig, disc, robot, room

RIGS = [
    ("ust10lx", "jackal", "ranges"),
    ("os0", "jackal", "points"),
    ("os0", "f450", "points"),
    ("d435", "jackal", "depth"),
    ("d435", "f450", "depth"),
]
SCENE = [robot("dingo", 2, 0.5, 0.6), robot("x500", 2, -0.5), *room(4.0)]


@pytest.mark.parametrize(("sensor", "carrier", "field"), RIGS)
def test_empty_and_invalid_data_give_nothing(sensor, carrier, field):
    rig = Rig(sensor, carrier)
    data, state = rig.capture(SCENE)
    values = getattr(data, field)
    frames = [replace(data, **{field: np.full_like(values, v)}) for v in (0, math.nan, math.inf)]
    frames.append(
        replace(
            data, **{f: getattr(data, f)[:0] for f in (field, "angles", "ages") if hasattr(data, f)}
        )
    )
    for frame in frames:
        found = rig.detector.detect(frame, state)
        assert found.bodies.table(0).shape == (0, DETECTION_SIZE)
        # A depth image with no floor in it is blocked by something too near to measure.
        is_blocked = field == "depth" and frame.depth.size and not np.isinf(frame.depth).any()
        assert bool(len(found.obstacles.table(0))) == bool(is_blocked)


@pytest.mark.parametrize(("sensor", "carrier", "field"), RIGS)
@pytest.mark.parametrize("noise", [0, 0.1])
def test_corrupt_data_give_finite_results(sensor, carrier, field, noise):
    rig, random = Rig(sensor, carrier, noise=noise), np.random.default_rng(0)
    data, state = rig.capture(SCENE)
    for share in np.geomspace(0.001, 1, 100 if field == "ranges" else 6):
        values = getattr(data, field).copy()
        corrupt = random.random(values.shape) < share
        junk = [0, -1, 0.01, math.nan, math.inf, -math.inf, *random.uniform(0, 6, 6)]
        values[corrupt] = random.choice(junk, corrupt.sum())
        found = rig.detector.detect(replace(data, **{field: values}), state)
        bodies = found.bodies.table(0)
        assert np.isfinite(bodies).all()
        assert np.isfinite(found.obstacles.values).all()
        assert (bodies[:, VAR_X] * bodies[:, VAR_Y] > bodies[:, COV_XY] ** 2).all()
        assert (bodies[:, [VAR_X, VAR_RADIUS]] > 0).all()


@pytest.mark.parametrize(("sensor", "carrier", "field"), RIGS)
def test_position_yaw_and_earlier_frames_change_nothing(sensor, carrier, field):
    rig = Rig(sensor, carrier)
    data, state = rig.capture(SCENE)
    first = rig.detector.detect(data, state)
    rig.see(room(2.0))
    state[[X, Y, YAW]] = math.nan
    second = rig.detector.detect(data, state)
    assert len(first.bodies.values) == 1
    assert np.array_equal(first.bodies.values, second.bodies.values)
    assert np.array_equal(first.obstacles.values, second.obstacles.values)


@pytest.mark.parametrize("invalid", [math.nan, 0.0, 0.01, math.inf])
def test_lost_readings_do_not_split_a_body(invalid):
    rig = Rig("ust10lx")
    scan, state = rig.capture([disc(0.3, 2, 0)])
    scan.ranges[[520, 540, 541, 555]] = invalid
    found = rig.detector.detect(scan, state)
    assert found.bodies.values[:, :3] == pytest.approx(np.array([[2, 0, 0.3]]), abs=0.03)
    assert len(found.obstacles.values) == 0


@pytest.mark.parametrize(("reading", "distance"), [(3.0, 3.0), (-math.inf, 0.06)])
def test_a_lone_return_is_an_obstacle(reading, distance):
    rig = Rig("ust10lx")
    scan, state = rig.capture([])
    scan.ranges[540] = reading
    found = rig.detector.detect(scan, state)
    assert len(found.bodies.values) == 0
    assert found.obstacles.values == pytest.approx(np.array([[distance, 0]]), abs=1e-6)


def test_a_scan_needs_an_angle_for_each_range():
    rig = Rig("ust10lx")
    scan, state = rig.capture([])
    with pytest.raises(ValueError, match="1081 angles but 5 ranges"):
        rig.detector.detect(replace(scan, ranges=scan.ranges[:5]), state)


@pytest.mark.parametrize("kind", ["Scan", "Cloud", "Depth"])
def test_settings_survive_a_dump(kind):
    model = getattr(settings, f"{kind}DetectorSettings")
    chosen = model.model_validate({"max_radius": "40 cm"})
    assert model.model_validate(chosen.model_dump(mode="json")) == chosen
    assert chosen.max_radius == pytest.approx(0.4)
