"""Layouts give starts and goals to the robots that state none."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np

from rbl_sim.config.base import InvalidKey, Name, Settings
from rbl_sim.config.random_streams import QuantileSource
from rbl_sim.config.schema.map_walls import Walls
from rbl_sim.config.schema.obstacles import Box, Obstacle
from rbl_sim.config.units import Angle, Length, Margin, quantity
from rbl_sim.config.vectors import Point, components
from rbl_sim.geometry.disc_packing import pushed_apart
from rbl_sim.geometry.nearest_neighbors import Discs, nearest_discs
from rbl_sim.messages import Floats, Ints

_TRIES = 20_000
_TRIES_IF_EMPTY = 1_000  # pushing apart is quicker than trying on, but knows only of the robots
_TRIES_IN_A_MAP = 2_000
_WALL_THICKNESS = 0.1  # m
_RoomSize = Annotated[tuple[Length, Length], components("x", "y", no_z="A room takes no height")]
_Gap = Annotated[float, quantity("length", minimum=0, maximum=1e5, plausible=4)]


@dataclass(frozen=True)
class Site:
    """The robots to place. A layout fills the rows of ``starts`` and ``goals`` that hold NaN."""

    radii: Floats  # (N,) m
    bands: Floats  # (N, 2) m, lowest and highest z above the floor
    starts: Floats  # (N, 3) x, y, yaw
    goals: Floats  # (N, 2)
    people: Sequence[Obstacle]  # those who are there at the start, where they stand
    obstacles: Sequence[Obstacle | Walls]

    @property
    def map(self) -> Walls | None:
        return next((one for one in self.obstacles if isinstance(one, Walls)), None)

    @property
    def unplaced(self) -> list[int]:
        return np.flatnonzero(np.isnan(self.goals[:, 0])).tolist()

    def clearances(self, robot: int, spot: Floats, others: Floats) -> Floats:
        """From a robot at ``spot`` to each other one at ``others``, each person and each obstacle.

        ``others`` is ``starts`` or ``goals``; people count among the starts alone. It is
        inf for the robot itself, for those not placed, and for all at another level.
        """
        low, high = self.bands[robot]
        gaps = np.hypot(others[:, 0] - spot[0], others[:, 1] - spot[1]) - self.radii
        gaps[(self.bands[:, 0] > high) | (self.bands[:, 1] < low) | np.isnan(gaps)] = np.inf
        gaps[robot] = np.inf
        sides = np.full(len(self.people) + len(self.obstacles), np.inf)
        for place, one in self._things(others):
            sides[place] = one.distance(*spot[:2]) if one.top >= low else np.inf
        return np.concatenate([gaps, sides]) - self.radii[robot]

    def nearest(self, spots: Floats) -> tuple[Floats, Ints]:
        """The least of each robot's ``clearances``, and its place in them, once all are placed."""
        least, which = nearest_discs(spots, self.radii, self.bands)
        for place, one in self._things(spots):
            if isinstance(one, Walls):  # whose ``distances`` are interpolated
                sides = np.array([one.distance(x, y) for x, y in spots[:, :2].tolist()])
            else:
                sides = one.distances(spots[:, 0], spots[:, 1])
            nearer = (sides < least) & (self.bands[:, 0] <= one.top)
            least[nearer], which[nearer] = sides[nearer], len(spots) + place
        return least - self.radii, which

    def _things(self, spots: Floats) -> list[tuple[int, Obstacle | Walls]]:
        things = list(enumerate([*self.people, *self.obstacles]))
        return things if spots is self.starts else things[len(self.people) :]


