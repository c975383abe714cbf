"""The parameters of a ``robot.yaml``, which come from the options, the URDF or an assumption."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from rbl_sim.config.schema.vehicle_traits import kinds_with_drive
from rbl_sim.errors import InputError
from rbl_sim.formats.xml import InvalidElement, numbers
from rbl_sim.geometry.shapes import POSITION, ROLE, STEERED_WHEEL, Body, outline_points
from rbl_sim.importing.repair import RigidLink
from rbl_sim.importing.request import Notes, Request
from rbl_sim.importing.wheels import RunningGear, rear_axle
from rbl_sim.vehicles.dynamics import GRAVITY

ASSUMED, STATED = "assumed", "from the URDF"
_FRICTION = 0.9  # the assumed friction coefficient of the tyres
_WHEEL_RATE = 15.0  # rad/s, where the URDF states no limit
_MAX_PLAUSIBLE_SPEED = 5.0  # m/s; a URDF's limit beyond this is a placeholder
_RPM = 60 / math.tau  # per rad/s


@dataclass
class RobotParameters:
    """The content of a ``robot.yaml``, with a remark on the origin of each value."""

    data: dict[str, Any] = field(default_factory=dict)
    remarks: dict[str, str] = field(default_factory=dict)  # by dotted key

    def put(self, key: str, value: Any, remark: str = "") -> Any:
        """Set a dotted key, and return the value rounded to four significant digits."""
        *blocks, last = key.split(".")
        block = self.data
        for name in blocks:
            block = block.setdefault(name, {})
        block[last], self.remarks[key] = _rounded(value), remark
        return block[last]

    def first(self, key: str, given: float | None, stated: float | None, assumed: float) -> float:
        """Set a key to the first available value: given as an option, in the URDF, or assumed."""
        remark = "as given" if given else STATED if stated else ASSUMED
        return float(self.put(key, given or stated or assumed, remark))


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(item) for item in value]
    return float(f"{round(value, 15):.4g}") + 0.0 if isinstance(value, float) else value


def put_drive(
    parameters: RobotParameters,
    robot: Element,
    gear: RunningGear,
    rigids: Sequence[RigidLink],
    body: Body,
    request: Request,
    notes: Notes,
) -> None:
    """The ``drive``, and a ``vehicle`` whose accelerations the test drive has yet to set."""
    parameters.put("drive.kind", request.drive)
    parameters.put("vehicle.kind", kinds_with_drive(request.drive)[0])
    weight = GRAVITY * sum(rigid.inertial.mass for rigid in rigids)
    if gear.rotors:
        _put_rotors(parameters, robot, gear, weight, request)
    else:
        _put_wheels(parameters, gear, weight, body, request)
    parameters.put("vehicle.max_acceleration", 1.0)
    keys = {
        "vehicle.max_speed": "--max-speed",
        "drive.max_torque": "--max-torque",
        "drive.motor.force": "--max-torque",
        "vehicle.max_steering": "--max-steering",
        "drive.max_rpm": "--thrust-to-weight",
    }
    if options := [
        option for key, option in keys.items() if parameters.remarks.get(key) == ASSUMED
    ]:
        notes.warn(
            f"the URDF does not state all limits, so they are assumed; give {', '.join(options)}"
        )


def _put_wheels(
    parameters: RobotParameters, gear: RunningGear, weight: float, body: Body, request: Request
) -> None:
    driven = [wheel for wheel in gear.wheels if wheel.link in gear.driven]
    joints, radius = [wheel.link.joint for wheel in driven], min(w.radius for w in driven)
    parameters.put("drive.wheels", [joint.name for joint in joints])
    top_speed = radius * min((joint.velocity for joint in joints if joint.velocity), default=0.0)
    top_speed = top_speed if top_speed <= _MAX_PLAUSIBLE_SPEED + 1e-6 else 0.0
    speed = parameters.first(
        "vehicle.max_speed", request.max_speed, top_speed, min(_WHEEL_RATE * radius, 2)
    )
    effort = min((joint.effort for joint in joints if joint.effort), default=None)
    grip = _FRICTION * weight / len(driven) * radius  # N m, at which a wheel slips
    if gear.steering:
        # The car's tyres are Bullet's, and would only spin under more than the grip.
        given, stated = (
            torque and min(torque, grip) * len(driven) / radius
            for torque in (request.max_torque, effort)
        )
        parameters.first("drive.motor.force", given, stated, _FRICTION * weight)
        _put_steering(parameters, gear, body, request)
        return
    parameters.first("drive.max_torque", request.max_torque, effort, grip)
    arms = np.array([wheel.center[:2] for wheel in driven])
    ahead, aside = np.abs(arms - arms.mean(axis=0)).mean(axis=0)
    lever = ahead + aside
    if request.drive == "differential":
        skid = 1 + (ahead / aside) ** 2  # see physics.drives.differential
        lever = aside * parameters.put("drive.track_multiplier", skid, "from the wheel positions")
    parameters.put(
        "vehicle.max_turn_rate", min(speed / lever, 4.0), "at top wheel speed; at most 4"
    )
    parameters.put("vehicle.lag", 0.1, ASSUMED)
    default_turn_rate = 2.0
    if request.drive == "differential" and ahead > 0.1 * aside:  # it slides outwards by 10% at:
        default_turn_rate = math.sqrt(0.1 * _FRICTION * GRAVITY * ahead / aside**2 / skid**1.5)
    parameters.put(
        "defaults.max_turn_rate",
        min(parameters.data["vehicle"]["max_turn_rate"], default_turn_rate, 2.0),
    )


def _put_steering(
    parameters: RobotParameters, gear: RunningGear, body: Body, request: Request
) -> None:
    joints = [link.joint for link in gear.steering]
    pivots = np.array([link.position for link in gear.steering])
    wheelbase, offset = pivots[:, 0].mean() - rear_axle(gear), np.ptp(pivots[:, 1]) / 2
    stop = min((min(j.upper, -j.lower) for j in joints if j.lower < 0 < j.upper), default=math.inf)
    # The inner wheel turns further than the bicycle's, and meets its stop first.
    max_steering = (
        math.atan2(wheelbase, wheelbase / math.tan(stop) + offset) if stop < 1.5 else None
    )
    max_steering = parameters.first("vehicle.max_steering", request.max_steering, max_steering, 0.5)
    curve = [2.02 * max_steering, math.atanh(0.5)]
    parameters.put("drive.steering", [joint.name for joint in joints])
    parameters.put("drive.motor.lag", 0.05, ASSUMED)
    parameters.put("drive.servo", {"left": curve, "right": curve, "lag": 0.1}, ASSUMED)
    parameters.put("vehicle.wheelbase", wheelbase)
    parameters.put("vehicle.rear_axle", body.origin[0] - rear_axle(gear))
    parameters.put("vehicle.lag", 0.15, ASSUMED)
    parameters.put("vehicle.steering_lag", 0.1, ASSUMED)
    inner = math.atan2(wheelbase, wheelbase / math.tan(max_steering) - offset)
    reach = _swept_radius(body, pivots[:, :2] - body.origin[:2], inner)
    if reach > body.radius + 1e-4:
        parameters.put(
            "defaults.radius", math.ceil(reach * 1e3) / 1e3, "the steered wheels reach this"
        )


def _swept_radius(body: Body, pivots: Any, angle: float) -> float:
    reach, turns = 0.0, np.exp(1j * np.linspace(-angle, angle, 41))[:, None]
    for shape in body.shapes[body.shapes[:, ROLE] == STEERED_WHEEL]:
        nearest = np.linalg.norm(pivots - shape[POSITION : POSITION + 2], axis=1).argmin()
        pivot, points = pivots[nearest] @ [1, 1j], outline_points(shape[None])[:, :2] @ [1, 1j]
        reach = max(reach, float(np.abs(pivot + (points - pivot) * turns).max()))
    return reach


def _put_rotors(
    parameters: RobotParameters, robot: Element, gear: RunningGear, weight: float, request: Request
) -> None:
    """It reads gym-pybullet-drones' ``<properties>``, and the motor plugin of RotorS and PX4."""

    def positive(path: str, key: str = "") -> float | None:
        if (element := robot.find(path)) is None or (key and key not in element.attrib):
            return None
        holder = element if key else Element(element.tag, value=element.text or "")
        value = numbers(holder, key or "value", 1)[0]
        if value <= 0:
            raise InvalidElement(element, f"{key or element.tag} must be above 0")
        return value

    per_radian, fastest = positive(".//motorConstant"), positive(".//maxRotVelocity")
    stated = positive("properties", "kf") or (per_radian and per_radian / _RPM**2)
    torque = positive("properties", "km")
    ratio = torque / stated if torque and stated else positive(".//momentConstant")
    arm = float(np.ptp([hub for _, hub in gear.rotors], axis=0)[:2].mean()) / 2
    parameters.put("drive.rotors", [link.joint.name for link, _ in gear.rotors])
    coefficient = parameters.first("drive.thrust_coefficient", None, stated, weight / 4 / 6000**2)
    parameters.first("drive.torque_ratio", None, ratio, 0.1 * arm)
    hover = math.sqrt(weight / 4 / coefficient)  # rpm
    given, lift = (
        one and hover * math.sqrt(one)
        for one in (request.thrust_to_weight, positive("properties", "thrust2weight"))
    )
    lift = lift or (per_radian and fastest and fastest * _RPM)
    if parameters.first("drive.max_rpm", given, lift, hover * math.sqrt(2)) <= 1.02 * hover:
        fix = "check --mass, or give a --thrust-to-weight well above 1"
        raise InputError(f"{request.source}: its rotors cannot lift it; {fix}")
    parameters.put("drive.motor_lag", 0.03, ASSUMED)
    parameters.first("vehicle.max_speed", request.max_speed, None, 5.0)
    for key, value in (("max_turn_rate", 1.0), ("lag", 0.5), ("tilt_lag", 0.15)):
        parameters.put(f"vehicle.{key}", value, ASSUMED)
    parameters.put("defaults.altitude", 1.5)
