"""Extended-object tracking, on simulated sensors whose targets' sizes are known."""

import cmath
import math

import numpy as np
import pytest
from pydantic import ValidationError

import rbl_sim
from rbl_sim.config.interfaces import TrackerSettings
from rbl_sim.messages import BOUND, RADIUS
from rbl_sim.perception.detectors.settings import ScanDetectorSettings
from rbl_sim.perception.shape.box_view import AxisView, centre_on_axis
from rbl_sim.perception.shape.constants import MAX_ASPECT
from rbl_sim.perception.tracking.tracker import Tracker
from rbl_sim.scenario.validation.warnings import warnings_about
from tests.perception.rig import Rig, bounds, box, disc

ME = np.array([0])
CAR = (0.43, 0.2)


def follow(targets, sensor="ust10lx", footprints=(), others=()):
    """For each frame, at 10 Hz: the centre's error, the radius, the bound and the whole track."""
    rig = Rig(sensor, detector={"footprints": footprints})
    tracker, frames = Tracker([TrackerSettings()], [[rig.settings.detector]]), []
    for number, target in enumerate(targets):
        data, state = rig.capture([target, *others])
        tracker.update(ME, rig.detector.detect(data, state), state[None], number / 10, number / 10)
        rows = tracker.tracks(ME, number / 10).values
        errors = np.hypot(rows[:, 0] - target.x, rows[:, 1] - target.y)
        k = errors.argmin()
        frames.append((errors[k], rows[k, RADIUS], rows[k, BOUND], tracker.records(0)[k]))
    errors, radii, bounds, tracks = zip(*frames, strict=True)
    return np.array(errors), np.array(radii), np.array(bounds), tracks


def spinning(sides, frames=70):
    return [box((*sides, 0.4), 1.5, 0.1, 0.1 * number) for number in range(frames)]


def is_covered(sides, errors, radii, bounds):
    return errors + math.hypot(*sides) / 2 <= radii + bounds


@pytest.mark.parametrize("sensor", ["ust10lx", "rplidar_a2", "os0", "d435"])
@pytest.mark.parametrize("sides", [CAR, (0.75, 0.25), (0.5, 0.5)])
def test_the_centre_stays_put_whichever_face_shows(sensor, sides):
    errors, radii, bounds, tracks = follow(spinning(sides), sensor)
    assert is_covered(sides, errors, radii, bounds).all()
    assert errors[20:].max() < 0.07 and np.ptp(radii[20:]) < 0.04
    shape = tracks[-1]["shape"]
    found = sorted([shape["along"]["size"], shape["across"]["size"]], reverse=True)
    assert found == pytest.approx(sides, abs=0.06)
    assert len({track["identity"] for track in tracks}) == 1


def test_the_heading_follows_the_long_side():
    targets = spinning((0.75, 0.25))
    for target, track in list(zip(targets, follow(targets)[3], strict=True))[20:]:
        shape = track["shape"]
        heading = shape["heading"] + math.pi / 2 * (shape["along"]["size"] < 0.5)
        assert abs(math.sin(heading - target.yaw)) < 0.15


@pytest.mark.parametrize("footprints", [(), (CAR,)], ids=["unknown", "another shape listed"])
@pytest.mark.parametrize("sides", [(0.6, 0.2), (0.9, 0.3), (0.7, 0.43), (0.2, 0.2)])
def test_the_bound_covers_a_length_that_never_shows(sides, footprints):
    errors, radii, bounds, _ = follow([box((*sides, 0.4), 2, 0)] * 40, footprints=footprints)
    assert is_covered(sides, errors, radii, bounds).all()


@pytest.mark.parametrize("yaw", [0, math.pi / 2])
def test_a_listed_footprint_gives_the_centre_from_one_face(yaw):
    targets = [box((*CAR, 0.4), 1.5, 0, yaw)] * 10
    errors, radii, _, _ = follow(targets, footprints=((0.7, 0.55), CAR))
    assert errors[-1] < 0.04 and radii[-1] == pytest.approx(0.237, abs=0.015)
    assert follow(targets)[0][-1] > 0.06


@pytest.mark.parametrize(("yaw", "limit"), [(math.pi / 2, 0.06), (0, 0.07)], ids=["side", "end"])
def test_the_direction_of_travel_suggests_the_long_side(yaw, limit):
    """The car moves along its length and shows one face. At rest, the error is above 8 cm."""
    ends = np.linspace(-0.15, 0.15, 7) if yaw else np.linspace(1.2, 2.4, 20)
    places = [(1.5, end) if yaw else (end, 0) for end in ends]
    errors, radii, bounds, _ = follow([box((*CAR, 0.4), x, y, yaw) for x, y in places])
    assert errors[0] > 0.08 and errors[-1] < limit
    assert is_covered(CAR, errors, radii, bounds).all()


