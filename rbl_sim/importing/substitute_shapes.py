"""Substitute shapes for the parts whose geometry is missing from the description.

A substitute is used only if it is plausible. Otherwise the part is left out. A warning names the
part in both cases.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from rbl_sim.formats.urdf.rotors import MIN_ROTOR_FRACTION, largest_rotor_radius
from rbl_sim.formats.xml import InvalidElement, numbers
from rbl_sim.geometry.shapes import BOX, CYLINDER
from rbl_sim.importing.inertia import stated
from rbl_sim.importing.model import Link
from rbl_sim.importing.parts import Part, points_of, shift
from rbl_sim.importing.request import Notes, Request
from rbl_sim.messages import Floats

# kg/m³. The boxes of open quadrotor frames have 40 to 100, and no part is denser than tungsten.
_MIN_DENSITY, _MAX_DENSITY = 10.0, 20_000.0
_MOMENT_TOLERANCE = 0.05  # relative; URDFs give moments of inertia to two or three digits
_GROUND_CLEARANCE = 0.002  # m, so that a raised substitute shape does not drag


def add_substitute_shapes(
    root: Link, lacking: dict[Link, Element], missing_packages: str, notes: Notes
) -> None:
    """Give a shape to each link that lacks a collision mesh and has no visual shape either.

    ``lacking`` holds each such link with its ``<collision>``. A chassis cannot be left out.
    """
    links = root.tree()
    known = np.vstack([points_of(root.solids()), [link.position for link in links]])
    robot_size = float(np.ptp(known, axis=0).max())
    for link, collision in lacking.items():
        problem = f"the collision mesh of link '{link.name}' is missing or cannot be read"
        is_chassis = _is_chassis(link, links)
        solid = _equivalent_solid(link)
        reason = "nothing else tells its size"
        if solid:
            sides = " × ".join(f"{2 * half:.3f}" for half in solid.half)
            shape = "box" if solid.kind == BOX else "cylinder"
            if _is_plausible(solid, stated(link).mass, math.inf if is_chassis else robot_size):
                link.collisions.append(solid)
                notes.warn(
                    f"{problem}, so a {shape} of the same inertia is used, {sides} m. "
                    "The real part may be larger: check the radius against your robot"
                )
                continue
            reason = f"its inertia is not plausible (that of a {shape} of {sides} m)"
        if is_chassis and not link.collisions:
            fix = missing_packages or "Restore the mesh, or give its package with --package-path"
            raise InvalidElement(
                collision, f"{problem}, and {reason}. {fix}, or give the link a box"
            )
        notes.warn(
            f"{problem}, and {reason}, so the part is left out. "
            "The body may be too small: check the radius against your robot"
        )


def _is_chassis(link: Link, links: Sequence[Link]) -> bool:
    """Whether the link carries the wheels or rotors, or outweighs every other link."""
    heaviest_other = max((stated(one).mass for one in links if one is not link), default=0.0)
    carries_drive = sum(child.joint.spins for child in link.children) >= 2
    return carries_drive or stated(link).mass > heaviest_other


def _equivalent_solid(link: Link) -> Part | None:
    """The uniform box with the link's inertia, or the cylinder if the link spins and is round."""
    inertial = stated(link)
    moments, axes = np.linalg.eigh(inertial.tensor)
    if inertial.mass <= 0 or moments.min() <= 0:
        return None
    variances = (moments.sum() / 2 - moments) / inertial.mass  # m², of the mass along each axis
    if variances.min() < -_MOMENT_TOLERANCE * variances.max():
        return None
    variances = np.maximum(variances, 1e-4 * variances.max())  # a thin plate has some thickness
    kind, half = BOX, np.sqrt(3 * variances)
    if link.joint.spins:
        across = np.linalg.svd(link.axis[None])[2][1:]
        about_axis = link.axis @ inertial.tensor @ link.axis / inertial.mass
        smallest, largest = np.linalg.eigvalsh(across @ inertial.tensor @ across.T) / inertial.mass
        if largest - smallest <= _MOMENT_TOLERANCE * largest:
            radius = math.sqrt(2 * about_axis)
            half_length = math.sqrt(3 * max(largest - about_axis / 2, variances.min()))
            kind, half = CYLINDER, np.array([radius, radius, half_length])
            axes = np.column_stack([*across, link.axis])
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = axes * np.linalg.det(axes), inertial.center
    return Part(link.name, kind, pose, tuple(half), is_substitute=True)


def _is_plausible(solid: Part, mass: float, max_length: float) -> bool:
    """Placeholder inertias, such as 1 or 1e-9 kg m², give solids of absurd size or density."""
    length = 2 * max(solid.half)
    is_dense_enough = mass >= _MIN_DENSITY * solid.volume
    return is_dense_enough and mass <= _MAX_DENSITY * length**3 and length <= max_length


def raised_above(floor: float, parts: Sequence[Part], notes: Notes) -> list[Part]:
    """Return the parts, with each substitute shape raised to clear z = ``floor`` (m)."""
    raised = []
    for part in parts:
        if part.is_substitute and (depth := floor - part.points[:, 2].min()) > 0:
            notes.warn(
                f"the substitute shape for '{part.link}' is raised by {depth:.3f} m, "
                "above the floor"
            )
            part = replace(
                part, pose=shift(np.array([0, 0, depth + _GROUND_CLEARANCE])) @ part.pose
            )
        raised.append(part)
    return raised


def rotor_radii(
    robot: Element, hubs: dict[str, Floats], drawn: Sequence[float], request: Request, notes: Notes
) -> list[float]:
    """The radius (m) of each rotor, whose own shapes sweep the radius ``drawn``, or 0 if none.

    ``hubs`` are their centres (3,), by link. A stated radius never makes a drawn rotor smaller.
    """
    given, source = request.rotor_radius, "--rotor-radius"
    properties = robot.find("properties[@prop_radius]")  # of gym-pybullet-drones
    if not given and properties is not None:
        given, source = numbers(properties, "prop_radius", 1)[0], "prop_radius"
        if not 0 < given <= 5:
            raise InvalidElement(properties, "prop_radius must lie above 0 and at most at 5 m")
    largest = largest_rotor_radius(hubs.values())
    radii = [
        max(radius, given or (largest if radius < MIN_ROTOR_FRACTION * largest else 0.0))
        for radius in drawn
    ]
    names = ", ".join(name for name, a, b in zip(hubs, drawn, radii, strict=True) if b > a + 1e-4)
    if names and given:
        notes.warn(f"the rotors {names} become discs of radius {given:.3f} m, from {source}")
    elif names:
        notes.warn(
            f"the size of the rotors {names} is unknown, as none has a shape as large as a "
            "propeller. The largest discs that fit between the hubs are used, of radius "
            f"{largest:.3f} m; give --rotor-radius"
        )
    return radii
