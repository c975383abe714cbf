"""The conditions of ``rbl-robust``'s safety argument, evaluated for one robot before a run."""

from collections.abc import Iterator, Sequence

from rbl_sim.config.interfaces import Assessment, Profile, SensorSettings
from rbl_sim.config.schema.faults import Fault
from rbl_sim.config.schema.mpc import MpcSettings
from rbl_sim.control.robust.margins import MOST_IN_FLIGHT, Budget, stopping_way


def assess(
    robot: Profile, sensors: Sequence[SensorSettings], faults: Sequence[Fault]
) -> Assessment:
    """``sensors`` and ``faults`` hold what the robot is not told of."""
    if not sensors:
        return Assessment(warnings=("has no sensor, so rbl-robust will not move it",))
    budget, speed = Budget.of(robot), robot.vehicle.max_speed or 0.0
    delay = budget.age + budget.delay + budget.hold
    way = stopping_way(robot.vehicle, speed, delay)
    needed = 2 * (way + budget.tracking)
    margin = robot.controller.margin + 2 * budget.tracking
    closing = speed + max(robot.peers.speed, robot.peers.person_speed)
    hidden = max(closing * sensor.unstamped_latency + _bias(sensor) for sensor in sensors)
    findings = [f"hidden error {hidden:.3f} m {_sign(hidden, margin)} margin {margin:.3f} m"]
    if speed:
        findings.append(
            f"at {speed:.2f} m/s and {delay:.2f} s of delay it stops in {way:.2f} m, so it needs a "
            f"gap of {needed:.2f} m {_sign(needed, budget.sight)} its sight of {budget.sight:.2f} m"
            + ("" if needed <= budget.sight else "; it will drive slower")
        )
    warnings = [*_broken_assumptions(robot, sensors, budget), *_about_faults(faults)]
    if hidden > margin:
        warnings.append(
            "unstamped_latency and bias can hide more of a gap than the margin allows for; "
            "'rbl-sim check' prints both, so raise the margin by the difference or cut the speed"
        )
    elif any(sensor.unstamped_latency for sensor in sensors) and not speed:
        warnings.append("with no max_speed, no margin can allow for an unstamped_latency")
    return Assessment(tuple(findings), tuple(warnings))


def _sign(left: float, right: float) -> str:
    return "<=" if left <= right else ">"


def _bias(sensor: SensorSettings) -> float:
    """How much too wide (m) the sensor's stated biases make a gap seem."""
    wider = getattr(sensor, "range_bias", 0.0)
    return max(wider - getattr(sensor, "radius_bias", 0.0), 0.0)


def _broken_assumptions(
    robot: Profile, sensors: Sequence[SensorSettings], budget: Budget
) -> Iterator[str]:
    if not budget.sees_enough:
        yield "its view is too narrow to show all that it closes in on; rbl-robust needs over 230°"
    if not robot.vehicle.traits.holonomic and not budget.open_sectors[[0, -1]].all():
        yield "it does not look straight ahead, so rbl-robust will hardly move it"
    if (
        robot.peers.person_speed
        and robot.mapped_obstacles
        and any(view.has_occlusion for view in robot.views)
    ):
        yield "a person who steps out from behind an obstacle can meet it before it can stop"
    if (
        robot.controller.spike_probability
        or budget.delay * robot.controller.rate > MOST_IN_FLIGHT - 2
    ):
        yield "a late command can stay in force for longer than rbl-robust's guard allows for"
    if any(sensor.dropout == 1 for sensor in sensors):
        yield "one of its sensors sends nothing, so rbl-robust will not move it"
    if robot.controller.mpc.parking_distance != MpcSettings().parking_distance:
        yield "rbl-robust parks by its own rules, so 'parking_distance' has no effect"
    if budget.sight <= 2 * budget.tracking:
        yield "its sensors' range leaves it no room to move in"


def _about_faults(faults: Sequence[Fault]) -> Iterator[str]:
    kinds = {fault.kind for fault in faults}
    if "controller_stall" in kinds:
        yield "a stalled controller leaves its last command in force, and nothing can guard that"
    if "sensor_freeze" in kinds:
        yield "a frozen sensor is noticed only if it has noise and its last frame showed something"