class _Filling:
    """Tries ``spots``, the site's starts or goals, one robot at a time, against what is near."""

    def __init__(self, site: Site, spots: Floats, gap: float) -> None:
        self._site, self._spots, self._gap = site, spots, gap
        self._discs = Discs(site.radii, site.bands, gap)
        self._things = [one for _, one in site._things(spots)]
        everywhere = [[-np.inf] * 2, [np.inf] * 2]  # a map's unknown space reaches past its walls
        extents = [everywhere if isinstance(one, Walls) else one.extent for one in self._things]
        self._lows, self._highs = np.array(extents, float).reshape(-1, 2, 2).transpose(1, 0, 2)
        for robot in np.flatnonzero(~np.isnan(spots[:, 0])).tolist():
            self.keep(robot)

    def fits(self, robot: int) -> bool:
        spot, radius = self._spots[robot, :2], self._site.radii[robot]
        if not self._discs.has_room(robot, *spot.tolist()):
            return False
        away = np.maximum(self._lows - spot, spot - self._highs).max(axis=1)
        return all(
            one.top < self._site.bands[robot, 0] or one.distance(*spot) - radius >= self._gap
            for one in (self._things[i] for i in np.flatnonzero(away <= radius + self._gap))
        )

    def keep(self, robot: int) -> None:
        self._discs.lay(robot, *self._spots[robot, :2].tolist())


class LayoutSettings(Settings):
    """Entry-point group ``rbl_sim.layouts``."""

    kind: Name

    def place(self, site: Site, chance: QuantileSource) -> Sequence[Obstacle]:
        """Fill in the site's missing starts and goals, and return any obstacles to add.

        All that is random must come from ``chance``, which gives one number in (0, 1) for each
        list of names, such as ``chance("start", robot, "x")``.
        """
        raise NotImplementedError


class Circle(LayoutSettings):
    """Evenly spaced and anticlockwise from +x, each facing its goal across the circle."""

    radius: Length = 4.0
    center: Point = (0.0, 0.0)
    offset_angle: Angle = 0.0  # the goal lies at the start's angle + π + this
    jitter: Margin = 0.0  # m by which a start may be moved along x and along y

    def place(self, site: Site, chance: QuantileSource) -> Sequence[Obstacle]:
        robots = site.unplaced
        angles = np.linspace(0, 2 * math.pi, len(robots), endpoint=False)
        turns = [share * 2 * math.pi / max(len(robots), 1) for share in (0, 0.5, 0.25, 0.75)]
        rings = [self.radius * np.exp(1j * (angles + turn)) for turn in turns]
        starts = next((ring for ring in rings if self._clears_people(site, ring)), rings[0])
        middle = complex(*self.center)
        starts, goals = middle + starts, middle - starts * np.exp(1j * self.offset_angle)
        if self.jitter:
            starts += [self.jitter * complex(*_offsets(chance, "start", robot)) for robot in robots]
        site.starts[robots] = np.column_stack([starts.real, starts.imag, np.angle(goals - starts)])
        site.goals[robots] = np.column_stack([goals.real, goals.imag])
        return []

    def _clears_people(self, site: Site, starts: np.ndarray) -> bool:
        return all(
            person.distance(start.real + self.center[0], start.imag + self.center[1])
            >= radius + 2 * self.jitter
            for person in site.people
            for start, radius in zip(starts, site.radii[site.unplaced], strict=True)
        )


