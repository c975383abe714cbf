"""Convert states into positions and quaternions."""

import numpy as np
from scipy.spatial.transform import Rotation

from rbl_sim.messages import ROLL, YAW, Floats, X, Z


def rotations(states: Floats) -> Rotation:
    """Return the rotations of states (n, STATE_SIZE)."""
    return Rotation.from_euler("xyz", states[:, ROLL : YAW + 1])


def poses(states: Floats) -> Floats:
    """(n, 7) from states (n, STATE_SIZE): x, y, z, then the quaternion's x, y, z and w."""
    if not len(states):
        return np.empty((0, 7))
    return np.column_stack([states[:, X : Z + 1], rotations(states).as_quat()])


def matrix_pose(position: Floats, rotation: Floats) -> list[float]:
    """The same seven numbers, from a position (3,) and a rotation matrix (3, 3)."""
    return [*position.tolist(), *Rotation.from_matrix(rotation).as_quat().tolist()]
