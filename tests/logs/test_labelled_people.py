"""Recall on real scans in which Leigh et al. (ICRA 2015) labelled the people."""

from pathlib import Path

import numpy as np
import pytest

from rbl_sim.config.interfaces import TrackerSettings
from rbl_sim.logs.readers.read import read_log
from rbl_sim.logs.tracks import Lidar, detect
from rbl_sim.perception.tracking.tracker import Tracker

SCANS = Path(__file__).parents[3] / "shared/data/laser/general_tracking_moving_1.npz"
MATCH = 0.3  # m


@pytest.mark.skipif(not SCANS.exists(), reason="the labelled scans are not shipped")
def test_detections_and_tracks_find_the_labelled_people():
    found = detect(read_log(SCANS), Lidar())
    tracker, robot, centres = Tracker([TrackerSettings()]), np.zeros(1, np.int64), []
    for index, time in enumerate((found.times - found.times[0]).tolist()):
        tracker.update(robot, found.detections[index], found.states[index : index + 1], time, time)
        centres.append(tracker.tracks(robot, time).values[:, :2] @ (1, 1j))
    scans, _, people = found.labels()
    pairs = list(zip(scans, people, strict=True))
    detected = [abs(found.bodies(scan) - person).min() <= MATCH for scan, person in pairs]
    tracked = [abs(centres[scan] - person).min() <= MATCH for scan, person in pairs]
    assert len(pairs) == 153
    assert min(np.mean(detected), np.mean(tracked)) >= 0.97