class Room(LayoutSettings):
    """Random starts, headings and goals in a rectangle, or on all of a map's main floor."""

    size: _RoomSize = (7.0, 7.0)
    center: Point = (0.0, 0.0)
    walls: bool = False
    gap: _Gap = 0.1  # m of clearance at least, among the starts and among the goals

    def place(self, site: Site, chance: QuantileSource) -> Sequence[Obstacle]:
        robots = sorted(site.unplaced, key=lambda robot: -site.radii[robot])
        for name, spots in (("start", site.starts), ("goal", site.goals)):
            scatter = self._scatter if site.map is None else self._scatter_in_map
            scatter(site, robots, spots, partial(chance, name))
        site.starts[robots, 2] = [math.tau * (chance("yaw", robot) - 0.5) for robot in robots]
        return self._walls(max(1.0, site.bands[:, 1].max() + 0.5)) if self.walls else []

    def _scatter(
        self, site: Site, robots: list[int], spots: Floats, chance: QuantileSource
    ) -> None:
        """One by one. If that jams, the rest land anywhere, and all are pushed apart."""
        radii = site.radii[robots]
        reaches = np.array(self.size) / 2 - radii[:, None] - (self.gap if self.walls else 0)
        covered = math.pi * np.sum((radii + self.gap / 2) ** 2)
        is_empty = len(robots) == len(site.radii) and not (site.people or site.obstacles)
        tries, jammed = _TRIES_IF_EMPTY if is_empty else _TRIES, False
        filling = _Filling(site, spots, self.gap)
        for robot, reach in zip(robots, reaches, strict=True):
            if reach.min() < 0:
                raise self._too_full(site)
            for attempt in range(1 if jammed else tries):
                spots[robot, :2] = self.center + reach * _offsets(chance, robot, attempt)
                if filling.fits(robot):
                    break
            else:
                jammed = True
            filling.keep(robot)
        if not jammed:
            return
        may_fit = covered < (self.size[0] + self.gap) * (self.size[1] + self.gap)
        offsets = spots[robots, :2] - self.center
        packed = pushed_apart(offsets, radii, reaches, self.gap) if may_fit else None
        if packed is None:
            raise self._too_full(site)
        spots[robots, :2] = packed + self.center
        if site.nearest(spots)[0][robots].min() < self.gap:
            raise self._too_full(site)  # pushed into something that stays put

    def _scatter_in_map(
        self, site: Site, robots: list[int], spots: Floats, chance: QuantileSource
    ) -> None:
        """Within one connected part of the floor, so that each start has a way to its goal."""
        assert site.map is not None
        is_bounded = self.walls or self.model_fields_set & {"size", "center"}
        floor, filling = site.map.floor, _Filling(site, spots, self.gap)
        for robot in robots:
            radius = math.ceil((site.radii[robot] + self.gap) * 100 - 1e-9) / 100
            reach = np.array(self.size) / 2 - (radius if self.walls else site.radii[robot])
            window = (complex(*self.center), complex(*reach)) if is_bounded else None
            nodes = floor.main_region(radius, window)
            for attempt in range(_TRIES_IN_A_MAP if len(nodes) else 0):
                place = floor.places(nodes[int(chance(robot, attempt, "spot") * len(nodes))])
                spots[robot, :2] = place.real, place.imag
                if filling.fits(robot):
                    filling.keep(robot)
                    break
            else:
                where = "within the room's 'size' about its 'center'" if is_bounded else "at all"
                raise InvalidKey(
                    f"the map has no place {where} for {len(site.radii)} robot(s) with "
                    f"{self.gap:g} m about each; lower 'gap' or the count, or check the map"
                )

    def _too_full(self, site: Site) -> InvalidKey:
        return InvalidKey(
            f"found no place for all {len(site.radii)} robots with {self.gap:g} m between them; "
            "enlarge the room, or lower 'gap' or the count",
            "size",
        )

    def _walls(self, height: float) -> list[Obstacle]:
        width, depth = (side + _WALL_THICKNESS for side in self.size)
        along_x = (width + _WALL_THICKNESS, _WALL_THICKNESS, height)
        along_y = (_WALL_THICKNESS, depth + _WALL_THICKNESS, height)
        x, y = self.center
        return [
            *(Box(center=(x, y + side * depth / 2), size=along_x) for side in (-1, 1)),
            *(Box(center=(x + side * width / 2, y), size=along_y) for side in (-1, 1)),
        ]


def _offsets(chance: QuantileSource, *names: str | int) -> tuple[float, float]:
    """Two uniform draws from (-1, 1)."""
    return 2 * chance(*names, "x") - 1, 2 * chance(*names, "y") - 1
