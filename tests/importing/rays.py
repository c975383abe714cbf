"""Our lidar on a mesh body, against PyBullet's rays on the very triangles."""

import numpy as np

from rbl_sim.formats.meshes import stl_bytes
from rbl_sim.formats.urdf.body import read_body
from rbl_sim.geometry.shapes import transform
from rbl_sim.physics.quiet import pybullet, quiet
from tests.importing.robots import solid
from tests.sensing.scenes import ideal, post, scene_of


def compare(triangles, folder, views=40):
    """The body; by how much (m) each ray that hits the mesh is early; and the share of other hits.

    The scans come from all sides and cut the mesh at all angles.
    """
    triangles = triangles - (triangles.min(axis=(0, 1)) + triangles.max(axis=(0, 1))) / 2
    (folder / "mesh.stl").write_bytes(stl_bytes(triangles))
    collision = solid('<mesh filename="mesh.stl"/>')
    (folder / "mesh.urdf").write_text(f'<robot name="a"><link name="a">{collision}</link></robot>')
    body, random = read_body(folder / "mesh.urdf", flies=True), np.random.default_rng(0)
    size, height = np.abs(triangles).max(), 50.0
    sensor = ideal("ust10lx", fov=1.0, rays=200, min_range=0, range=10 * size)
    with quiet():
        client = pybullet.connect(pybullet.DIRECT)
    shape = pybullet.createCollisionShape(
        pybullet.GEOM_MESH,
        vertices=triangles.reshape(-1, 3).tolist(),
        indices=list(range(3 * len(triangles))),  # with these it is concave
        physicsClientId=client,
    )
    pybullet.createMultiBody(0, shape, useMaximalCoordinates=True, physicsClientId=client)
    ours, truth = [], []
    for _ in range(views):
        angles = random.uniform(-1, 1, 3) * (np.pi, 1.2, np.pi)
        turn = transform((0, 0, 0), *angles)[:3, :3]
        eye = turn @ (-3.5 * size, 0, random.uniform(-0.4, 0.4) * size)
        carrier = (post(), *(eye + np.array([0, 0, height])), *angles)
        scene = scene_of(carrier, (body, *body.origin[:2], height))
        scan = sensor.build(0, 0).capture(scene, 0, 0.0)
        along = np.column_stack([np.cos(scan.angles), np.sin(scan.angles)]) @ turn[:, :2].T
        ends = (eye + sensor.range * along).tolist()
        hits = pybullet.rayTestBatch([eye.tolist()] * len(ends), ends, physicsClientId=client)
        truth += [sensor.range * hit[2] if hit[0] >= 0 else np.inf for hit in hits]
        ours += scan.ranges.tolist()
    pybullet.disconnect(client)
    ours, truth = np.array(ours), np.array(truth)
    hit = np.isfinite(truth)
    return body, truth[hit] - ours[hit], np.isfinite(ours[~hit]).sum() / hit.sum()
