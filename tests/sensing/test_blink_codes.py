"""The blink codes of `uvdar`: which exist, and when a camera can read them."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from rbl_sim.messages import UNREAD_CODE, Y
from rbl_sim.sensing.camera.blink_codes import code_set
from tests.sensing.scenes import post, scene_of, settings

EXACT = {"noise": 0, "brightness_noise": 0, "bit_error_probability": 0}
BEACON = replace(post(0.01, 0.01), leds=((0.0, 0.0, 0.5),))


def camera(key=1, **changes):
    return settings("uvdar", (0, 0, 0.5), **(EXACT | changes)).build(0, key)


def beacons(*places):
    return scene_of((post(), 0, 0), *((BEACON, x, y) for x, y in places))


def codes(sensor, scene, frame=0):
    """From left to right."""
    data = sensor.capture(scene, frame, 0.0)
    return data.codes[np.argsort(data.pixels[:, 0])].tolist()


@pytest.mark.parametrize(("length", "count"), [(8, 2), (12, 11), (14, 20), (16, 53)])
def test_the_codes_differ_by_three_bits_at_any_shift(length, count):
    words = [f"{word:0{length}b}" for word in code_set(length)[:, 0]]
    assert len(words) == count
    for word in words:
        assert word.count("1") >= length / 2
        assert "0000" not in 2 * word
        assert "1111" not in 2 * word
    for a, b in combinations(words, 2):
        assert all(sum(map(str.__ne__, a, b[k:] + b[:k])) >= 3 for k in range(length))


def test_robots_share_codes_when_there_are_too_few():
    scene = beacons((3, 2), (3, 1), (3, 0), (3, -1))
    assert codes(camera(), scene) == [0, 1, 2, 3]
    assert codes(camera(code_length=8), scene) == [0, 1, 0, 1]
    assert camera(code_length=None).capture(scene, 0, 0.0).codes is None


@pytest.mark.parametrize(
    ("changes", "frames"),
    [({}, 14), ({"code_length": 10}, 10), ({"blink_rate": 30}, 28), ({"rate": 10}, 3)],
)
def test_a_new_spot_is_read_after_the_length_of_a_code(changes, frames):
    waits = []
    for key in range(30):
        sensor, scene = camera(key, **changes), beacons((3, 100))
        assert codes(sensor, scene) == []
        scene.states[1, Y] = 0
        waits.append(next(k for k in range(1, 99) if codes(sensor, scene, k) == [0]))
    assert max(waits) == frames
    assert min(waits) >= 0.6 * frames  # a code can begin with three dark bits


def test_a_wrong_bit_leaves_a_spot_unread():
    sensor, scene = camera(bit_error_probability=0.03, rate=4), beacons((3, 0))
    read = np.ravel([codes(sensor, scene, frame) for frame in range(1500)])
    assert np.mean(read == 0) == pytest.approx(0.97**14, abs=0.04)
    assert 0 < np.mean(read > 0) < 0.03


def test_a_spot_of_two_robots_mixes_their_codes():
    scene = beacons((3, 0), (6, 0.01))
    read = np.ravel([codes(camera(key), scene) for key in range(100)])
    assert len(read) == 100
    assert np.mean(read == UNREAD_CODE) > 0.8
