"""Record the raw frames of chosen robots, as they reach the detectors."""

from collections.abc import Iterable

from rbl_sim.errors import InputError, unknown
from rbl_sim.geometry.shapes import transform
from rbl_sim.messages import ROLL, YAW, Detections, X, Z
from rbl_sim.runs.frames import Frame, FrameWriter
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.simulation.sensor_pipeline import Delivery

Robots = str | int | Iterable[str | int]


def robots_to_record(scenario: Scenario, wanted: Robots) -> set[int]:
    """Return the robots' numbers. ``wanted`` is "all", names or numbers, or a text "a,b"."""
    names = [robot.name for robot in scenario.robots]
    recordable = {
        number
        for number, robot in enumerate(scenario.robots)
        if any(sensor.produces is not Detections for sensor in robot.settings.sensors)
    }
    if wanted == "all":
        if not recordable:
            raise InputError("cannot record sensors: no robot has a lidar or a camera")
        return recordable
    if isinstance(wanted, str):
        wanted = [wanted] if wanted in names else [part.strip() for part in wanted.split(",")]
    numbers = {str(number): number for number in range(len(names))}
    chosen = set()
    for one in wanted if isinstance(wanted, Iterable) else [wanted]:
        number = (
            names.index(one) if isinstance(one, str) and one in names else numbers.get(str(one))
        )
        if number is None:
            valid = ["all", *(names[number] for number in recordable)]
            raise InputError("cannot record sensors: " + unknown("robot", one, valid))
        if number not in recordable:
            raise InputError(f"cannot record sensors: {names[number]} has no lidar or camera")
        chosen.add(number)
    return chosen


class FrameRecorder:
    """Writes the deliveries of the chosen robots to ``writer``."""

    def __init__(self, robots: set[int], writer: FrameWriter) -> None:
        self._robots, self.writer = robots, writer

    def on_delivery(self, delivery: Delivery) -> None:
        if delivery.robot not in self._robots:
            return
        state = delivery.true_state
        world_from_body = transform(state[X : Z + 1].tolist(), *state[ROLL : YAW + 1])
        self.writer.add(
            Frame(
                robot=delivery.robot,
                slot=delivery.slot,
                taken=delivery.taken,
                arrived=delivery.arrived,
                data=delivery.data,
                state=state,
                world_from_sensor=world_from_body @ delivery.true_mount,
                detections=delivery.found.bodies.table(0),
                obstacles=delivery.found.obstacles.table(0),
            )
        )
