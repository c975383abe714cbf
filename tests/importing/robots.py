"""Small descriptions of the kinds that users bring, and meshes in each format."""

import math

import numpy as np

from rbl_sim.formats.meshes import stl_bytes
from rbl_sim.geometry.mesh_surfaces import hull

QUARTER = math.pi / 2


def words(values, scale=1):
    return " ".join(f"{scale * value:.9g}" for value in values)


def block(low, high):
    return hull(np.array(np.meshgrid(*zip(low, high, strict=True))).reshape(3, -1).T)


def prism(radius, length, sides):
    angles = np.arange(sides) * math.tau / sides
    rim = radius * np.column_stack((np.cos(angles), np.sin(angles)))
    return hull(np.array([(*point, z) for point in rim for z in (-length / 2, length / 2)]))


def mesh_file(triangles, form):
    """The bytes of a "stl", "text.stl", "obj" or "dae" file. The last is in millimetres."""
    points = triangles.reshape(-1, 3)
    if form == "stl":
        return stl_bytes(triangles)
    if form == "text.stl":
        loops = ("".join(f"vertex {words(p)}\n" for p in corners) for corners in triangles)
        facets = (f"facet normal 0 0 0\nouter loop\n{one}endloop\nendfacet\n" for one in loops)
        return f"solid a\n{''.join(facets)}endsolid a\n".encode()
    if form == "obj":
        lines = [f"v {words(point)}" for point in points]
        lines += [f"f {i}//1 {i + 1}//1 {i + 2}//1" for i in range(1, len(points), 3)]
        return "\n".join(["vn 0 0 1", *lines, ""]).encode()
    stored = 1000 * points[:, [1, 0, 2]] * (1, -1, 1) - (0, 0, 50)  # the nodes undo this
    indices = " ".join(f"0 {index}" for index in range(len(points)))
    return f"""<?xml version="1.0" encoding="utf-8"?>
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><unit meter="0.001"/><up_axis>Z_UP</up_axis></asset>
<library_geometries><geometry id="g"><mesh>
<source id="s"><float_array>{words(stored.ravel())}</float_array></source>
<vertices id="v"><input semantic="POSITION" source="#s"/></vertices>
<polylist><input semantic="NORMAL" source="#s" offset="0"/>
<input semantic="VERTEX" source="#v" offset="1"/>
<vcount>{"3 " * len(triangles)}</vcount><p>{indices}</p></polylist>
</mesh></geometry></library_geometries>
<library_nodes><node id="n"><translate>0 0 50</translate><instance_geometry url="#g"/></node>
</library_nodes><library_visual_scenes><visual_scene id="w">
<node><rotate>0 0 1 90</rotate><instance_node url="#n"/></node></visual_scene>
</library_visual_scenes><scene><instance_visual_scene url="#w"/></scene></COLLADA>""".encode()


def origin(xyz=(0, 0, 0), rpy=(0, 0, 0)):
    return f'<origin xyz="{words(xyz)}" rpy="{words(rpy)}"/>'


def solid(shape, xyz=(0, 0, 0), rpy=(0, 0, 0), tag="collision"):
    return f"<{tag}>{origin(xyz, rpy)}<geometry>{shape}</geometry></{tag}>"


def box(*size):
    return f'<box size="{words(size)}"/>'


def cylinder(radius, length):
    return f'<cylinder radius="{radius:.9g}" length="{length:.9g}"/>'


def inertial(mass, gyration, xyz=(0, 0, 0)):
    moments = " ".join(f'i{axis}{axis}="{mass * gyration**2:.9g}"' for axis in "xyz")
    return (
        f'<inertial>{origin(xyz)}<mass value="{mass:.9g}"/>'
        f'<inertia {moments} ixy="0" ixz="0" iyz="0"/></inertial>'
    )


def part(name, parent, kind, xyz, contents="", axis=(0, 1, 0), rpy=(0, 0, 0), extra=""):
    """A link and its joint, both called ``name``."""
    return (
        f'<link name="{name}">{contents}</link>\n<joint name="{name}" type="{kind}">'
        f'<parent link="{parent}"/><child link="{name}"/>{origin(xyz, rpy)}'
        f'<axis xyz="{words(axis)}"/>{extra}</joint>\n'
    )


def wheel(name, parent, xyz, radius, mass, extra="", tyre=None):
    """Its frame is turned, so that it spins about its own z. Left and right are mirrored."""
    contents = solid(tyre or cylinder(radius, radius / 2))
    contents += inertial(mass, radius / 2) if mass else ""
    rpy = (math.copysign(QUARTER, xyz[1]), 0, 0)
    return part(name, parent, "continuous", xyz, contents, (0, 0, 1), rpy, extra)


def robot(*parts):
    return '<robot name="own">\n<link name="base_footprint"/>\n' + "".join(parts) + "</robot>\n"


