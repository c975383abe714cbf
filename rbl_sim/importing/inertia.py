"""Read, repair and combine masses and inertias."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rbl_sim.formats.urdf.elements import origin_of
from rbl_sim.formats.xml import InvalidElement, numbers
from rbl_sim.geometry.shapes import BOX, CYLINDER, SPHERE
from rbl_sim.importing.model import Link
from rbl_sim.importing.parts import MESH, Part, placed, points_of
from rbl_sim.importing.request import Notes, Request, listed
from rbl_sim.messages import Floats

_DENSITY, _FLYING_DENSITY = 400.0, 100.0  # kg/m³, assumed for parts of unknown mass
# Below this fraction of that density, a body cannot include its parts' masses; chosen by hand.
_MIN_DENSITY_FRACTION = 0.05
_SPREAD = {BOX: (1 / 3,) * 3, CYLINDER: (1 / 4, 1 / 4, 1 / 3), SPHERE: (1 / 5,) * 3}  # <x²> / half²
_KEYS = "ixx", "ixy", "ixz", "ixy", "iyy", "iyz", "ixz", "iyz", "izz"


@dataclass(frozen=True)
class Inertial:
    mass: float  # kg
    center: Floats  # (3,) m, in the robot's frame
    tensor: Floats  # (3, 3) kg m², about the centre, along the robot's axes

    def scaled(self, factor: float) -> Inertial:
        return Inertial(self.mass * factor, self.center, self.tensor * factor)


def combined(inertials: Sequence[Inertial]) -> Inertial:
    """Combine inertials by the parallel-axis theorem. At least one must have a mass."""
    mass = sum(one.mass for one in inertials)
    center = np.sum([one.mass * one.center for one in inertials], axis=0) / mass
    tensor = np.zeros((3, 3))
    for one in inertials:
        arm = one.center - center
        tensor += one.tensor + one.mass * (arm @ arm * np.eye(3) - np.outer(arm, arm))
    return Inertial(mass, center, tensor)


def stated(link: Link) -> Inertial:
    """Return the inertial in the URDF, with zeros for what it omits."""
    if (element := link.element.find("inertial")) is None:
        return Inertial(0.0, link.position, np.zeros((3, 3)))
    mass, pose = numbers(element.find("mass"), "value", 1, "0")[0], link.pose @ origin_of(element)
    if not 0 <= mass < 1e6:
        raise InvalidElement(element, f"link '{link.name}': its mass must lie between 0 and 1e6 kg")
    tensor = np.reshape([numbers(element.find("inertia"), key, 1, "0") for key in _KEYS], (3, 3))
    return Inertial(mass, pose[:3, 3], pose[:3, :3] @ tensor @ pose[:3, :3].T)


def group_inertials(
    groups: Sequence[Sequence[Link]], request: Request, notes: Notes
) -> list[Inertial]:
    """The inertial of each group of links that move as one. The first group is the chassis."""
    density = _FLYING_DENSITY if request.drive == "quadrotor" else _DENSITY
    shapes = {link: link.collisions or link.visuals for group in groups for link in group}
    size = float(np.linalg.norm(np.ptp(points_of(p for s in shapes.values() for p in s), axis=0)))

    # Replace impossible inertias with those of the shapes, at the stated mass.
    known = {link: one for link in shapes if (one := stated(link)).mass > 0}
    impossible = [link for link, one in known.items() if not _is_physical(one, size)]
    for link in impossible:
        mass, center = known[link].mass, known[link].center
        solid = (
            _uniform_solid(shapes[link], 1.0) if shapes[link] else _point_mass(1.0, center, size)
        )
        known[link] = Inertial(mass, center, solid.tensor * mass / solid.mass)

    # Assume a density for the links of a group that is implausibly light.
    guessed: dict[Link, Inertial] = {}
    for group in groups:
        volume = sum(part.volume for link in group for part in shapes[link])
        if (
            sum(known[link].mass for link in group if link in known)
            <= _MIN_DENSITY_FRACTION * density * volume
        ):
            bare = [link for link in group if link not in known and shapes[link]]
            guessed |= {link: _uniform_solid(shapes[link], density) for link in bare}

    # Scale the masses to --mass: the assumed ones if that suffices, and otherwise all.
    given, estimate = (sum(one.mass for one in each.values()) for each in (known, guessed))
    if request.mass and guessed and request.mass > given:
        guessed = {k: one.scaled((request.mass - given) / estimate) for k, one in guessed.items()}
    elif request.mass:
        factor = request.mass / (given + estimate)
        known, guessed = ({k: v.scaled(factor) for k, v in d.items()} for d in (known, guessed))
    if impossible:
        names = listed([link.name for link in impossible])
        notes.warn(f"the inertia of {names} is missing or impossible, so it comes from the shapes")
    if guessed:
        names, total = listed([link.name for link in guessed]), combined([*guessed.values()]).mass
        basis = "to make up --mass" if request.mass else f"at {density:g} kg/m³; give --mass"
        notes.warn(f"no mass or inertia for {names}: {total:.3g} kg is assumed, {basis}")
    if light := [k.name for k, s in shapes.items() if s and k not in known and k not in guessed]:
        notes.warn(f"no inertia for {listed(light)}: taken as part of the links that carry them")
    known |= guessed
    smallest = 1e-4 * sum(one.mass for one in known.values())  # PyBullet pins a link of no mass
    sums = [[known[link] for link in group if link in known] for group in groups]
    return [
        _with_minimum_inertia(
            combined(ones) if ones else _point_mass(smallest, group[0].position, size), size
        )
        for group, ones in zip(groups, sums, strict=True)
    ]


def _is_physical(inertial: Inertial, size: float) -> bool:
    """Whether some body of this mass, no larger than the whole robot, can have this inertia."""
    smallest, middle, largest = np.linalg.eigvalsh(inertial.tensor)
    return bool(
        smallest > 0 and largest <= min(1.05 * (smallest + middle), inertial.mass * size**2)
    )


def _point_mass(mass: float, center: Floats, size: float) -> Inertial:
    return Inertial(mass, center, np.eye(3) * mass * (0.02 * size) ** 2)


def _with_minimum_inertia(inertial: Inertial, size: float) -> Inertial:
    """A moving link of almost no inertia would make the physics diverge."""
    lack = inertial.mass * (0.005 * size) ** 2 - np.linalg.eigvalsh(inertial.tensor)[0]
    return Inertial(inertial.mass, inertial.center, inertial.tensor + max(lack, 0) * np.eye(3))


def _uniform_solid(parts: Sequence[Part], density: float) -> Inertial:
    """Parts of one density. A mesh's mass is spread over its bounding box."""
    solids = []
    for part in parts:
        middle, half = np.zeros(3), np.array(part.half)
        if part.kind == MESH:
            low, high = part.triangles.min(axis=(0, 1)), part.triangles.max(axis=(0, 1))
            middle, half = (low + high) / 2, (high - low) / 2
        spread, axes = half**2 * _SPREAD.get(part.kind, _SPREAD[BOX]), part.pose[:3, :3]
        mass = density * max(part.volume, 1e-12)
        tensor = mass * axes * (spread.sum() - spread) @ axes.T
        solids.append(Inertial(mass, placed(part.pose, middle), tensor))
    return combined(solids)
