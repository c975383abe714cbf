"""The sensor frames that are on their way to the robots, each robot's in the order of arrival."""

from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Record, Table
from rbl_sim.messages import Bools, Floats, Ints

# The kinds of frames. Frames with equal times reach a robot in this order.
SINGLE, RAW, COMPLETE_ORACLE, PARTIAL_ORACLE = range(4)
KINDS = 4
NEVER = 2**62  # a step


class Source(Record):
    """One sensor."""

    robot: int
    slot: int  # its number among the sensors of its robot
    kind: int  # of its frames
    unstamped_steps: int


class _Frame(Record):
    sensor: int
    number: int  # among the frames of its sensor
    kind: int
    taken: int  # the step of the capture
    stamp: int  # the step that its time stamp names
    arrival: int  # step
    cohort: int  # the frames of its kind that were captured on the same step


class Arrivals(NamedTuple):
    """B frames. Those of one robot are in the order of their arrival."""

    robots: Ints
    slots: Ints
    sensors: Ints
    numbers: Ints
    kinds: Ints
    taken: Ints  # the step of each capture
    cohorts: Ints  # as in ``_Frame``
    stamps: Floats  # s
    times: Floats  # s, of each arrival
    odometry: Floats  # (B, STATE_SIZE) of each frame's robot, at the time stamp

    def part(self, start: int, stop: int) -> "Arrivals":
        return Arrivals._make(column[start:stop] for column in self)


class FrameQueue:
    """It holds the steps of each frame, and no data. Nothing arrives after ``last_step``."""

    def __init__(self, sources: Table[Source], robots: int, rate: float, last_step: int) -> None:
        self._sources, self._rate, self._last_step = sources, float(rate), last_step
        self._frames = np.zeros((robots, 4), _Frame.dtype)
        self._counts = np.zeros(robots, np.int64)
        self.next_arrival = NEVER  # step
        self.is_served = np.ones(robots, bool)  # the last ``take`` left none of its frames behind

    def put(self, sensors: Ints, numbers: Ints, steps: Ints, latencies: Ints) -> None:
        """Add frames, in the order of the ``steps`` of their capture. Latencies are in steps."""
        done, frames = 0, (sensors, numbers, steps, latencies)
        while True:
            done, first_arrival = _put(
                self._frames, self._counts, self._sources, *frames, self._last_step, done
            )
            self.next_arrival = min(self.next_arrival, first_arrival)
            if done == len(sensors):
                return
            old = self._frames
            self._frames = np.zeros((len(old), 2 * old.shape[1]), _Frame.dtype)
            self._frames[:, : old.shape[1]] = old

    def take(
        self, present: int, limits: Ints, odometry: Floats, first: int, urgent: int = NEVER
    ) -> Arrivals:
        """Remove the frames that reach each robot by its step in ``limits``.

        A frame that is captured after the step ``present`` stays, and so do all frames behind it.
        Row 0 of ``odometry`` (steps, robots, STATE_SIZE) is that of step ``first``. Nothing is
        removed unless a robot whose limit is at most ``urgent`` has a frame.
        """
        queue = self._frames, self._counts, self._sources
        self.next_arrival, ints, times, states = _take(
            *queue, present, limits, urgent, odometry, first, self._rate, self.is_served
        )
        # Indexing is quicker than unpacking an array, which ends with an exception.
        columns = ints[0], ints[1], ints[2], ints[3], ints[4], ints[5], ints[6]
        return Arrivals(*columns, times[0], times[1], states)

    def has_arrivals(self, robots: Ints, step: int) -> bool:
        """Return whether a frame has reached one of these robots by this step."""
        counts, arrivals = self._counts, self._frames["arrival"]
        return any(counts.item(i) and arrivals.item(i, 0) <= step for i in robots.tolist())

    def oldest_capture(self) -> int:
        """Return the step on which the oldest waiting frame was captured."""
        return int(self._frames["taken"].min(initial=NEVER, where=self._is_waiting()))

    def single_out_oracles(self) -> list[tuple[int, int, int, int]]:
        """Make each oracle's frame ``SINGLE``. Returns its step, sensor, number and cohort."""
        chosen = self._is_waiting() & (self._frames["kind"] >= COMPLETE_ORACLE)
        self._frames["kind"][chosen] = SINGLE
        columns = (self._frames[name][chosen] for name in ("taken", "sensor", "number", "cohort"))
        return sorted(zip(*(column.tolist() for column in columns), strict=True))

    def _is_waiting(self) -> Bools:
        return np.arange(self._frames.shape[1]) < self._counts[:, None]


