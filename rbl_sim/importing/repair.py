"""Rebuild a robot for the drives: one rigid chassis, and running gear on the robot's axes."""

import math
from dataclasses import dataclass, field, replace
from xml.etree.ElementTree import Element

import numpy as np

from rbl_sim.errors import InputError
from rbl_sim.geometry.shapes import CYLINDER, SPHERE, transform
from rbl_sim.importing.inertia import Inertial, combined, group_inertials
from rbl_sim.importing.model import Link
from rbl_sim.importing.parts import Part, about_axis, points_of, shift
from rbl_sim.importing.request import Notes, Request, listed
from rbl_sim.importing.solids import protruding_visuals
from rbl_sim.importing.substitute_shapes import raised_above, rotor_radii
from rbl_sim.importing.wheels import RunningGear, Wheel, rear_axle
from rbl_sim.messages import Floats

_Y, _Z = np.eye(3)[1:]
_TOUCHING = 1e-4  # m above the floor
_THINNEST_DISC = 0.001  # m, of a rotor
_MIN_WHEEL_INERTIA = 0.003  # a car wheel's minimum inertia, over chassis mass × its radius²
_MIN_TIPPING_ACCELERATION = (
    0.05  # g; a robot that tips over at less needs a caster on that side too
)


@dataclass(eq=False)
class RigidLink:
    """A link of the repaired URDF. It has the robot's axes; its parts are in the robot's frame."""

    link: Link  # the one of the original that it is named after
    origin: Floats  # (3,) m
    inertial: Inertial
    parent: "RigidLink | None" = None
    axis: Floats | None = None  # (3,) about which it turns
    visuals: list[Part] = field(default_factory=list)
    collisions: list[Part] = field(default_factory=list)


def repair(
    robot: Element, root: Link, gear: RunningGear, request: Request, notes: Notes
) -> list[RigidLink]:
    """Return the repaired links: the chassis, then the steering, then the wheels or rotors."""
    moving = [*gear.steering, *(w.link for w in gear.wheels), *(link for link, _ in gear.rotors)]
    groups: dict[Link, list[Link]] = {link: [] for link in (root, *moving)}
    for link in root.tree():
        groups[next(one for one in (link, *link.ancestors()) if one in groups)].append(link)
    if held := [k.joint.name for k in root.tree() if k.joint.kind != "fixed" and k not in groups]:
        notes.warn(f"these joints are no part of the drive, and are held still: {listed(held)}")
    rigids = {
        link: RigidLink(link, link.position, inertial)
        for link, inertial in zip(
            groups, group_inertials([*groups.values()], request, notes), strict=True
        )
    }
    for link, group in groups.items():
        # The sensors' shapes cannot follow a knuckle, so its own stay on the chassis.
        rigid = rigids[root if link in gear.steering else link]
        rigid.visuals += [part for one in group for part in one.visuals]
        rigid.collisions += [part for one in group for part in one.collisions]
    chassis = rigids[root]
    for link in gear.steering:
        rigids[link].parent, rigids[link].axis = chassis, _Z
    if gear.rotors:
        rotors = {rigids[link]: hub for link, hub in gear.rotors}
        discs = [_swept_disc(rigid, hub, request) for rigid, hub in rotors.items()]
        hubs = {link.name: hub for link, hub in gear.rotors}
        radii = rotor_radii(robot, hubs, [disc.half[0] for disc in discs], request, notes)
        for (rigid, hub), disc, radius in zip(rotors.items(), discs, radii, strict=True):
            _make_rotor(rigid, hub, replace(disc, half=(radius, radius, disc.half[2])), chassis)
    if gear.wheels:
        bottom = min(wheel.bottom for wheel in gear.wheels)
        chassis.collisions = raised_above(bottom, chassis.collisions, notes)
    floor = _floor(gear, chassis, request, notes) if gear.wheels else -math.inf
    for wheel in gear.wheels:
        rigids[wheel.link].parent = rigids[wheel.knuckle or root]
        _make_wheel(rigids[wheel.link], wheel, floor, request, notes)
    if gear.steering:
        _raise_wheel_inertias(
            [rigids[wheel.link] for wheel in gear.wheels], chassis.inertial.mass, notes
        )
    if request.visuals or not chassis.collisions:
        solid = [part for rigid in rigids.values() for part in rigid.collisions]
        if extra := protruding_visuals(chassis.visuals, solid, floor):
            names = listed([part.link for part in extra])
            notes.warn(f"the visuals of {names} reach beyond the collision shapes, and are added")
            chassis.collisions += extra
    if request.drive == "differential":
        total = combined([rigid.inertial for rigid in rigids.values()])
        chassis.collisions += _casters(gear, chassis, total.center, floor, notes)
    return list(rigids.values())


def _floor(gear: RunningGear, chassis: RigidLink, request: Request, notes: Notes) -> float:
    """The z on which the robot stands. Wheels that hang a little above it are lowered."""
    lows = {part.link: part.points[:, 2].min() for part in sorted(chassis.collisions, key=_depth)}
    lows |= {wheel.link.name: wheel.bottom for wheel in gear.wheels}
    lowest = min(lows, key=lambda name: lows[name])
    highest = max(gear.wheels, key=lambda wheel: wheel.bottom)
    gap = highest.bottom - lows[lowest]
    problem = f"'{lowest}' reaches {1000 * gap:.0f} mm below the wheel '{highest.link.name}'"
    if gap > 0.3 * highest.radius:
        fix = "fix its shape, or check --wheels and --up"
        raise InputError(f"{request.source}: {problem}, so the robot cannot drive; {fix}")
    if gap > 0.001:
        notes.warn(f"{problem}, so the wheels are lowered to the floor")
    return float(lows[lowest])


