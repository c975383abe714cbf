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
from rbl_sim.sensing.camera.color import ColorCamera
from rbl_sim.sensing.camera.rgbd import RgbdCamera
from rbl_sim.sensing.lidar.lidar2d import Lidar2d
from rbl_sim.sensing.lidar.lidar3d import Lidar3d
from rbl_sim.sensing.scene import Scene
from rbl_sim.simulation.timing.clock import Timer, Timers
from rbl_sim.simulation.timing.links import Links, MessageBatch

_KINDS: dict[str, tuple[Any, Any]] = {
    "lidar2d": (Lidar2d, BulletLidar),
    "lidar3d": (Lidar3d, BulletLidar),
    "rgbd": (RgbdCamera, BulletImager),
    "camera": (ColorCamera, BulletImager),
}
_TICKS = 2400.0  # Hz of the clock that ``poll`` counts in; the usual physics rates divide it
_REMEMBERED = 10_000  # frames whose pose ``detect`` can look up
_ME = np.zeros(1, np.int64)


class Found(NamedTuple):
    """What a detector found, in the client's world frame."""

    bodies: Floats  # (n, 3) x, y and radius (m) of what may be a robot or a person
    obstacles: Floats  # (m, 2) m, surface points of all else


class AttachedSensor:
    """A sensor on a ``link`` (a name or an index; -1 is the base) of a ``body`` in ``client``.

    ``model`` is a catalogue name or a sensor's file, and ``keys`` are those of a sensor in a world
    file; the ``mount`` is in the link's frame. ``floor`` is the floor's z. It moves nothing.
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
        place = str(carrier.link), str(settings.mount.position), str(settings.mount.yaw)
        key = stream_key(seed, "attached", body, settings.kind, *place)
        sensor, backend = _KINDS[settings.kind]
        self._sensor = sensor(settings, 0, key, partial(backend, carrier))
        self._scene = Scene([disc_body(0.1, 0.1)], np.zeros((1, STATE_SIZE)), 1)  # holds the pose
        self._detector = settings.detector.build(_profile(carrier, settings))
        self._links = Links([settings], _ME, [key], _TICKS)
        self._timers = Timers([Timer.of(settings, settings.rate, key)], _TICKS)
        self._start: float | None = None
        self._tick = self._frames = 0
        self._states: dict[float, Floats] = {}  # by stamp

    def capture(self, stamp: float = 0.0) -> RawData:
        """A frame of the world as it is now, with its noise, but with no delay or loss."""
        state, self._scene.states[0], body_from_link = self._carrier.states()
        data = self._sensor.capture(self._scene, self._frames, stamp)
        self._frames += 1
        self._states[stamp] = state
        if len(self._states) > _REMEMBERED:
            del self._states[next(iter(self._states))]
        placed: RawData = replace(data, body_from_sensor=body_from_link @ data.body_from_sensor)
        return placed

    def poll(self, time: float) -> list[RawData]:
        """The frames that have arrived by ``time`` (s). Call it after each ``stepSimulation``.

        They are captured at the sensor's ``rate``, and delayed and lost as its keys say.
        """
        self._start = time if self._start is None else self._start
        if not self._tick - 1.5 <= (now := (time - self._start) * _TICKS) <= self._tick + 1e6:
            raise InputError(f"poll() takes a time in seconds that runs on, not {time!r}")
        ticks, arrived = range(self._tick, round(now) + 1), []
        due = [event for tick in ticks for event in self._timers.due(tick)[1]]
        kept = [self._links.is_delivered(_ME, _ME + event).item() for event in due]
        if any(kept[-1:]):  # those before it fell between two calls
            frame = self.capture(time + self._links.unstamped_steps[0] / _TICKS)
            self._links.send(ticks[-1], MessageBatch(_ME, _ME + due[-1], frame))
        for tick in ticks:
            for batch in self._links.receive(tick, self._scene.states):
                arrived.append(batch.data)
        self._tick = max(self._tick, ticks.stop)
        return arrived

    def detect(self, frame: RawData) -> Found:
        """Run its detector on one of its frames."""
        if (state := self._states.get(getattr(frame, "stamp", np.nan))) is None:
            raise InputError("detect() takes a recent frame from this sensor's capture() or poll()")
        found = self._detector.detect(frame, state)
        tables = found.bodies.values[:, : RADIUS + 1].copy(), found.obstacles.values.copy()
        for table in tables:
            places = (table[:, X] + 1j * table[:, Y]) * cmath.rect(1.0, state[YAW])
            table[:, X], table[:, Y] = state[X] + places.real, state[Y] + places.imag
        return Found(*tables)

    def pose(self) -> dict[str, float]:
        """Its body's true pose and motion now, as the keywords of ``OnboardStack.add_pose``."""
        state = self._carrier.states()[0].tolist()
        velocity = complex(state[VX], state[VY]) * cmath.rect(1.0, -state[YAW])
        columns = {"x": X, "y": Y, "z": Z, "roll": ROLL, "pitch": PITCH, "yaw": YAW}
        motion = {"forward": velocity.real, "left": velocity.imag, "yaw_rate": state[YAW_RATE]}
        return {name: state[column] for name, column in columns.items()} | motion


def _read_settings(keys: dict[str, Any]) -> Any:
    document = document_of(keys, "the sensor")
    block = World("", document, Path()).sensor(document.data, ())
    if (kind := normalize_name(str(block.get("kind")))) not in _KINDS:
        raise document.error((), f"cannot attach a {kind}. Valid kinds: {', '.join(_KINDS)}")
    if document.data.get("sweep_time"):
        raise document.error(("sweep_time",), "PyBullet casts all rays at once; leave it out")
    block |= {"kind": kind} | ({"sweep_time": 0} if "sweep_time" in block else {})
    return document.validate(plugin("sensor", kind), block)


def _profile(carrier: Carrier, settings: SensorSettings) -> Profile:
    """What a detector is told of its robot."""
    idle = Vehicle(kind="point"), ControllerSettings(kind="none")
    detectors, views = (settings.detector,), (settings.view,)
    return Profile((0.0, 0.0), carrier.radius, 0.0, carrier.band, *idle, detectors, views=views)
