"""``detect`` scores its tracks against the true bodies."""

import json
from dataclasses import replace

import numpy as np
import pytest

from rbl_sim.logs.log import Series
from rbl_sim.logs.readers.read import read_log
from rbl_sim.logs.scoring.ground_truth import Outline, TrueBody
from rbl_sim.logs.scoring.track_errors import scores, track_errors
from rbl_sim.logs.tracks import Lidar, Tracks, detect
from rbl_sim.messages import BOUND, RADIUS, TRACK_SIZE, X, Y
from tests.logs.synthetic import EPOCH, ride, walker

TRUTH = "--map", "truth=/walker,/post"


@pytest.fixture
def bag(tmp_path):
    """The walker's marker faces along y, and lies 0.1 m behind the walker's centre."""
    messages = ride("bag")
    for t in np.arange(40) / 10:
        for topic, at, yaw in (("/walker", walker(t) - 0.1j, np.pi / 2), ("/post", 1 + 3j, 0)):
            pose = messages.pose(at.real, at.imag, yaw)
            messages.send(topic, t, messages.make("PoseStamped", messages.header(t, "odom"), pose))
    return messages.write(tmp_path)


def test_scores_of_tracks_with_known_errors(bag):
    found = detect(read_log(bag), Lidar())
    ranges = found.scans.ranges.copy()
    ranges[30:] = np.inf  # ten scans show nothing, and are not scored
    found = replace(found, scans=replace(found.scans, ranges=ranges))
    centres = walker(found.times - EPOCH)
    marker = Series(found.times, np.column_stack([centres.real, centres.imag, np.zeros(40)]))
    rows = np.zeros((40, TRACK_SIZE))
    rows[:, X], rows[:, Y], rows[:, RADIUS] = centres.real + 0.03, centres.imag + 0.04, 0.18
    rows[:, BOUND] = np.where(np.arange(40) < 9, 0.069, 0.071)  # 0.05 + 0.02 m are needed
    rows[27:30, X] += 1  # beyond the gate
    ids = np.repeat([4, 7, 4, 9], 10)
    tracks = Tracks(np.arange(40), ids, rows, *np.full((3, 40), np.nan))
    errors = track_errors(found, tracks, [TrueBody("walker", marker, Outline.circle(0.2))])
    assert scores([errors]) == pytest.approx((30, 0.9, 0.05, 0.02, -0.02, 18 / 27, 0.071, 2, 2))


def test_each_body_has_its_own_size_and_offset(cli, bag, tmp_path):
    sizes = "--truth-radius", "0.3", "--truth-radius", "Walker=20 cm"
    flags = *TRUTH, *sizes, "--truth-offset", "/walker=0.1,0"
    status, out, err = cli("detect", bag, *flags, "--json", "--out", "found")
    assert (status, "warning" in err) == (0, False)
    result = json.loads(out)["scores"]
    assert (result["ids"], result["identity_switches"], result["coverage"]) == (2, 0, 1)
    for body in result["bodies"].values():
        assert (body["samples"], body["recall"]) == (40, 1)
        assert max(body["centre_rmse"], body["radius_rmse"]) < 0.03
    assert (tmp_path / "found/errors.png").read_bytes().startswith(b"\x89PNG")


def test_missing_and_wrong_sizes_are_explained(cli, bag, monkeypatch):
    monkeypatch.setattr("rbl_sim.logs.track_files.tracks_plot", lambda *_: b"")
    status, out, err = cli("detect", bag, *TRUTH, "--json")
    assert (status, json.loads(out)["scores"], "add --truth-footprint" in err) == (0, None, True)
    status, out, err = cli("detect", bag, *TRUTH, "--truth-radius=post=0.3", "--truth-offset=2,0")
    assert (status, "/post" in out) == (0, True)
    assert "/walker has no size" in err and "no scan has 5 returns on /post" in err
    _, _, err = cli("detect", bag, *TRUTH, "--truth-footprint=43,20")
    assert "--truth-footprint: 43 is read as 43 m" in err and "'43 cm'" in err
    for flags, message in (
        (("--truth-radius=0.2",), "--map truth=TOPIC"),
        ((*TRUTH, "--truth-radius=wolker=0.2"), "Did you mean '/walker'"),
        ((*TRUTH, "--truth-footprint=0.4"), "write LENGTH,WIDTH"),
        ((*TRUTH, "--truth-footprint=0.4,-1"), "must be above 0"),
        ((*TRUTH, "--truth-footprint=0.4x0.2", "--truth-radius=0.2"), "given twice"),
        ((*TRUTH, "--truth-offset=0.1,0"), "needs the bodies' size"),
    ):
        status, _, err = cli("detect", bag, *flags)
        assert (status, message in err) == (2, True), err


@pytest.mark.parametrize(
    "outline", [Outline(0.4, 0.2), Outline(0.2, 0.5, 0.06), Outline.circle(0.2)]
)
def test_a_ray_meets_an_outline_where_its_distance_first_vanishes(outline):
    random = np.random.default_rng(0)
    origins = np.exp(2j * np.pi * random.random(200))
    directions = -origins * np.exp(1j * random.uniform(-0.3, 0.3, 200))
    steps = np.arange(0.65, 1.25, 0.00005)
    inside = outline.distance(origins[:, None] + steps * directions[:, None]) < 0
    expected = np.where(inside.any(axis=1), steps[inside.argmax(axis=1)], np.inf)
    assert outline.intersect(origins, directions)[0] == pytest.approx(expected, abs=0.001)
