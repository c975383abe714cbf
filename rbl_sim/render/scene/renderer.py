"""The 3D scene: the floor and obstacles traced whenever the camera moves, the robots per frame."""

import cv2
import numpy as np

from rbl_sim.config.schema.people import is_present
from rbl_sim.messages import Floats, Ints, Pixels, X, Z
from rbl_sim.render.draw.body_tracer import place
from rbl_sim.render.draw.camera import Camera, project
from rbl_sim.render.draw.pen import blank
from rbl_sim.render.draw.style import FLOOR
from rbl_sim.render.scene.animation import Dressing
from rbl_sim.render.scene.bodies import draw_bodies
from rbl_sim.render.scene.egl import start_painter
from rbl_sim.render.scene.floor import draw_floor
from rbl_sim.render.scene.shadows import draw_shadows
from rbl_sim.runs.run import Run
from rbl_sim.sensing.scene import Scene

_LEAST_RADIUS = 19.0  # px at 720p; smaller bodies are enlarged, where their rings leave room
_RING_SHARE = 0.7  # of its ring's radius, the most that an enlarged body takes
_ZOOM_STEP = 0.5
_PENUMBRA = 0.1  # m
_ASIDE = 1e4  # m


class SceneRenderer:
    """A frame is ``ground``, then whatever lies under the robots, then ``draw_movers``."""

    def __init__(
        self, run: Run, camera: Camera, size: tuple[int, int], unit: float, renderer: str
    ) -> None:
        movers = len(run.names) + run.people_states.shape[1]
        self._size, self._unit, self._dressing = size, unit, Dressing(run)
        self._movers, self._obstacles = np.arange(movers), np.arange(movers, len(run.bodies))
        self._first_wall = len(run.bodies) - run.walls
        states = np.vstack([run.states[0], run.people_states[0], run.obstacle_states], dtype=float)
        self._scene = Scene(self._dressing.bodies, states, movers).arrays
        self.zooms = zooms(run, camera, unit)  # how much each body is enlarged
        self._depths = np.full(size[::-1], np.inf, np.float32)
        self.obstacle_depths = self._depths.copy()  # (rows, columns) m, inf where there is none
        self._aim(camera)
        self._painter = start_painter(renderer, self._placed, size)

    def ground(self, camera: Camera, time: float, states: Floats) -> Pixels:
        """Move robots and people to ``states``; a new picture of floor, obstacles and shadows."""
        if camera != self._camera:
            self._aim(camera)
        self._scene.states[self._movers] = states
        self._dressing.spin(self._scene.shapes, time)
        image, near = self._backdrop.copy(), self._in_view(self._movers)
        draw_shadows(image, self.obstacle_depths, camera, self._scene, near, self.zooms)
        return image

    def draw_movers(self, image: Pixels) -> None:
        if self._painter:
            self._painter.paint(image, self._camera, self._placed(), self.obstacle_depths)
            return
        self._depths.fill(np.inf)
        order = self._far_to_near(self._movers)
        draw_bodies(
            image, self._depths, self.obstacle_depths, self._camera, self._scene, order, self.zooms
        )

    def close(self) -> None:
        if self._painter:
            self._painter.close()

    def _aim(self, camera: Camera) -> None:
        """Draw the floor, with the obstacles and their shadows half clear."""
        self._camera, self._backdrop = camera, blank(self._size, FLOOR)
        draw_floor(self._backdrop, camera, self._unit)
        if len(self._obstacles):
            scene, nothing = self._scene, self._depths
            nothing.fill(np.inf)
            self.obstacle_depths.fill(np.inf)
            solid, order = self._backdrop.copy(), self._far_to_near(self._obstacles)
            draw_shadows(solid, nothing, camera, scene, order, self.zooms)
            draw_bodies(solid, self.obstacle_depths, nothing, camera, scene, order, self.zooms)
            cv2.addWeighted(self._backdrop, 0.5, solid, 0.5, 0.0, self._backdrop)

    def _placed(self) -> Floats:
        """Those who are not there go far to the side, as OpenGL is given no floor to hide them."""
        states = self._scene.states.take(self._movers, axis=0)
        aside = states[0, X : Z + 1] + np.multiply(_ASIDE, self._camera.axes[0])
        states[~is_present(states), X : Z + 1] = aside
        scene = self._scene._replace(states=states)
        return np.vstack([place(scene, body, self.zooms[body]) for body in self._movers])

    def _in_view(self, bodies: Ints) -> Ints:
        """Those that may show, themselves or by their shadows."""
        places = self._scene.states[bodies, X : Z + 1]
        seen, half = project(self._camera, places), np.divide(self._size, 2)
        reaches = 1.5 * (
            self.zooms[bodies] * self._scene.bounding_radii[bodies] + np.abs(places[:, 2])
        )
        margins = (reaches + _PENUMBRA) * self._camera.focal / seen[:, 2]
        shows = (np.abs(seen[:, :2] - half) < half + margins[:, None]).all(axis=1)
        is_ahead = (
            seen[:, 2] > self._scene.bounding_radii[bodies]
        )  # a map's walls go on out of the frame
        return bodies[
            shows
            & is_present(self._scene.states[bodies])
            & (is_ahead | (bodies < self._first_wall))
        ]

    def _far_to_near(self, bodies: Ints) -> Ints:
        bodies = self._in_view(bodies)
        depths = project(self._camera, self._scene.states[bodies, X : Z + 1])[:, 2]
        return bodies[np.argsort(-depths, kind="stable")]


def zooms(run: Run, camera: Camera, unit: float) -> Floats:
    """(bodies,) how much to enlarge each, so that no robot is a speck inside a wide ring."""
    count, result = len(run.names), np.ones(len(run.bodies))
    radii = np.array([body.radius for body in run.bodies[:count]])
    pixel = project(camera, run.positions[0])[:, 2].mean() / camera.focal  # m
    wanted = np.minimum(_LEAST_RADIUS * unit * pixel, _RING_SHARE * run.radii) / radii
    result[:count] = np.maximum(np.floor(wanted / _ZOOM_STEP) * _ZOOM_STEP, 1.0)
    return result
