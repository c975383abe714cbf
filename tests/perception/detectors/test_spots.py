"""What the detector `spots` gains from blink codes, and its bounds for partly hidden robots."""

from dataclasses import replace

import numpy as np
import pytest

from rbl_sim.messages import DETECTION_SIZE, UNREAD_CODE, VAR_X
from rbl_sim.runs.frames import Frame, FrameWriter
from tests.perception.rig import Rig, bounds, errors, robot

EXACT = {"noise": 0, "brightness_noise": 0, "bit_error_probability": 0}


def bodies_of(rig, data, state):
    return rig.detector.detect(data, state).bodies.table(0)


def test_codes_separate_robots_whose_spots_interleave():
    rig, random, covered = Rig("uvdar", "f450"), np.random.default_rng(0), []
    for _ in range(60):
        places = (2.5, 0.0), (3.4, random.uniform(0.2, 0.6))
        targets = [robot("x500", *place, random.uniform(0, 6.3)) for place in places]
        data, state = rig.capture(targets)
        for frame in (data, replace(data, codes=None)):
            bodies = bodies_of(rig, frame, state)
            inside = np.array([[errors(one, t)[0] for one in bodies] for t in targets])
            covered.append(len(bodies) == 2 and (inside < bounds(bodies)).any(axis=1).all())
    with_codes, without = np.reshape(covered, (-1, 2)).mean(axis=0)
    assert with_codes >= 0.9
    assert 1 - with_codes < (1 - without) / 3


@pytest.mark.parametrize("code", [3, UNREAD_CODE])
def test_robots_with_one_code_or_none_are_separated_by_geometry(code):
    rig = Rig("uvdar", "f450", **EXACT)
    data, state = rig.capture([robot("x500", 2, 1, 0.3), robot("x500", 2, -1, 0.5)])
    bodies = bodies_of(rig, replace(data, codes=np.full(len(data.pixels), code)), state)
    assert bodies[np.argsort(bodies[:, 1]), :2] == pytest.approx(
        np.array([[2, -1], [2, 1]]), abs=0.2
    )


def test_fewer_spots_give_a_wider_bound_that_holds():
    rig, target = Rig("uvdar", "f450"), robot("x500", 2.5, 0, 0.4)
    (data, state), variances = rig.capture([target]), []
    for count in (3, 2, 1):
        kept = {name: getattr(data, name)[:count] for name in ("pixels", "brightness", "codes")}
        bodies = bodies_of(rig, replace(data, **kept), state)
        assert len(bodies) == 1
        assert errors(bodies[0], target)[0] < bounds(bodies)[0]
        variances.append(bodies[0, VAR_X])
    assert variances == sorted(variances)


def test_frames_are_stored_with_and_without_codes(tmp_path):
    data, state = Rig("uvdar", "f450", **EXACT).capture([robot("x500", 2, 1), robot("f450", 2, -1)])
    writer, nothing = FrameWriter(tmp_path), (np.empty((0, DETECTION_SIZE)), np.empty((0, 2)))
    for one in (data, replace(data, codes=None)):
        writer.add(Frame(0, 0, 0.0, 0.0, one, state, np.eye(4), *nothing))
    coded, plain = writer.finish()
    assert len(set(data.codes)) == 2
    assert np.array_equal(coded.data.codes, data.codes)
    assert plain.data.codes is None
