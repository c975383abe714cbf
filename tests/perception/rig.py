"""A sensor on a robot at the origin, its detector, and scenes to show it."""

import math
from dataclasses import dataclass, replace
from functools import cache
from types import SimpleNamespace

import numpy as np

from rbl_sim.config.catalogue import disc_body, load_robot, sensor_parameters
from rbl_sim.config.plugins import plugin
from rbl_sim.config.schema.people import Person
from rbl_sim.geometry.shapes import BOX, Body, shape_row, transform
from rbl_sim.messages import COV_XY, PITCH, RADIUS, ROLL, STATE_SIZE, VAR_RADIUS, VAR_X, VAR_Y
from rbl_sim.sensing.scene import Scene

GROUND = ("jetracer", "jackal", "dingo")
FLYING = ("f450", "x500")
ALTITUDE = 1.5
robot_model = cache(load_robot)


@dataclass(frozen=True)
class SceneObject:
    name: str
    body: Body
    x: float
    y: float
    yaw: float = 0.0
    z: float = 0.0
    roll: float = 0.0
    pitch: float = 0.0
    motion: tuple = (0.0, 0.0, 0.0, 0.0)  # velocity and yaw rate

    @property
    def state(self):
        pose = [self.x, self.y, self.z, self.roll, self.pitch, self.yaw, *self.motion]
        return np.array(pose + [0.0] * (STATE_SIZE - len(pose)))


def robot(name, x, y, yaw=0.0, **more):
    more.setdefault("z", ALTITUDE if name in FLYING else 0.0)
    return SceneObject(name, robot_model(name).body, x, y, yaw, **more)


def disc(radius, x, y, height=0.3):
    return SceneObject("disc", disc_body(radius, height), x, y)


def box(size, x, y, yaw=0.0):
    return SceneObject("box", Body.upright(BOX, np.divide(size, 2), (0.5, 0.5, 0.5)), x, y, yaw)


def _boxes(*parts):
    """A body 0.3 m high, of boxes given as (length, width, x, y, yaw)."""
    rows = [
        shape_row(
            BOX, (length / 2, width / 2, 0.15), transform((x, y, 0.15), 0, 0, yaw), (0.5,) * 3
        )
        for length, width, x, y, yaw in parts
    ]
    return Body(np.array(rows))


# Bodies that are no robots of the catalogue. The L's arms and the triangle's sides are 0.6 m long.
OTHERS = {
    "person": Person(start=(0, 0)).body,
    "L": _boxes((0.6, 0.2, 0, -0.2, 0), (0.2, 0.6, -0.2, 0, 0)),
    "triangle": _boxes(
        *((0.01, 0.6, 0.168 * math.cos(a), 0.168 * math.sin(a), a) for a in (0, 2.0944, -2.0944))
    ),
}


def moving(target, speed, random):
    """At up to ``speed`` in any direction, and turning at up to 1 rad/s for each m/s of that."""
    pace, course, turn = random.uniform((0, -math.pi, -speed), (speed, math.pi, speed))
    return replace(target, motion=(pace * math.cos(course), pace * math.sin(course), 0.0, turn))


def room(half):
    """Four walls, 2.5 m high, whose inner faces are ``half`` from the origin."""
    turns, far = np.arange(4) * math.pi / 2, half + 0.05
    return [box((0.1, 2 * far, 2.5), far * math.cos(a), far * math.sin(a), a) for a in turns]


def random_object(name, x, y, random):
    """A robot at any heading. A quadrotor also tilts and strays in height; a disc has any size."""
    if name == "disc":
        return disc(round(random.uniform(0.07, 0.5), 2), x, y)
    yaw = random.uniform(-math.pi, math.pi)
    if name in OTHERS:
        return SceneObject(name, OTHERS[name], x, y, yaw)
    if name in FLYING:
        z, roll, pitch = random.normal((ALTITUDE, 0, 0), (0.05, 0.08, 0.08))
        return robot(name, x, y, yaw, z=z, roll=roll, pitch=pitch)
    return robot(name, x, y, yaw)


def crowd(names, count, half, random, gap=0.05):
    """Targets in a square, whose circles keep ``gap`` from each other and clear of the carrier."""
    targets = []
    while len(targets) < count:
        new = random_object(str(random.choice(names)), *random.uniform(-half, half, 2), random)
        circles = [(0, 0, 0.4), *((t.x, t.y, t.body.radius) for t in targets)]
        if all(math.hypot(new.x - x, new.y - y) > new.body.radius + r + gap for x, y, r in circles):
            targets.append(new)
    return targets


def bounds(bodies):
    """The 99% bound on centre and radius together, for each detection."""
    mean, half = (
        (bodies[:, VAR_X] + bodies[:, VAR_Y]) / 2,
        (bodies[:, VAR_X] - bodies[:, VAR_Y]) / 2,
    )
    return 3.03 * np.sqrt(mean + np.hypot(half, bodies[:, COV_XY]) + bodies[:, VAR_RADIUS])


def errors(body, target):
    """The errors of a detection's centre and radius."""
    return math.hypot(body[0] - target.x, body[1] - target.y), body[RADIUS] - target.body.radius


class Rig:
    def __init__(self, sensor, carrier="jackal", **changes):
        parameters = sensor_parameters(sensor)
        kind = plugin("sensor", parameters["kind"])
        mount = {"position": robot_model(carrier).file.mounts[kind.mount_point]}
        mount = parameters.get("mount", {}) | mount | changes.pop("mount", {})
        self.settings = kind.model_validate(parameters | {"mount": mount} | changes)
        self.carrier, self.frame, self.motion = carrier, 0, SceneObject.motion
        self.sensor = self.settings.build(0, 1)
        profile = SimpleNamespace(band=robot_model(carrier).body.band)
        self.detector = self.settings.detector.build(profile)

    def capture(self, targets, roll=0.0, pitch=0.0):
        """The raw data, and the carrier's true state."""
        targets = [
            robot(self.carrier, 0.0, 0.0, roll=roll, pitch=pitch, motion=self.motion),
            *targets,
        ]
        states = np.array([target.state for target in targets])
        self.frame += 1
        scene = Scene([target.body for target in targets], states, len(targets))
        return self.sensor.capture(scene, self.frame, 0.0), states[0].copy()

    def see(self, targets, roll=0.0, pitch=0.0, tilt_error=(0.0, 0.0)):
        """The bodies and the obstacle points that the detector reports."""
        data, state = self.capture(targets, roll, pitch)
        state[[ROLL, PITCH]] += tilt_error
        found = self.detector.detect(data, state)
        return found.bodies.table(0), found.obstacles.table(0)
