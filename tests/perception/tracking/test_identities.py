"""A track keeps its id, in scans of a simulated lidar."""

import numpy as np
import pytest

from rbl_sim.config.interfaces import TrackerSettings
from rbl_sim.messages import STATE_SIZE
from rbl_sim.perception.tracking.tracker import Tracker
from tests.perception.rig import Rig, box, disc, robot
from tests.perception.tracking.scenes import ME, all_ids, watch


def ids_along(snapshots, path):
    """The ids of the tracks nearest to ``path(time)``, which must follow it."""
    ids = set()
    for snapshot in snapshots:
        index = snapshot.nearest(path(snapshot.time))
        assert abs(snapshot.centres[index] - path(snapshot.time)) < 0.3, snapshot.time
        ids.add(int(snapshot.ids[index]))
    return ids


@pytest.mark.parametrize("name", ["jetracer", "jackal", "dingo"])
@pytest.mark.parametrize(
    ("post_radius", "speed"), [(0.25, 1.0), (0.04, 0.3)], ids=["occlusion", "split"]
)
def test_a_robot_keeps_its_id_behind_a_post(name, post_radius, speed):
    def path(time):
        return complex(3, speed * (time - 2))

    def scene(time):
        return [robot(name, 3, path(time).imag, np.pi / 2), disc(post_radius, 1.5, 0, 1.0)]

    snapshots = watch(scene, 4)
    assert len(ids_along(snapshots, path)) == 1
    assert all_ids(snapshots[-10:]) == all_ids(snapshots[:1]) == {0, 1}


@pytest.mark.parametrize("size", [(0.3, 0.2), (0.45, 0.35)])
def test_two_robots_keep_their_ids_through_a_merge(size):
    """They drive up to each other, stand flush for 0.6 s, and part."""

    def offset(time):
        return size[0] / 2 + 0.4 * max(abs(time - 2) - 0.3, 0)

    def scene(time):
        return [box((*size, 0.3), 2, side * offset(time), np.pi / 2) for side in (-1, 1)]

    snapshots = watch(scene, 4)
    left = ids_along(snapshots, lambda time: complex(2, offset(time)))
    right = ids_along(snapshots, lambda time: complex(2, -offset(time)))
    assert len(left) == len(right) == 1 and left != right
    assert all_ids(snapshots[-5:]) == left | right


def test_a_narrow_car_and_a_cone_beside_it_are_not_taken_for_legs():
    def scene(time):
        turn, x = max(np.pi / 2 - time, 0), 2 + 0.5 * max(time - 1.6, 0)
        return [box((0.43, 0.14, 0.2), x, 0, turn), disc(0.05, 2.3, 0.4)]

    snapshots = watch(scene, 4)
    assert len(all_ids(snapshots)) == 2
    assert max(snapshot.radii[snapshot.nearest(2.3 + 0.4j)] for snapshot in snapshots) < 0.15


def test_a_return_between_paired_legs_stays_an_obstacle():
    """The tracker may undo the pair, and then no track covers that return."""
    rig, tracker = Rig("ust10lx", "jetracer"), Tracker([TrackerSettings()])
    scan, state = rig.capture([disc(0.05, 2, -0.22), disc(0.05, 2, 0.22)])
    ray = abs(scan.angles).argmin()
    scan.ranges[ray] = 2 - scan.body_from_sensor[0, 3]
    found = rig.detector.detect(scan, state)
    tracker.update(ME, found, np.zeros((1, STATE_SIZE)), 0.0, 0.0)
    assert len(tracker.records(0)) == 1
    assert abs(found.obstacles.values @ (1, 1j) - 2).min() < 0.02
