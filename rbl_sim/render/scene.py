"""The 3D scene from one camera: the floor and obstacles traced once, the robots per frame."""

import numpy as np

from rbl_sim.geometry import COLOR, CYLINDER, KIND, Body
from rbl_sim.messages import Floats, Ints, Pixels, X, Z
from rbl_sim.render.bodies import draw_bodies
from rbl_sim.render.camera import Camera, project
from rbl_sim.render.floor import draw_floor
from rbl_sim.render.shadows import draw_shadows
from rbl_sim.render.style import identity_colors, unit
from rbl_sim.runs.run import Run
from rbl_sim.sensing.scene import Scene

_LEAST_RADIUS = 19.0  # px at 720p; smaller bodies are enlarged, where their rings leave room
_RING_SHARE = 0.7  # of its ring's radius, the most that an enlarged body takes
_ZOOM_STEP = 0.5


class SceneRenderer:
    """A frame is ``ground``, then whatever lies under the robots, then ``draw_movers``."""

    def __init__(self, run: Run, camera: Camera, size: tuple[int, int]) -> None:
        count = len(run.names)
        movers = count + run.people_states.shape[1]
        self._camera, self._movers = camera, np.arange(movers)
        bodies = [*map(_painted, run.bodies, identity_colors(count)), *run.bodies[count:]]
        states = np.vstack([run.states[0], run.people_states[0], run.obstacle_states], dtype=float)
        self._scene = Scene(bodies, states, movers).arrays
        self.zooms = np.ones(len(bodies))  # how much each body is enlarged
        self.zooms[:count] = _zooms(run, camera, _LEAST_RADIUS * unit(size))
        self._depths = np.full(size[::-1], np.inf, np.float32)
        self.obstacle_depths = self._depths.copy()  # (rows, columns) m, inf where there is none

        self._backdrop = self._draw_backdrop(np.arange(movers, len(bodies)), size)

    def _draw_backdrop(self, obstacles: Ints, size: tuple[int, int]) -> Pixels:
        """The floor, with the obstacles and their shadows half clear."""
        camera, scene, nothing = self._camera, self._scene, self._depths
        floor = np.empty((size[1], size[0], 3), np.uint8)
        draw_floor(floor, camera, unit(size))
        solid, order = floor.copy(), self._far_to_near(obstacles)
        draw_shadows(solid, nothing, camera, scene, order, self.zooms)
        draw_bodies(solid, self.obstacle_depths, nothing, camera, scene, order, self.zooms)
        return ((floor.astype(np.uint16) + solid) // 2).astype(np.uint8)

    def ground(self, states: Floats) -> Pixels:
        """Move robots and people to ``states``; a new picture of floor, obstacles and shadows."""
        self._scene.states[self._movers] = states
        image = self._backdrop.copy()
        draw_shadows(
            image, self.obstacle_depths, self._camera, self._scene, self._movers, self.zooms
        )
        return image

    def draw_movers(self, image: Pixels) -> None:
        self._depths.fill(np.inf)
        order = self._far_to_near(self._movers)
        draw_bodies(
            image, self._depths, self.obstacle_depths, self._camera, self._scene, order, self.zooms
        )

    def _far_to_near(self, bodies: Ints) -> Ints:
        depths = project(self._camera, self._scene.states[bodies, X : Z + 1])[:, 2]
        return bodies[np.argsort(-depths, kind="stable")]


def _painted(body: Body, identity: Floats) -> Body:
    """An ideal disc has no colours of its own and covers its ring, so it wears the ring's."""
    if len(body.shapes) > 1 or body.shapes[0, KIND] != CYLINDER:
        return body
    shapes = body.shapes.copy()
    shapes[:, COLOR : COLOR + 3] = identity / 255
    return Body(shapes, body.origin)


def _zooms(run: Run, camera: Camera, least_radius: float) -> Floats:
    radii = np.array([body.radius for body in run.bodies[: len(run.names)]])
    pixel = project(camera, run.positions[0])[:, 2].mean() / camera.focal  # m
    wanted = np.minimum(least_radius * pixel, _RING_SHARE * run.radii) / radii
    return np.maximum(np.floor(wanted / _ZOOM_STEP) * _ZOOM_STEP, 1.0)
