"""The process that holds PyBullet's EGL plugin. ``egl`` starts it, and sends it requests."""

import ctypes
import os
import pickle
import sys
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from rbl_sim.geometry.shapes import COLOR, HALF, KIND, POSITION, ROTATION
from rbl_sim.messages import Floats, Pixels
from rbl_sim.physics.quiet import pybullet
from rbl_sim.render.scene.meshes import wavefront

_GL_RENDERER = 0x1F01
_WINDOW = np.array([1024, 768])  # px that the plugin draws; any other size is resampled from them
_SUPERSAMPLING = 2  # samples along a pixel's side
_BLACK_LEVEL = 0.1  # the grey of a black part, so that its edges are visible


class EglServer:
    def __init__(self) -> None:
        pybullet.connect(pybullet.DIRECT)
        plugin = find_spec("eglRenderer")
        if plugin is None or pybullet.loadPlugin(plugin.origin, "_eglRendererPlugin") < 0:
            sys.exit(1)

    def device(self) -> str:
        find = ctypes.CDLL("libEGL.so.1").eglGetProcAddress
        find.restype = ctypes.c_void_p
        get_string = ctypes.CFUNCTYPE(ctypes.c_char_p, ctypes.c_uint)(find(b"glGetString"))
        return str(get_string(_GL_RENDERER).decode(errors="replace"))

    def build(self, shapes: Floats, size: tuple[int, int], light: tuple[float, ...]) -> bool:
        """Make the shapes, and try one frame, so that a driver fails now if at all."""
        self._size, self._sun = size, (-1000 * np.array(light)).tolist()
        with TemporaryDirectory() as folder:
            self._ids = [make_shape(shape, Path(folder)) for shape in shapes]
        self._render(((0, 0, 1e3), ((1, 0, 0), (0, -1, 0), (0, 0, -1)), 1.0, 0.0, 0.0), 1.0, 2e3)
        return True

    def draw(
        self, shapes: Floats, camera: tuple[Any, ...]
    ) -> list[tuple[int, int, Pixels, Floats]]:
        """For each part of the picture that holds bodies: its left, top, RGBA, and depths in m."""
        move_shapes(self._ids, shapes)
        eye, axes, focal, u, v = camera
        # Find the clipping planes, and a bounding box in the image for each shape.
        seen = (shapes[:, POSITION : POSITION + 3] - eye) @ np.transpose(axes)
        depths, bounding_radii = (
            seen[:, 2:],
            np.linalg.norm(shapes[:, None, HALF : HALF + 3], axis=2),
        )
        near, far = (
            max((depths - bounding_radii).min() - 0.1, 0.01),
            (depths + bounding_radii).max() + 0.1,
        )
        middles, radii = (
            (u, v) + focal * seen[:, :2] / depths,
            1.5 * focal * bounding_radii / depths,
        )
        lows, highs = np.maximum(middles - radii, 0), np.minimum(middles + radii, self._size)
        visible = (lows < highs).all(axis=1)
        lows, highs, parts = lows[visible], highs[visible], []
        first, step = (
            lows.min(axis=0, initial=max(self._size)).astype(int),
            _WINDOW // _SUPERSAMPLING,
        )
        # Render each window-sized tile of the picture that contains a shape.
        for corner in product(*map(range, first, self._size, step)):
            if ((lows < corner + step) & (highs > corner)).all(axis=1).any():
                tile_camera = (
                    eye,
                    axes,
                    _SUPERSAMPLING * focal,
                    *(_SUPERSAMPLING * (np.array([u, v]) - corner)),
                )
                sprite, nearest = self._render(tile_camera, near, far)
                inside = np.s_[: self._size[1] - corner[1], : self._size[0] - corner[0]]
                parts.append((corner[0], corner[1], sprite[inside], nearest[inside]))
        return parts

    def _render(self, camera: tuple[Any, ...], near: float, far: float) -> tuple[Pixels, Floats]:
        width, height = _WINDOW.tolist()
        _, _, colors, buffer, _ = pybullet.getCameraImage(
            width,
            height,
            *gl_matrices(camera, (width, height), near, far),
            lightDirection=self._sun,
            renderer=pybullet.ER_BULLET_HARDWARE_OPENGL,
            flags=pybullet.ER_NO_SEGMENTATION_MASK,
        )
        buffer = np.asarray(buffer, np.float32).reshape(height, width)
        colors = np.asarray(colors, np.uint8).reshape(height, width, 4)
        colors = cv2.bitwise_and(colors, colors, mask=(buffer < 1).view(np.uint8))
        mean = cv2.resize(
            colors, (_WINDOW // _SUPERSAMPLING).tolist(), interpolation=cv2.INTER_AREA
        )
        nearest = np.minimum.reduce(
            [
                buffer[i::_SUPERSAMPLING, j::_SUPERSAMPLING]
                for i, j in np.ndindex(_SUPERSAMPLING, _SUPERSAMPLING)
            ]
        )
        depths = float(far * near) / (float(far) - float(far - near) * nearest)
        return cv2.cvtColor(mean, cv2.COLOR_mRGBA2RGBA), depths


def make_shape(shape: Floats, folder: Path) -> int:
    """A PyBullet body that is only seen. The plugin takes meshes from files alone."""
    kind, half = int(shape[KIND]), shape[HALF : HALF + 3]
    path = folder / f"{kind}-{half.tobytes().hex()}.obj"  # the plugin scales each file only once
    if not path.exists():
        path.write_text(wavefront(kind, half))
    visual = pybullet.createVisualShape(
        pybullet.GEOM_MESH,
        fileName=str(path),
        rgbaColor=[*(_BLACK_LEVEL + (1 - _BLACK_LEVEL) * shape[COLOR : COLOR + 3]), 1.0],
    )
    return int(pybullet.createMultiBody(baseVisualShapeIndex=visual))


def move_shapes(ids: list[int], shapes: Floats) -> None:
    quaternions = Rotation.from_matrix(
        shapes[:, ROTATION : ROTATION + 9].reshape(-1, 3, 3)
    ).as_quat()
    positions = shapes[:, POSITION : POSITION + 3]
    for body, position, quaternion in zip(
        ids, positions.tolist(), quaternions.tolist(), strict=True
    ):
        pybullet.resetBasePositionAndOrientation(body, position, quaternion)


def gl_matrices(
    camera: tuple[Any, ...], size: tuple[int, int], near: float, far: float
) -> tuple[list[float], list[float]]:
    """OpenGL's view and projection matrices, by columns, for the fields of a ``Camera``."""
    (eye, axes, focal, u, v), (width, height) = camera, size
    view = np.eye(4)
    view[:3, :3] = np.array(axes) * [[1], [-1], [-1]]
    view[:3, 3] = -view[:3, :3] @ eye
    projection = np.array(
        [
            [2 * focal / width, 0, 1 - 2 * u / width, 0],
            [0, 2 * focal / height, 2 * v / height - 1, 0],
            [0, 0, (far + near) / (near - far), 2 * far * near / (near - far)],
            [0, 0, -1, 0],
        ]
    )
    return view.T.ravel().tolist(), projection.T.ravel().tolist()


def serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # the plugin prints
    server = EglServer()
    while True:
        name, *arguments = pickle.load(sys.stdin.buffer)
        pickle.dump(getattr(server, name)(*arguments), answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()


if __name__ == "__main__":
    serve()
