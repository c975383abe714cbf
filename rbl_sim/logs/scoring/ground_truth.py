"""The other bodies of a log: their true paths and outlines."""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from rbl_sim.errors import InputError, unknown
from rbl_sim.logs.log import Log, Points, Series, position_of, to_heading_frame
from rbl_sim.messages import Floats

EVERY_BODY = ""  # the name under which a value applies to each body that has none of its own
SIZE_OPTIONS = "--truth-footprint LENGTH,WIDTH or --truth-radius R"


@dataclass(frozen=True)
class Outline:
    """A rectangle about its centre, with its length along x. Fully rounded, it is a circle."""

    length: float  # m
    width: float  # m
    corner_radius: float = 0.0  # m

    @staticmethod
    def circle(radius: float) -> "Outline":
        return Outline(2 * radius, 2 * radius, radius)

    @property
    def corner_centre(self) -> complex:
        """The centre of the front left corner's arc."""
        return complex(self.length / 2 - self.corner_radius, self.width / 2 - self.corner_radius)

    @property
    def radius(self) -> float:
        """Of the enclosing circle (m)."""
        return abs(self.corner_centre) + self.corner_radius

    def distance(self, points: Points) -> Floats:
        """The signed distance (m) of points from the outline, which is negative inside."""
        x = abs(points.real) - self.corner_centre.real
        y = abs(points.imag) - self.corner_centre.imag
        outside = np.hypot(np.maximum(x, 0), np.maximum(y, 0))
        return outside + np.minimum(np.maximum(x, y), 0) - self.corner_radius

    def intersect(self, origins: Points, directions: Points) -> tuple[Floats, Floats]:
        """Each unit ray's range (m; inf for a miss), and the sine of its angle to the surface."""
        ranges, sines = np.full(origins.shape, np.inf), np.zeros(origins.shape)
        corner, radius = self.corner_centre, self.corner_radius

        def keep_nearer(is_hit: np.ndarray, distance: Floats, sine: Floats) -> None:
            nearer = is_hit & (distance > 0) & (distance < ranges)
            ranges[nearer], sines[nearer] = distance[nearer], sine[nearer]

        with np.errstate(divide="ignore", invalid="ignore"):
            for normal in (1, 1j, -1, -1j):
                start, step = origins / normal, directions / normal
                depth, half = (
                    (corner.real, corner.imag) if normal.real else (corner.imag, corner.real)
                )
                distance = (depth + radius - start.real) / step.real
                is_hit = (step.real < 0) & (abs(start.imag + distance * step.imag) <= half)
                keep_nearer(is_hit, distance, -step.real)
            for centre in (corner, -corner, corner.conjugate(), -corner.conjugate()):
                seen = (centre - origins) / directions
                half_chord = np.sqrt(radius**2 - seen.imag**2)
                keep_nearer(half_chord > 0, seen.real - half_chord, half_chord / radius)
        return ranges, sines


@dataclass(frozen=True)
class TrueBody:
    name: str
    marker: Series  # its logged pose
    outline: Outline
    offset: complex = 0j  # m from the marker to the centre, in the marker's frame

    def poses(self, times: Floats) -> Floats:
        """(…, 3) of its centre."""
        poses = self.marker.at(times)
        centres = position_of(poses) + self.offset * np.exp(1j * poses[..., 2])
        return np.stack([centres.real, centres.imag, poses[..., 2]], axis=-1)

    def distance(self, points: Points, times: Floats) -> Floats:
        """The signed distance (m) of world points from its outline; inf where it has no pose."""
        distances = self.outline.distance(to_heading_frame(points, self.poses(times)))
        return np.where(self.marker.covers(times), distances, math.inf)


@dataclass(frozen=True)
class TrueSizes:
    """What the user states about the other bodies, by name or for ``EVERY_BODY``."""

    outlines: Mapping[str, Outline] = field(default_factory=dict)
    offsets: Mapping[str, complex] = field(default_factory=dict)


def true_bodies(log: Log, sizes: TrueSizes) -> list[TrueBody]:
    """The log's other bodies that have a size."""
    if not log.others:
        raise log.missing(
            "poses of other bodies",
            "Name them with --map truth=TOPIC,TOPIC; in a table of several robots, "
            "choose the lidar's carrier with --only NAME",
        )
    if log.pose is None:
        raise log.missing("pose of the lidar's carrier", "Add --map pose=TOPIC or --pose FILE")
    outlines = {_logged_name(log, name): one for name, one in sizes.outlines.items()}
    offsets = {_logged_name(log, name): one for name, one in sizes.offsets.items()}
    warn, bodies = logging.getLogger(__name__).warning, []
    if log.frame_warning:
        warn(f"{log.path}: {log.frame_warning.replace('the fit is', 'the scores are')}")
    for name, marker in log.others.items():
        if outline := outlines.get(name, outlines.get(EVERY_BODY)):
            offset = offsets.get(name, offsets.get(EVERY_BODY, 0j))
            bodies.append(TrueBody(name, marker, outline, offset))
        else:
            warn(f"{log.path}: {name} has no size, so it is not scored; add {SIZE_OPTIONS}")
    return bodies


def _logged_name(log: Log, name: str) -> str:
    """A name matches in any letter case, and a topic also without its first slash."""
    if name == EVERY_BODY or name in log.others:
        return name
    for logged in log.others:
        if logged.strip("/").lower() == name.strip("/").lower():
            return logged
    raise InputError(f"{log.path}: {unknown('body', name, log.others)}")