def rover(k=1.0, caster=True, masses=True, shell=None, tyre=None, effort=1.0, yaw=0.0):
    """Two wheels of radius 0.05 k, a swivel caster and a lidar, on a box of 0.4 k × 0.3 k m."""
    m = k**3 * masses
    chassis = shell or solid(box(0.4 * k, 0.3 * k, 0.12 * k), (-0.03 * k, 0, 0.04 * k))
    chassis += inertial(4 * m, 0.1 * k, (-0.06 * k, 0, 0)) if masses else ""
    limit = f'<limit effort="{effort * k**4:.9g}" velocity="20"/>'
    parts = [part("base", "base_footprint", "fixed", (0, 0, 0.05 * k), chassis, rpy=(0, 0, yaw))]
    for name, side in (("left", 1), ("right", -1)):
        parts.append(wheel(name, "base", (0, side * 0.17 * k, 0), 0.05 * k, 0.2 * m, limit, tyre))
    if caster:
        parts.append(part("fork", "base", "continuous", (-0.17 * k, 0, -0.02 * k), axis=(0, 0, 1)))
        parts.append(wheel("trailer", "fork", (-0.01 * k, 0, -0.015 * k), 0.015 * k, 0.01 * m))
    puck = solid(cylinder(0.03 * k, 0.04 * k))
    return robot(*parts, part("laser", "base", "fixed", (0, 0, 0.12 * k), puck))


def car(k=1.0, yaw=0.0):
    """Its wheelbase is 0.3 k m. The right knuckle mimics the left, and both hang on springs."""
    chassis = solid(box(0.36 * k, 0.16 * k, 0.1 * k), (0.15 * k, 0, 0.03 * k))
    chassis += inertial(3 * k**3, 0.08 * k, (0.15 * k, 0, 0))
    parts = [part("base", "base_footprint", "fixed", (0, 0, 0.05 * k), chassis, rpy=(0, 0, yaw))]
    for name, side in (("left", 1), ("right", -1)):
        stops = '<limit lower="-0.6" upper="0.6" effort="1" velocity="5"/>'
        stops += '<mimic joint="left_knuckle"/>' * (side < 0)
        travel = '<limit lower="-0.01" upper="0.01" effort="1" velocity="1"/>'
        spring, knuckle, position = (
            f"{name}_spring",
            f"{name}_knuckle",
            (0.3 * k, side * 0.1 * k, 0),
        )
        parts += [
            part(spring, "base", "prismatic", position, axis=(0, 0, 1), extra=travel),
            part(knuckle, spring, "revolute", (0, 0, 0), axis=(0, 0, -1), extra=stops),
            wheel(f"{name}_front", knuckle, (0, side * 0.02 * k, 0), 0.05 * k, 0.1 * k**3),
            wheel(f"{name}_rear", "base", (0, side * 0.12 * k, 0), 0.05 * k, 0.1 * k**3),
        ]
    return robot(*parts)


def mecanum():
    """Each wheel is a hub with eight rollers on joints of their own."""
    chassis = solid(box(0.5, 0.3, 0.12), (0, 0, 0.04)) + inertial(8, 0.15)
    parts = [part("base", "base_footprint", "fixed", (0, 0, 0.05), chassis)]
    for index, (x, y) in enumerate([(1, 1), (1, -1), (-1, 1), (-1, -1)]):
        parts.append(wheel(f"wheel{index}", "base", (0.2 * x, 0.18 * y, 0), 0.04, 0.3))
        for roller, angle in enumerate(np.arange(8) * math.tau / 8):
            position = 0.04 * math.cos(angle), 0.04 * math.sin(angle), 0
            ball = solid('<sphere radius="0.01"/>') + inertial(0.01, 0.006)
            parts.append(
                part(f"roller{index}{roller}", f"wheel{index}", "continuous", position, ball)
            )
    return robot(*parts)


def drone():
    """Rotors in a plus, with two blades each, and the motor parameters of a Gazebo plugin."""
    hub = solid(box(0.3, 0.3, 0.08)) + inertial(1.2, 0.12)
    parts = [part("base", "base_footprint", "fixed", (0, 0, 0), hub)]
    for index, (x, y) in enumerate([(1, 0), (0, 1), (-1, 0), (0, -1)]):
        blades = solid(box(0.02 + 0.18 * abs(y), 0.02 + 0.18 * abs(x), 0.01)) + inertial(0.01, 0.04)
        position = 0.2 * x, 0.2 * y, 0.05
        parts.append(part(f"spinner{index}", "base", "continuous", position, blades, (0, 0, 1)))
    plugin = "<motorConstant>8e-06</motorConstant><momentConstant>0.016</momentConstant>"
    plugin += "<maxRotVelocity>838</maxRotVelocity>"
    return robot(*parts, f"<gazebo><plugin>{plugin}</plugin></gazebo>")
