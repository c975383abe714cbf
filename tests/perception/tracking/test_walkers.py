import cmath
import math
from pathlib import Path

import numpy as np
import pytest

from rbl_sim.config.interfaces import TrackerSettings
from rbl_sim.logs.readers.options import Options
from rbl_sim.logs.readers.read import read_log
from rbl_sim.logs.tracks import Lidar, detect, track
from tests.perception.rig import disc
from tests.perception.survey import LASER, people_found
from tests.perception.tracking.scenes import Walker, all_ids, watch

LONG_STRIDES = Path(__file__).resolve().parents[4] / "shared/cases/walker_splits/legs"


@pytest.mark.parametrize("rate", [5, 10, 25])
@pytest.mark.parametrize("stride", [0.3, 0.6, 0.8, 1.0])
def test_a_walker_is_one_track_that_covers_the_person(stride, rate):
    random, counts, covered = np.random.default_rng(0), [], []
    for _ in range(6):
        course = random.choice((-1, 1)) * math.pi / 2 + random.uniform(-0.5, 0.5)
        speed = stride / random.uniform(0.6, 0.9)
        walker = Walker(2.8 + 0j, course, speed, stride, random.uniform(0, math.tau))
        snapshots = watch(walker.legs, 4, rate)
        counts.append(len(all_ids(snapshots)))
        for snapshot in snapshots:
            circles = [(walker.centre(snapshot.time), 0.25)]
            circles += [(foot, 0.06) for foot in walker.feet(snapshot.time)]
            covered.append(all(snapshot.covers(*circle) for circle in circles))
    assert counts == [1] * 6
    assert np.mean(covered) >= 0.98


@pytest.mark.parametrize("phase", [0.0, 1.0, math.pi])
def test_two_walkers_side_by_side_are_two_tracks(phase):
    walkers = Walker(3.5 - 0.4j, math.pi, 0.9, 0.7), Walker(3.5 + 0.4j, math.pi, 0.9, 0.7, phase)
    snapshots = watch(lambda time: [leg for one in walkers for leg in one.legs(time)], 4)[10:]
    assert len(all_ids(snapshots)) == 2
    for snapshot in snapshots:
        assert all(snapshot.covers(one.centre(snapshot.time), 0.25) for one in walkers)


@pytest.mark.parametrize("radius", [0.03, 0.1])
@pytest.mark.parametrize("distance", [0.52, 0.75, 1.0])
def test_two_thin_bodies_that_stand_apart_get_a_track_each(radius, distance):
    places = 2 + 0j, 2 + cmath.rect(distance, 1.2)
    snapshots = watch(lambda _: [disc(radius, one.real, one.imag) for one in places], 4)
    assert all(snapshot.covers(one, radius) for snapshot in snapshots for one in places)
    assert len(all_ids(snapshots[15:])) == 2
    assert all(len(one.ids) == 2 and one.radii.max() < 0.2 for one in snapshots[15:])


def test_two_posts_beside_the_robot_are_never_one_body():
    snapshots = watch(lambda _: [disc(0.04, 0.6, y) for y in (-0.45, 0.45)], 1)
    assert all(len(one.ids) == 2 for one in snapshots)


def tracks_of(path):
    if not path.exists():
        pytest.skip(f"{path.name} is not shipped")
    found = detect(read_log(path, Options()), Lidar())
    return found, track(found, TrackerSettings())


def test_recorded_long_strides_give_one_track():
    assert set(tracks_of(LONG_STRIDES)[1].ids) == {0}


def test_real_people_are_tracked():
    found, tracks = tracks_of(LASER)
    by_scan = [tracks.rows[tracks.indices == index] for index in range(len(found.numbers))]
    assert people_found(by_scan, np.load(LASER)["people"]) >= 0.97
