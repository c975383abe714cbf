"""What a picture shows: its views, camera and overlays."""

from collections.abc import Iterable
from dataclasses import dataclass

from rbl_sim.errors import InputError, unknown
from rbl_sim.render.constants import ELEVATION_RANGE, MAX_VIEWS

VIEWS = ("scene", "map", "sensor", "clearance")
CAMERAS = ("fixed", "orbit", "top", "follow")
RENDERERS = ("auto", "egl", "tracer")

BELIEFS = ("cells", "centroids", "plans", "hits", "tracks")
DEFAULT_OVERLAYS = (
    "goals",
    "trails",
    "rings",
    "labels",
    "collisions",
    "clock",
    "verdict",
    "scale",
    "legend",
)
_GROUPS = {"beliefs": BELIEFS, "all": DEFAULT_OVERLAYS + BELIEFS}


def choose_overlays(show: Iterable[str] = (), hide: Iterable[str] = ()) -> frozenset[str]:
    """Start from the default overlays, and add or remove some.

    Args:
        show: The overlays to add. The groups ``beliefs`` and ``all`` are also valid.
        hide: The overlays or groups to remove. A single name takes precedence over a group.

    Returns:
        The names of the overlays, for ``Look.overlays``.
    """
    chosen, show, hide = set(DEFAULT_OVERLAYS), tuple(show), tuple(hide)
    for name in show + hide:
        _check("overlay", name, (*_GROUPS["all"], *_GROUPS))
        if name in show and name in hide:
            raise InputError(f"overlay '{name}' is both shown and hidden; choose one")
    for level in (["all"], ["beliefs"], _GROUPS["all"]):
        for name in level:
            members = set(_GROUPS.get(name, (name,)))
            chosen = chosen | members if name in show else chosen
            chosen = chosen - members if name in hide else chosen
    return frozenset(chosen)


@dataclass(frozen=True)
class Look:
    """The content of a video or a still image.

    Attributes:
        views: One to five of ``scene``, ``map``, ``sensor`` and ``clearance``. A suffix selects a
            view's own camera, as in ``scene:top``, or its sensor, as in ``sensor:1``.
        camera: ``fixed``, ``orbit``, ``top`` or ``follow``.
        overlays: The names of the overlays, from ``choose_overlays``.
        robot: The name or number of the robot to follow, whose sensors and beliefs are shown.
        heading: The direction (deg from the x axis) in which the scene's camera looks.
        elevation: The angle (deg, 15 to 90) by which the scene's camera looks down.
        titles: One title for each run.
        renderer: ``auto``, ``egl`` or ``tracer``.
    """

    views: tuple[str, ...] = ("scene",)
    camera: str = "fixed"
    overlays: frozenset[str] = frozenset(DEFAULT_OVERLAYS)
    robot: str | None = None
    heading: float | None = None
    elevation: float | None = None
    titles: tuple[str, ...] = ()
    renderer: str = "auto"

    def __post_init__(self) -> None:
        _check("camera", self.camera, CAMERAS)
        _check("renderer", self.renderer, RENDERERS)
        for name in self.overlays:
            _check("overlay", name, _GROUPS["all"])
        if not 1 <= len(self.views) <= MAX_VIEWS:
            raise InputError(f"choose 1 to {MAX_VIEWS} views, not {len(self.views)}")
        for view in self.views:
            _check_view(view)
            if self.views.count(view) > 1:
                raise InputError(f"view '{view}' is named twice")
        if self.heading is not None and not -360 <= self.heading <= 360:
            raise InputError(f"heading {self.heading:g}: it must lie between -360 and 360 degrees")
        low, high = ELEVATION_RANGE
        if self.elevation is not None and not low <= self.elevation <= high:
            raise InputError(
                f"elevation {self.elevation:g}: it must lie between {low} and {high} degrees"
            )
        self._reject_unused_options()

    def _reject_unused_options(self) -> None:
        kinds = {view.partition(":")[0] for view in self.views}
        cameras = {view[6:] or self.camera for view in self.views if view.startswith("scene")}
        movable = "scene" in self.views or (self.camera == "follow" and "map" in self.views)
        beliefs = ", ".join(sorted(self.overlays.intersection(BELIEFS)))
        for unused, option, view in (
            (self.camera != "fixed" and not movable, f"camera '{self.camera}'", "plain scene view"),
            (self.heading is not None and not cameras, "a heading", "scene view"),
            (
                self.elevation is not None and cameras <= {"top"},
                "an elevation",
                "tilted scene view",
            ),
            (self.renderer == "egl" and not cameras, "renderer 'egl'", "scene view"),
            (beliefs and not kinds & {"scene", "map"}, f"showing {beliefs}", "scene or a map"),
        ):
            if unused:
                raise InputError(f"{option} needs a {view}; the views are {', '.join(self.views)}")


def _check_view(view: str) -> None:
    kind, colon, detail = view.partition(":")
    _check("view", kind, VIEWS)
    if colon and kind == "clearance":
        raise InputError(f"view '{view}': clearance takes nothing after a colon")
    if colon and kind == "sensor" and not detail.isdecimal():
        raise InputError(f"view '{view}': give the sensor's number from 0, as in sensor:1")
    if colon and kind in ("scene", "map"):
        _check(f"{kind} camera", detail, CAMERAS if kind == "scene" else ("fixed", "follow"))


def _check(what: str, name: str, valid: tuple[str, ...]) -> None:
    if name not in valid:
        raise InputError(unknown(what, name, valid))
