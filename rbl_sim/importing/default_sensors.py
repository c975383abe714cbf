"""Give an imported robot its default lidar, its mounts and markers, and its margin."""

import math
from typing import Any

from rbl_sim.config.catalogue import sensor_parameters
from rbl_sim.config.schema.markers import BALL_RADIUS
from rbl_sim.config.units import to_si
from rbl_sim.errors import InputError
from rbl_sim.geometry.shapes import Body
from rbl_sim.importing.lidar_placement import COMMON_HEIGHT, Place, Sighting
from rbl_sim.importing.parameters import ASSUMED, Figures
from rbl_sim.importing.request import Notes, Request
from rbl_sim.perception.detectors.settings import Detector3dSettings

_LARGEST = 1.2  # m
_SAME_LEVEL = 0.02  # m; a scan that is higher by more passes over the catalogue's Dingo


def put_sensor(figures: Figures, body: Body, flies: bool, notes: Notes) -> None:
    """A lidar that looks all the way round, with a detector that knows a robot of this size."""
    model, radius, (low, high) = "os0" if flies else "rplidar_a2", body.radius, body.band
    sensor: dict[str, Any] = {"model": model}
    if (blind := to_si(sensor_parameters(model)["min_range"])) > radius:
        sensor["min_range"] = round(0.9 * radius, 4)
        notes.warn(
            f"the default {model} is blind within {blind:g} m, which is beyond this robot's edge, "
            f"so its min_range is cut to {sensor['min_range']:g} m; set your own sensor's"
        )
    if radius > _LARGEST:
        notes.warn(
            f"the default lidar and controller suit radii up to {_LARGEST:g} m; "
            "this robot may need other settings to arrive"
        )
    usual, detector = Detector3dSettings.model_fields, {}
    if 1.25 * radius > usual["max_radius"].default:
        detector["max_radius"] = 1.25 * radius
    if flies:
        detector["aerial_radius"] = 1.1 * radius
    if detector:
        sensor["detector"] = {"kind": "cloud" if flies else "scan", **detector}
    figures.put("defaults.sensors", [sensor])
    front = float(body.outline[:, 0].max())
    figures.put("mounts.lidar", [0.0, 0.0, (low + high) / 2])
    figures.put("mounts.camera", [front, 0.0, low + 0.85 * (high - low)], ASSUMED)
    figures.put("markers.ball", {"height": high + 2 * BALL_RADIUS}, "assumed, for cameras to find")
    if flies:
        corners = [[x * radius / 2, y * radius / 2, 0.0] for x in (1, -1) for y in (1, -1)]
        figures.put("markers.leds", corners, ASSUMED)


def put_sighting(
    figures: Figures, sighting: Sighting, swing: float, request: Request, notes: Notes
) -> float:
    """Returns the margin (m). ``swing`` is how far the centre lies off the point it turns about."""
    place: Place = sighting.place
    if sighting.seen < 0.9:
        problem = f"a lidar at {place[2]:.3f} m sees a second robot in {sighting.seen:.0%} of views"
        if request.lidar and sighting.seen < 0.5:
            raise InputError(f"--lidar: {problem}; leave the option out to have a place chosen")
        notes.warn(f"{problem}, so such robots may not avoid each other")
    if request.drive != "quadrotor" and abs(place[2] - COMMON_HEIGHT) > _SAME_LEVEL:
        notes.warn(
            f"its lidar scans at {place[2]:.3f} m, and the catalogue's at {COMMON_HEIGHT} m. "
            "In a mixed fleet, they may see each other in part or not at all"
        )
    remark = f"at link '{request.lidar}'" if request.lidar else "where it sees a peer best"
    figures.put("mounts.lidar", list(place), remark)
    margin = math.ceil(100 * (sighting.shortfall + swing) - 0.1) / 100
    remark = f"a peer is up to {sighting.shortfall:.3f} m nearer than it looks"
    remark += f"; in a turn the centre swings by {swing:.3f} m" if swing >= 0.0005 else ""
    figures.put("defaults.controller.margin", margin, remark)
    return margin