@compiled
def _put(
    queues: np.ndarray,
    counts: Ints,
    sources: Table[Source],
    sensors: Ints,
    numbers: Ints,
    steps: Ints,
    latencies: Ints,
    last_step: int,
    first: int,
) -> tuple[int, int]:
    """Add the frames from ``first`` on. Return the index at which a queue was full, or the end.

    Also return the earliest step on which an added frame arrives.
    """
    cohorts, start, first_arrival = np.empty(KINDS, np.int64), 0, NEVER
    for i in range(len(sensors)):
        if i == start:  # count the frames of this step
            for kind in range(KINDS):
                cohorts[kind] = 0
            while start < len(sensors) and steps[start] == steps[i]:
                cohorts[sources[sensors[start]].kind] += 1
                start += 1
        source = sources[sensors[i]]
        stamp = steps[i] + source.unstamped_steps
        arrival, queue, place = stamp + latencies[i], queues[source.robot], counts[source.robot]
        if i < first or arrival > last_step:
            continue
        if place == len(queue):
            return i, first_arrival
        while place and _is_later(queue[place - 1], arrival, stamp, steps[i], source.kind):
            queue[place] = queue[place - 1]
            place -= 1
        frame = queue[place]
        frame.sensor, frame.number, frame.kind = sensors[i], numbers[i], source.kind
        frame.taken, frame.stamp, frame.arrival = steps[i], stamp, arrival
        frame.cohort, first_arrival = cohorts[source.kind], min(first_arrival, arrival)
        counts[source.robot] += 1
    return len(sensors), first_arrival


@subroutine
def _is_later(frame: _Frame, arrival: int, stamp: int, taken: int, kind: int) -> bool:
    if frame.arrival != arrival:
        return frame.arrival > arrival
    if frame.stamp != stamp:
        return frame.stamp > stamp
    return frame.taken == taken and frame.kind > kind


@compiled
def _take(
    queues: np.ndarray,
    counts: Ints,
    sources: Table[Source],
    present: int,
    limits: Ints,
    urgent: int,
    odometry: Floats,
    first: int,
    rate: float,
    is_served: Bools,
) -> tuple[int, Ints, Floats, Floats]:
    """Return the step of the next arrival, and the columns of ``Arrivals`` in three arrays."""
    is_urgent = False
    for robot in range(len(counts)):
        if counts[robot] and queues[robot, 0].arrival <= limits[robot] <= urgent:
            is_urgent = True

    # Count the frames that leave each queue.
    leaving, total = np.empty(len(counts), np.int64), 0
    for robot in range(len(counts)):
        queue, count = queues[robot], 0
        while count < counts[robot] and queue[count].arrival <= limits[robot]:
            if queue[count].taken > present or not is_urgent:
                break
            count += 1
        is_served[robot] = count == counts[robot] or queue[count].arrival > limits[robot]
        leaving[robot], total = count, total + count

    # Bring together the frames of one kind and one step, which are captured in one batch.
    keys, places = np.empty(total, np.int64), np.empty((total, 2), np.int64)
    _sort(queues, leaving, first, len(odometry), keys, places)
    ints, times = np.empty((7, total), np.int64), np.empty((2, total))
    states = np.empty((total, odometry.shape[2]))
    for i in range(total):
        robot = places[i, 0]
        frame = queues[robot, places[i, 1]]
        ints[0, i], ints[1, i], ints[2, i] = robot, sources[frame.sensor].slot, frame.sensor
        ints[3, i], ints[4, i] = frame.number, frame.kind
        ints[5, i], ints[6, i] = frame.taken, frame.cohort
        times[0, i], times[1, i] = frame.stamp / rate, frame.arrival / rate
        for column in range(states.shape[1]):
            states[i, column] = odometry[frame.stamp - first, robot, column]

    # Move the other frames to the front.
    next_arrival = NEVER
    for robot in range(len(counts)):
        counts[robot] -= leaving[robot]
        for place in range(counts[robot] if leaving[robot] else 0):
            queues[robot, place] = queues[robot, place + leaving[robot]]
        if counts[robot]:
            next_arrival = min(next_arrival, queues[robot, 0].arrival)
    return next_arrival, ints, times, states


@subroutine
def _sort(
    queues: np.ndarray, leaving: Ints, first: int, steps: int, keys: Ints, places: Ints
) -> None:
    """List each leaving frame's robot and place, by kind and capture, in each robot's own order."""
    size = 0
    for robot in range(len(leaving)):
        previous = offset = 0
        for place in range(leaving[robot]):
            frame = queues[robot, place]
            key = offset + frame.kind * steps + frame.taken - first
            if key < previous:  # it would overtake a frame of the same robot
                key, offset = key + KINDS * steps, offset + KINDS * steps
            i, previous, size = size, key, size + 1
            while i and keys[i - 1] > key:
                keys[i], places[i, 0], places[i, 1] = (
                    keys[i - 1],
                    places[i - 1, 0],
                    places[i - 1, 1],
                )
                i -= 1
            keys[i], places[i, 0], places[i, 1] = key, robot, place