def test_a_post_that_shows_behind_an_edge_does_not_lengthen_a_side():
    targets = [box((*CAR, 0.4), 1.0, y, math.pi / 2) for y in np.linspace(-0.04, 0.04, 30)]
    errors, _, _, _ = follow(targets, "rplidar_a2", (CAR,), [disc(0.05, 1.4, 0.27)])
    assert errors[-1] < 0.05


def test_footprints_need_no_detector_kind(world):
    path = world(fleet=[{"robot": "jackal", "start": [0, 0], "goal": [1, 0]}])
    scenario = rbl_sim.load_scenario(path, {"fleet.*.sensors.*.detector.footprints": [list(CAR)]})
    assert {one.detector.footprints for one in scenario.robots[0].settings.sensors} == {(CAR,)}


def test_a_footprint_that_is_too_slender_for_the_bound_gets_a_warning(world):
    path = world(fleet=[{"robot": "jackal", "start": [0, 0], "goal": [1, 0]}])
    listed = {"fleet.*.sensors.*.detector.footprints": [list(CAR), [0.15, 0.9]]}
    warnings = warnings_about(rbl_sim.load_scenario(path, listed))
    (warning,) = [one for one in warnings if "aspect ratio" in one]
    assert f"0.15 × 0.9 m has an aspect ratio above {MAX_ASPECT}," in warning


def test_an_unlisted_shape_is_measured():
    errors, radii, _, _ = follow(spinning((0.7, 0.5)), footprints=(CAR,))
    assert errors[-1] < 0.04 and radii[-1] == pytest.approx(0.43, abs=0.03)


def test_a_disc_is_not_taken_for_its_bounding_square():
    places = [1.5 + 0.5 * cmath.exp(0.1j * number) for number in range(30)]
    errors, radii, bounds, _ = follow([disc(0.3, one.real, one.imag) for one in places])
    assert errors[10:].max() < 0.04 and bounds[-1] < 0.15
    assert radii[-1] == pytest.approx(0.3, abs=0.02)


def test_a_half_hidden_body_is_followed_by_its_fragment():
    """It stops with one flat face partly behind a panel, where no single frame detects it."""
    ys = [*np.linspace(-1.2, 0, 25), *[0] * 8]
    panel = box((0.02, 1.6, 0.5), 1.0, 0.8)
    errors, _, _, tracks = follow([box((0.5, 0.6, 0.4), 2.2, y) for y in ys], others=[panel])
    assert tracks[-1]["received"] - tracks[-1]["detected"] > 0.5
    assert errors[-1] < 0.06


def test_the_centre_on_an_axis_agrees_with_sampling():
    random = np.random.default_rng(0)
    for _ in range(50):
        seen, low_slack, high_slack = random.uniform(0.05, 0.4, 3)
        size = seen + random.uniform(0.1, 0.9) * (low_slack + high_slack)
        centres = np.linspace(0, 3, 300_001)
        starts, ends = centres - size / 2, centres + size / 2
        fits = (starts <= 1) & (starts >= 1 - low_slack)
        fits &= (ends >= 1 + seen) & (ends <= 1 + seen + high_slack)
        view = AxisView(1.0, 1.0 + seen, low_slack, high_slack, 0.0, 0.5)
        expected = centres[fits].mean(), centres[fits].var()
        assert centre_on_axis(view, size, math.nan) == pytest.approx(expected, abs=2e-5)


@pytest.mark.parametrize(
    ("footprints", "words"),
    [([[1.2, 0.8]], "above max_radius"), ([0.43, 0.2], r"\[\[0.43, 0.2\]\]"), ([[0.43]], "width")],
)
def test_wrong_footprints_are_refused_with_the_fix(footprints, words):
    with pytest.raises(ValidationError, match=words):
        ScanDetectorSettings(footprints=footprints)


@pytest.mark.parametrize("sensor", ["ust10lx", "d435"])
def test_one_frame_uses_the_listed_footprints(sensor):
    rig = Rig(sensor, detector={"footprints": [CAR]})
    (body,), _ = rig.see([box((*CAR, 0.4), 1.5, 0, math.pi / 2)])
    assert body[:3] == pytest.approx((1.5, 0, 0.237), abs=0.04)
    (other,), _ = rig.see([box((0.5, 0.43, 0.4), 1.5, 0)])  # the same face, on a deeper body
    assert math.hypot(other[0] - 1.5, other[1]) + 0.33 <= other[RADIUS] + bounds(other[None])[0]
