"""Draw raw frames with the estimates on them: ``python -m benchmarks.camera_picture``."""

from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from rbl_sim.messages import COV_XY, RADIUS, VAR_X, VAR_Y
from rbl_sim.perception.camera.lens import PlumbBob
from tests.perception.rig import Rig, box, robot

OUT = Path(__file__).parent.parent / "docs/images/cameras.png"
WIDTH, HEIGHT = 410, 308
ESTIMATE, TRUTH, OBSTACLE, INK = (255, 60, 40), (0, 170, 90), (30, 90, 255), (20, 20, 20)
CIRCLE = np.column_stack([f(np.linspace(0, 2 * np.pi, 60)) for f in (np.cos, np.sin)])
ON_FLOOR = [
    robot("jetracer", 1.5, -0.4, 0.8),
    robot("jackal", 2.3, 0.55, 2.2),
    robot("dingo", 3.4, -0.1, 0.5),
]
WALL = box((0.2, 2.0, 0.9), 4.3, -1.9, -0.5)
IN_AIR = [
    robot("x500", 1.6, 0.7, 0.3),
    robot("f450", 3, -1.2, 1, z=1.8),
    robot("x500", 4, 0.2, z=1.1),
]


def line(image, points, color):
    fixed = np.rint(16 * points).astype(np.int32)
    cv2.polylines(image, [fixed], False, color, 1, cv2.LINE_AA, shift=4)


def draw(image, project, bodies, obstacles):
    for body in bodies:
        line(image, project(body[:2] + body[RADIUS] * CIRCLE), ESTIMATE)
    for x, y in project(obstacles):
        cv2.circle(image, (round(x), round(y)), 2, OBSTACLE, -1)


def titled(image, title):
    panel = np.full((HEIGHT + 26, WIDTH + 6, 3), 255, np.uint8)
    panel[23:-3, 3:-3] = cv2.resize(image, (WIDTH, HEIGHT), interpolation=cv2.INTER_NEAREST)
    cv2.putText(panel, title, (4, 17), cv2.FONT_HERSHEY_SIMPLEX, 0.48, INK, 1, cv2.LINE_AA)
    return panel


def from_above(targets, bodies, obstacles):
    def project(points):
        return (WIDTH / 2, HEIGHT - 4) - 56 * np.asarray(points)[:, ::-1]

    image = np.full((HEIGHT, WIDTH, 3), 244, np.uint8)
    for metres in range(1, 7):
        line(image, project(metres * CIRCLE), (215,) * 3)
    for target in targets:
        line(image, project((target.x, target.y) + target.body.radius * CIRCLE), TRUTH)
    for body in bodies:
        root = np.linalg.cholesky(body[[VAR_X, COV_XY, COV_XY, VAR_Y]].reshape(2, 2))
        line(image, project(body[:2] + 2 * CIRCLE @ root.T), INK)
    draw(image, project, bodies, obstacles)
    return titled(image, "from above, rings 1 m apart")


def column(title, rig, targets, scenery=()):
    data, state = rig.capture([*targets, *scenery])
    found = rig.detector.detect(data, state)
    bodies, obstacles = found.bodies.values, found.obstacles.values
    eye = np.array(rig.settings.mount.position)
    if hasattr(data, "pixels"):
        image, zoom = np.full((HEIGHT, WIDTH, 3), 15, np.uint8), 1.3
        middle = np.array([WIDTH, HEIGHT]) / 2
        for x, y in middle + zoom * (data.pixels - data.intrinsics[1:]):
            cv2.circle(image, (round(x), round(y)), 2, (235, 225, 255), -1)
        for body, side in ((body, side) for body in bodies for side in (-1, 1)):
            x, y = body[:2] - eye[:2]  # the bearings that touch the estimated circle
            at = (
                -zoom
                * data.intrinsics[0]
                * (np.arctan2(y, x) + side * body[RADIUS] / np.hypot(x, y))
            )
            line(image, middle + np.array([[at, -45], [at, 45]]), ESTIMATE)
    else:
        lens = PlumbBob(data.intrinsics, getattr(data, "distortion", (0,) * 5))
        image = data.color.copy()
        if hasattr(data, "depth"):
            levels = (255 - data.depth * 40).clip(0, 255).astype(np.uint8)
            image = np.dstack([np.where(data.depth > 0, levels, 0)] * 3)

        def project(points):
            x, y = (points - eye[:2]).T
            return np.column_stack(lens.pixels(y / x, -eye[2] / x))

        draw(image, project, bodies, obstacles)
    return np.vstack([titled(image, title), from_above(targets, bodies, obstacles)])


def main():
    columns = [
        column("d435: depth, black where there is none", Rig("d435"), ON_FLOOR, [WALL]),
        column("imx219: ground contact", Rig("imx219"), ON_FLOOR, [WALL]),
        column("uvdar: spots, in the middle of the view", Rig("uvdar", "f450"), IN_AIR),
    ]
    picture = Image.fromarray(np.hstack(columns))
    OUT.parent.mkdir(exist_ok=True)
    picture.quantize(128, Image.Quantize.FASTOCTREE).save(OUT, optimize=True)


if __name__ == "__main__":
    main()