def _depth(part: Part) -> float:
    return -float(part.points[:, 2].min())


def _swept(rigid: RigidLink, request: Request) -> list[Part]:
    return rigid.collisions + (rigid.visuals if request.visuals or not rigid.collisions else [])


def _make_wheel(
    rigid: RigidLink, wheel: Wheel, floor: float, request: Request, notes: Notes
) -> None:
    """A true cylinder, as wide as all its shapes: a mesh would bump along on its facets."""
    parts = _swept(rigid, request)
    center, reach, width = about_axis(points_of(parts), wheel.link.position, wheel.link.axis)
    if (beyond := reach - wheel.radius) > 0.005:
        problem = f"the visual of '{wheel.link.name}' is {beyond:.3f} m larger in radius"
        notes.warn(f"{problem} than its collision shape, which sets its size; fix either")
    rigid.origin, rigid.axis = np.array([*center[:2], floor + wheel.radius]), _Y
    rigid.visuals = [part.moved(shift(rigid.origin - center)) for part in rigid.visuals]
    pose = transform(rigid.origin.tolist(), math.pi / 2, 0, 0)
    tyre = Part(wheel.link.name, CYLINDER, pose, (wheel.radius, wheel.radius, width))
    if [part.kind for part in rigid.collisions] == [SPHERE]:
        tyre = replace(tyre, kind=SPHERE, half=(wheel.radius,) * 3)
    rigid.collisions = [replace(tyre, color=parts[0].color)]
    moments = np.diag(rigid.inertial.tensor)
    across = (moments[0] + moments[2]) / 2
    tensor = np.diag([across, moments[1], across])
    rigid.inertial = Inertial(rigid.inertial.mass, rigid.origin, tensor)


def _raise_wheel_inertias(wheels: list[RigidLink], load: float, notes: Notes) -> None:
    """A car's wheels are driven by torque, so a wheel of almost no inertia would spin up."""
    light = []
    for wheel in wheels:
        inertial, minimum = (
            wheel.inertial,
            _MIN_WHEEL_INERTIA * load * wheel.collisions[0].half[0] ** 2,
        )
        if inertial.tensor[1, 1] < minimum:
            wheel.inertial = replace(inertial, tensor=np.diag([0.6, 1, 0.6]) * minimum)
            light.append(wheel.link.name)
    if light:
        notes.warn(f"the inertia of {listed(light)} is raised, as the tyres would not grip")


def _swept_disc(rigid: RigidLink, hub: Floats, request: Request) -> Part:
    """The disc that a rotor's shapes sweep. Its radius is 0 if the rotor has no shape."""
    if not (parts := _swept(rigid, request)):
        return Part(rigid.link.name, CYLINDER, shift(hub), (0.0, 0.0, _THINNEST_DISC / 2))
    center, radius, height = about_axis(points_of(parts), hub, _Z)
    half = radius, radius, max(height, _THINNEST_DISC / 2)
    return Part(rigid.link.name, CYLINDER, shift(center), half, color=parts[0].color)


def _make_rotor(rigid: RigidLink, hub: Floats, disc: Part, chassis: RigidLink) -> None:
    """The rotor becomes its disc. 99% of its mass goes to the chassis."""
    rigid.parent, rigid.origin, rigid.axis, rigid.collisions = chassis, hub, _Z, [disc]
    chassis.inertial = combined([chassis.inertial, rigid.inertial.scaled(0.99)])
    remainder = rigid.inertial.scaled(0.01)
    rigid.inertial = Inertial(remainder.mass, hub, np.eye(3) * np.trace(remainder.tensor) / 3)


def _casters(
    gear: RunningGear, chassis: RigidLink, center: Floats, floor: float, notes: Notes
) -> list[Part]:
    """Balls that keep a robot with one axle level, on each side to which it would lean."""
    radius, axle = gear.wheels[0].radius, rear_axle(gear)
    points = points_of(chassis.collisions)
    if np.ptp([wheel.center[0] for wheel in gear.wheels]) > radius or not len(points):
        return []
    middle, balls = np.mean([wheel.center[1] for wheel in gear.wheels]), []
    for side, name in ((1, "front"), (-1, "back")):
        lean = side * (center[0] - axle) / max(center[2] - floor, 1e-6)
        reach, gaps = side * (points[:, 0] - axle), points[:, 2] - floor
        beyond = reach > max(0.2 * radius, side * (center[0] - axle))
        if lean < -_MIN_TIPPING_ACCELERATION or not beyond.any() or gaps[beyond].min() < _TOUCHING:
            continue
        first = np.flatnonzero(beyond)[(gaps[beyond] / reach[beyond]).argmin()]
        size = min(0.15 * radius, 0.2 * reach[first])
        ball = np.array([axle + side * (reach[first] - size), middle, floor + size])
        balls.append(Part(chassis.link.name, SPHERE, shift(ball), (size,) * 3))
        if gaps[first] > 0.002:
            notes.warn(f"nothing holds the robot level, so a caster is added at the {name}")
    return balls
