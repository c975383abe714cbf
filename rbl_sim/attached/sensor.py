"""A catalogue lidar or camera, and its detector, on a body in the user's own PyBullet client."""

import cmath
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rbl_sim.attached.backend import BulletImager, BulletLidar
from rbl_sim.attached.carrier import Carrier
from rbl_sim.config.base import normalize_name
from rbl_sim.config.catalogue import disc_body
from rbl_sim.config.interfaces import ControllerSettings, Profile, SensorSettings
from rbl_sim.config.plugins import plugin
from rbl_sim.config.random_streams import stream_key
from rbl_sim.config.readers.document import document_of
from rbl_sim.config.schema.vehicle import Vehicle
from rbl_sim.errors import InputError
from rbl_sim.messages import (
    PITCH,
    RADIUS,
    ROLL,
    STATE_SIZE,
    VX,
    VY,
    YAW,
    YAW_RATE,
    Floats,
    RawData,
    X,
    Y,
    Z,
)
from rbl_sim.scenario.world import World
from rbl_sim.sensing.scene import Scene
from rbl_sim.simulation.timing.clock import Timer, Timers
from rbl_sim.simulation.timing.links import Links, MessageBatch

_BACKENDS = {
    "lidar2d": BulletLidar,
    "lidar3d": BulletLidar,
    "rgbd": BulletImager,
    "camera": BulletImager,
}
_TICK_RATE = 2400.0  # Hz, of the clock of ``poll``; a multiple of the usual physics rates
_MAX_TICKS_PER_POLL = 1e6  # a longer gap suggests a time that is not in seconds; chosen by hand
_POSE_HISTORY = 10_000  # frames whose pose ``detect`` can look up; chosen by hand
_ROW = np.zeros(1, np.int64)  # the only row in the tables of links and timers


class Found(NamedTuple):
    """The result of a detector, in the client's world frame.

    Attributes:
        bodies: An array (n, 3) with the x, y and radius (m) of each possible robot or person.
        obstacles: An array (m, 2) with the x and y (m) of surface points of all other objects.
    """

    bodies: Floats  # (n, 3) x, y and radius (m) of what may be a robot or a person
    obstacles: Floats  # (m, 2) m, surface points of all else


