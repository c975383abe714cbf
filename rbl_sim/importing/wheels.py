"""Find the robot's forward direction and its running gear: wheels, steering or rotors."""

import re
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from rbl_sim.errors import InputError, unknown
from rbl_sim.importing.inertia import stated
from rbl_sim.importing.model import Link, named
from rbl_sim.importing.parts import about_axis, points_of
from rbl_sim.importing.request import Notes, Request, listed
from rbl_sim.messages import Floats

_ALIGNED = 0.95  # the cosine within which a joint turns about one of the robot's axes
_AXES = {
    sign + name: float(f"{sign}1") * np.eye(3)["xyz".index(name)] for sign in "+-" for name in "xyz"
}
_CASTER = re.compile("cast[eo]r", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Wheel:
    link: Link
    center: Floats  # (3,) m
    radius: float  # m
    knuckle: Link | None = None  # what steers it

    @property
    def bottom(self) -> float:
        return float(self.center[2] - self.radius)


@dataclass(frozen=True)
class RunningGear:
    """The parts that move. All else is made rigid."""

    wheels: tuple[Wheel, ...] = ()
    driven: tuple[Link, ...] = ()
    steering: tuple[Link, ...] = ()
    rotors: tuple[tuple[Link, Floats], ...] = ()  # each with its hub (3,)


def find_running_gear(robot: Element, root: Link, request: Request, notes: Notes) -> RunningGear:
    """Find the wheels or rotors. This first rotates the links so that x is forward and z is up."""
    up = _axis("--up", request.up)
    forward = _axis("--forward", request.forward or ("y" if up[0] else "x"))
    if up @ forward:
        raise InputError("--forward and --up must be two different axes")
    _reorient(root, forward, up)
    if request.drive == "quadrotor":
        return RunningGear(rotors=_rotors(root, request))
    _refuse_radial_wheels(root, request)
    if not request.forward and not _rolling(root, 1) and _rolling(root, 0):
        _reorient(root, _AXES["+y"], _AXES["+z"])
        side = next(name for name, axis in _AXES.items() if axis @ np.cross(up, forward) > 0)
        notes.warn(f"the wheels roll sideways, so {side} is taken as forward; see --forward")
    if request.drive != "ackermann":
        return _fixed_wheels(root, request)
    gear = _car(robot, root, request)
    if _wheelbase(gear) < 0 and not request.forward:
        _reorient(root, _AXES["-x"], _AXES["+z"])
        notes.warn("the rear wheels steer, so that end is taken as the front")
        gear = _car(robot, root, request)
    if _wheelbase(gear) < 1e-3:
        fix = "check --steering and --forward"
        raise InputError(
            f"{request.source}: the steering must lie ahead of the other wheels; {fix}"
        )
    return gear


def rear_axle(gear: RunningGear) -> float:
    """The x (m) about which a wheeled robot turns."""
    return float(np.mean([wheel.center[0] for wheel in gear.wheels if not wheel.knuckle]))


def _wheelbase(gear: RunningGear) -> float:
    return float(np.mean([link.position[0] for link in gear.steering])) - rear_axle(gear)


def _axis(option: str, name: str) -> Floats:
    key = name.strip().lower().rjust(2, "+")
    if key not in _AXES:
        raise InputError(f"{option}: " + unknown("axis", name, _AXES))
    return _AXES[key]


def _reorient(root: Link, forward: Floats, up: Floats) -> None:
    turn = np.eye(4)
    turn[:3, :3] = forward, np.cross(up, forward), up
    root.move(turn)


def _measure(link: Link) -> Wheel | None:
    if not len(points := points_of(link.solids())):
        return None
    center, radius, _ = about_axis(points, link.position, link.axis)
    return Wheel(link, center, radius) if radius > 1e-4 else None


def _rolling(root: Link, axis: int | None) -> list[Wheel]:
    """Return the round links that spin about this axis and touch the floor, without rollers.

    An ``axis`` of None means any horizontal axis.
    """
    wheels: dict[Link, Wheel] = {}
    for link in root.tree():
        alignment = np.hypot(*link.axis[:2]) if axis is None else abs(link.axis[axis])
        spins = link.joint.spins and alignment > _ALIGNED
        if spins and not wheels.keys() & link.ancestors() and (wheel := _measure(link)):
            heights = points_of(link.solids())[:, 2] - wheel.center[2]
            if min(-heights.min(), heights.max()) > 0.65 * wheel.radius:
                wheels[link] = wheel
    floor = min((wheel.bottom for wheel in wheels.values()), default=0.0)
    return [wheel for wheel in wheels.values() if wheel.bottom - floor < 0.3 * wheel.radius]


def _named_wheels(root: Link, request: Request) -> list[Wheel]:
    wheels: list[Wheel] = []
    for link in named(root, "--wheels", request.wheels):
        if not link.joint.turns or abs(link.axis[1]) < _ALIGNED:
            problem = "must turn about the robot's left-right axis; see --forward and --up"
            raise InputError(f"--wheels: '{link.joint.name or link.name}' {problem}")
        if not (wheel := _measure(link)):
            raise InputError(f"--wheels: '{link.name}' has no shape, so its radius is not known")
        if {one.link for one in wheels} & {*link.tree(), *link.ancestors()}:
            raise InputError(f"--wheels: '{link.name}' and another carry each other; keep one")
        wheels.append(wheel)
    return wheels


def _swivel(wheel: Wheel, wheels: list[Wheel]) -> Link | None:
    """The upright joint that turns this wheel, and not the whole robot."""
    for link in wheel.link.ancestors():
        if link.joint.turns and abs(link.axis[2]) > _ALIGNED:
            return None if {one.link for one in wheels} <= set(link.tree()) else link
    return None


def _not_found(
    root: Link, request: Request, wanted: str, found: list[Link], option: str
) -> InputError:
    turning = listed([link.joint.name for link in root.tree() if link.joint.turns]) or "none"
    return InputError(
        f"{request.source}: --drive {request.drive} needs {wanted}, and found "
        f"{listed([link.joint.name for link in found]) or 'none'}. Name them with {option}, or "
        f"check --drive, --forward and --up. The joints that turn: {turning}"
    )


def _without_casters(rolling: list[Wheel]) -> list[Wheel]:
    wheels = [one for one in rolling if not _swivel(one, rolling)]
    wheels = [one for one in wheels if not _CASTER.search(one.link.name + one.link.joint.name)]
    largest = max((one.radius for one in wheels), default=0.0)
    return [one for one in wheels if one.radius > 0.75 * largest]


def _refuse_radial_wheels(root: Link, request: Request) -> None:
    """No option helps a base of omni wheels whose axles point in different directions."""
    links = [wheel.link for wheel in _without_casters(_rolling(root, None))]
    if len(links) < 3:
        return
    axes = np.array([link.axis for link in links])
    parallel = (np.abs(axes @ axes.T) > _ALIGNED).sum(axis=1).max()
    if parallel < min(len(links), 4 if request.drive == "omni" else 2):
        count = {3: "three", 4: "four"}.get(len(links), len(links))
        raise InputError(
            f"{request.source}: {count}-wheeled bases whose axles point in different directions "
            f"({listed([link.joint.name for link in links])}) are not modelled; --drive omni is "
            "for four mecanum wheels on parallel axles. An ideal holonomic body can replace it: "
            "use 'robot: point' with this robot's 'radius' and limits"
        )


def _fixed_wheels(root: Link, request: Request) -> RunningGear:
    if not (wheels := _named_wheels(root, request)):
        wheels = _without_casters(_rolling(root, 1))
        wheels = [  # each has a partner on the other side
            one
            for one in wheels
            if any(
                abs(other.center[0] - one.center[0]) < 0.5 * one.radius
                and abs(other.center[1] - one.center[1]) > 0.5 * one.radius
                for other in wheels
            )
        ]
    links = [wheel.link for wheel in wheels]
    if request.drive == "omni" and len(wheels) != 4:
        raise _not_found(root, request, "four mecanum wheels", links, "--wheels")
    if not 2 <= len(wheels) <= 8 or np.ptp([one.center[1] for one in wheels]) < 1e-3:
        raise _not_found(root, request, "2 to 8 wheels, on both sides", links, "--wheels")
    return RunningGear(tuple(wheels), tuple(links))


def _car(robot: Element, root: Link, request: Request) -> RunningGear:
    chosen = _named_wheels(root, request)
    wheels = list({one.link: one for one in (*_rolling(root, 1), *chosen)}.values())
    if not (steering := named(root, "--steering", request.steering)):
        steering = list(dict.fromkeys(filter(None, (_swivel(one, wheels) for one in wheels))))
        if len(steering) > 2:  # with four-wheel steering, the front pair serves
            steering = sorted(steering, key=lambda link: -link.position[0])[:2]
    wheels = [
        Wheel(one.link, one.center, one.radius, knuckle if knuckle in steering else None)
        for one in wheels
        for knuckle in [_swivel(one, wheels)]
    ]
    for link in set(steering) - {wheel.knuckle for wheel in wheels}:
        raise InputError(f"--steering: '{link.name}' must turn a wheel about an upright axis")
    if not 1 <= len(steering) <= 2:
        raise _not_found(root, request, "one or two steering joints", steering, "--steering")
    links, rear = [one.link for one in wheels], [one.link for one in wheels if not one.knuckle]
    if not rear or not 3 <= len(wheels) <= 8:
        raise _not_found(root, request, "3 to 8 wheels, not all steered", links, "--wheels")
    motors = {joint.get("name") for joint in robot.iterfind("transmission/joint")}
    motors |= {j.get("name") for j in robot.iterfind("ros2_control/joint/command_interface/..")}
    driven = [one.link for one in chosen] or [one for one in links if one.joint.name in motors]
    return RunningGear(tuple(wheels), tuple(driven or rear), tuple(steering))


def _rotors(root: Link, request: Request) -> tuple[tuple[Link, Floats], ...]:
    links = root.tree()[1:]
    spinning = [link for link in links if link.joint.spins and abs(link.axis[2]) > 0.9]
    candidates = [spinning] + [
        [link for link in among if word in f"{link.name} {link.joint.name}".lower()]
        for among in (spinning, [] if len(spinning) > 4 else links)
        for word in ("prop", "rotor", "blade", "motor")
    ]
    rotors = named(root, "--rotors", request.rotors)
    rotors = rotors or next((one for one in candidates if len(one) == 4), max(candidates, key=len))
    if len(rotors) != 4 or any(set(rotors) & set(link.ancestors()) for link in rotors):
        raise _not_found(root, request, "four rotors", rotors, "--rotors")
    if root in rotors:
        raise InputError(f"--rotors: '{root.name}' is the root link, not a rotor")
    # Some files leave the joints at the origin, and place each rotor by its mass or its shape.
    layouts = [[link.position for link in rotors], [stated(link).center for link in rotors]]
    if all(link.solids() for link in rotors):
        layouts.append([points_of(link.solids()).mean(axis=0) for link in rotors])
    for hubs in layouts:
        if np.ptp(hubs, axis=0)[:2].min() > 1e-3:
            return tuple(zip(rotors, hubs, strict=True))
    raise _not_found(root, request, "four rotors around its middle", rotors, "--rotors")
