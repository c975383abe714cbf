"""Rewrite a URDF so that PyBullet can load it."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

from rbl_sim.config.simulated_urdf import SimulatedUrdf
from rbl_sim.formats.meshes import stl_bytes
from rbl_sim.formats.urdf.mesh_shapes import mesh_triangles


@contextmanager
def loadable(urdf: SimulatedUrdf) -> Iterator[Path]:
    """Yield a copy in UTF-8, with no visual mesh, and each collision mesh as its convex hull.

    PyBullet uses the hull for collisions anyway. But PyBullet cannot resolve ``package://``, fails
    on a missing visual mesh, and reads COLLADA differently from the sensors.
    """
    robot = deepcopy(urdf.robot)
    with TemporaryDirectory(prefix="rbl-sim-") as folder:
        for link in robot.iterfind("link"):
            for visual in link.findall("visual/geometry/mesh/../.."):
                link.remove(visual)
        for material in robot.findall(".//texture/.."):
            material[:] = material.findall("color")
        for index, mesh in enumerate(robot.iterfind("link/collision/geometry/mesh")):
            from rbl_sim.geometry.mesh_surfaces import hull

            path = Path(folder, f"{index}.stl")
            path.write_bytes(stl_bytes(hull(mesh_triangles(mesh, urdf.folder))))
            mesh.attrib = {"filename": path.name}
        ElementTree.ElementTree(robot).write(copy := Path(folder, "robot.urdf"), "utf-8")
        yield copy