class AttachedSensor:
    """A lidar or a camera on a body in your own PyBullet client. It never moves a body.

    Args:
        client: The id that ``pybullet.connect`` returned, or a ``BulletClient``.
        body: The id of the body that carries the sensor.
        model: The name of a catalogue sensor, or the path of a sensor file.
        link: The name or the index of the link that carries the sensor. -1 is the base.
        seed: The seed of the sensor's noise.
        floor: The z (m) of the floor in the client's world frame.
        **keys: The keys of a sensor, as in a world file. ``mount`` is in the link's frame.

    Raises:
        InputError: If the client, the body, the link, the model or a key is not valid.
    """

    def __init__(
        self,
        client: Any,
        body: int,
        model: str | PathLike[str],
        *,
        link: int | str = -1,
        seed: int = 0,
        floor: float = 0.0,
        **keys: Any,
    ) -> None:
        self._carrier = carrier = Carrier(client, body, link, floor)
        settings = _read_settings({"model": model, **keys})
        placement = str(carrier.link), str(settings.mount.position), str(settings.mount.yaw)
        key = stream_key(seed, "attached", body, settings.kind, *placement)
        self._sensor = settings.build(0, key, partial(_BACKENDS[settings.kind], carrier))
        self._scene = Scene([disc_body(0.1, 0.1)], np.zeros((1, STATE_SIZE)), 1)  # holds the pose
        self._detector = settings.detector.build(_profile(carrier, settings))
        self._links = Links([settings], _ROW, [key], _TICK_RATE)
        self._timers = Timers([Timer.of(settings, settings.rate, key)], _TICK_RATE)
        self._start: float | None = None
        self._tick = self._frames = 0
        self._states: dict[float, Floats] = {}  # by stamp

    def capture(self, stamp: float = 0.0) -> RawData:
        """Measure the world in its present state, with noise but without latency or dropout.

        Args:
            stamp: The time (s) to write into the frame.

        Returns:
            A ``Scan``, ``PointCloud``, ``DepthImage`` or ``ColorImage``.
        """
        state, self._scene.states[0], body_from_link = self._carrier.states()
        data = self._sensor.capture(self._scene, self._frames, stamp)
        self._frames += 1
        self._states[stamp] = state
        if len(self._states) > _POSE_HISTORY:
            del self._states[next(iter(self._states))]
        in_body_frame: RawData = replace(
            data, body_from_sensor=body_from_link @ data.body_from_sensor
        )
        return in_body_frame

    def poll(self, time: float) -> list[RawData]:
        """Run the sensor at its ``rate``, with its latency and dropout.

        Call this method after each ``stepSimulation``.

        Args:
            time: The simulated time (s). It must not decrease between calls.

        Returns:
            The frames that have arrived since the previous call.
        """
        self._start = time if self._start is None else self._start
        if (
            not self._tick - 1.5
            <= (now := (time - self._start) * _TICK_RATE)
            <= self._tick + _MAX_TICKS_PER_POLL
        ):
            raise InputError(
                f"poll() takes a time in seconds that increases steadily, not {time!r}"
            )
        ticks, arrived = range(self._tick, round(now) + 1), []
        due = [event for tick in ticks for event in self._timers.due(tick)[1]]
        delivered = [self._links.is_delivered(_ROW, _ROW + event).item() for event in due]
        if any(delivered[-1:]):  # those before it fell between two calls
            frame = self.capture(time + self._links.unstamped_steps[0] / _TICK_RATE)
            self._links.send(ticks[-1], MessageBatch(_ROW, _ROW + due[-1], frame))
        for tick in ticks:
            for batch in self._links.receive(tick, self._scene.states):
                arrived.append(batch.data)
        self._tick = max(self._tick, ticks.stop)
        return arrived

    def detect(self, frame: RawData) -> Found:
        """Run the sensor's detector.

        Args:
            frame: A recent frame from this sensor's ``capture`` or ``poll``.

        Returns:
            The bodies and the obstacle points, in the client's world frame.
        """
        if (state := self._states.get(getattr(frame, "stamp", np.nan))) is None:
            raise InputError("detect() takes a recent frame from this sensor's capture() or poll()")
        found = self._detector.detect(frame, state)
        tables = found.bodies.values[:, : RADIUS + 1].copy(), found.obstacles.values.copy()
        for table in tables:
            positions = (table[:, X] + 1j * table[:, Y]) * cmath.rect(1.0, state[YAW])
            table[:, X], table[:, Y] = state[X] + positions.real, state[Y] + positions.imag
        return Found(*tables)

    def pose(self) -> dict[str, float]:
        """Read the ground-truth pose and velocity of the body.

        Returns:
            The keyword arguments of ``OnboardStack.add_pose``, in m, rad, m/s and rad/s.
        """
        state = self._carrier.states()[0].tolist()
        velocity = complex(state[VX], state[VY]) * cmath.rect(1.0, -state[YAW])
        columns = {"x": X, "y": Y, "z": Z, "roll": ROLL, "pitch": PITCH, "yaw": YAW}
        motion = {"forward": velocity.real, "left": velocity.imag, "yaw_rate": state[YAW_RATE]}
        return {name: state[column] for name, column in columns.items()} | motion


def _read_settings(keys: dict[str, Any]) -> Any:
    document = document_of(keys, "the sensor")
    block = World("", document, Path()).sensor(document.data, ())
    if (kind := normalize_name(str(block.get("kind")))) not in _BACKENDS:
        raise document.error((), f"cannot attach a {kind}. Valid kinds: {', '.join(_BACKENDS)}")
    if document.data.get("sweep_time"):
        raise document.error(("sweep_time",), "PyBullet casts all rays at once; leave it out")
    block |= {"kind": kind} | ({"sweep_time": 0} if "sweep_time" in block else {})
    return document.validate(plugin("sensor", kind), block)


def _profile(carrier: Carrier, settings: SensorSettings) -> Profile:
    """The description of its robot that a detector needs."""
    idle = Vehicle(kind="point"), ControllerSettings(kind="none")
    detectors, views = (settings.detector,), (settings.view,)
    return Profile((0.0, 0.0), carrier.radius, 0.0, carrier.band, *idle, detectors, views=views)
