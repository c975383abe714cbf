"""The sensor and robot files that a calibration writes."""

import copy
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from rbl_sim.config.catalogue import RobotFile, RobotModel, entries
from rbl_sim.config.readers.document import read_document
from rbl_sim.physics.settings import AckermannSettings
from rbl_sim.scenario.world import reference


def sensor_text(keys: dict[str, Any], logs: Sequence[Path], count: int) -> str:
    about = {
        "description": "Detections with the errors of a real sensor",
        "source": f"Fitted by rbl-sim calibrate to {count:,} detections in {_names(logs)}. "
        "The range and the field of view are the widest in these logs.",
    }
    return _text(about | keys)


def robot_text(
    model: RobotModel, fitted: dict[str, float], logs: Sequence[Path], folder: Path
) -> str:
    """The robot's own file with the fitted parameters, to be saved in ``folder``."""
    data = copy.deepcopy(read_document(model.path).data)
    data["source"] = (
        f"Fitted by rbl-sim calibrate to {_names(logs)}: {', '.join(fitted)}. "
        f"All else is as in the robot '{model.name}'. {model.file.source}"
    ).strip()
    complete = model.file.model_dump(mode="json")
    defaults = data["defaults"] = data.get("defaults") or {}
    for key, value in fitted.items():
        value = float(f"{value:.4g}") if abs(value) >= 1e-4 else 0.0
        if key == "delay":
            controller = defaults.get("controller") or {}
            controller = {"kind": controller} if isinstance(controller, str) else controller
            defaults["controller"] = controller | {"latency": value}
        else:
            _put(data, complete, key.split("."), value)
    _match_vehicle(data, fitted)
    if model.urdf:
        data["urdf"] = model.urdf.name if urdf_copy(model) else _relative(model.urdf, folder)
    for slot, sensor in enumerate(defaults.get("sensors") or []):
        block = {"model": sensor} if isinstance(sensor, str) else sensor
        if "model" in block:
            found = Path(reference("sensor", block["model"], model.path.parent))
            name = _relative(found, folder) if found.is_absolute() else str(found)
            defaults["sensors"][slot] = block | {"model": name}
    return _text(data)


def urdf_copy(model: RobotModel) -> Path | None:
    """A catalogue robot's URDF is copied, so that the new file needs no installed file."""
    if not model.urdf or model.path not in entries("robot").values():
        return None
    return None if b"<mesh" in model.urdf.read_bytes() else model.urdf  # meshes stay in place


def _put(data: Any, complete: Any, path: list[str], value: float) -> None:
    """Set a key. Missing parent blocks come from ``complete``, the defaults."""
    step, *rest = path
    if not rest:
        data[int(step) if step.isdigit() else step] = value
    else:
        _put(data.setdefault(step, complete[step]), complete[step], rest, value)


def _match_vehicle(data: dict[str, Any], fitted: dict[str, float]) -> None:
    """Lower the vehicle's limits to what the fitted drive can do."""
    file, vehicle = RobotFile.model_validate(data), data["vehicle"]
    if isinstance(file.drive, AckermannSettings):
        servo = file.drive.servo
        if servo.lock < (file.vehicle.max_steering or 0):
            vehicle["max_steering"] = math.floor(servo.lock * 1000) / 1000
        if "drive.servo.lag" in fitted:
            vehicle["steering_lag"] = servo.lag
    wanted = data["defaults"].get("max_acceleration")
    if wanted is not None and "vehicle.max_acceleration" in fitted:
        limit = vehicle["max_acceleration"]
        data["defaults"]["max_acceleration"] = (
            min(wanted, limit) if isinstance(wanted, int | float) else limit
        )


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def _names(logs: Sequence[Path]) -> str:
    more = f" and {len(logs) - 3} more logs" if len(logs) > 3 else ""
    return ", ".join(path.name for path in logs[:3]) + more


def _text(data: dict[str, Any]) -> str:
    """A key to a line at the top level; below it, blocks of plain values share a line."""
    nested = any(isinstance(value, dict | list) for value in data.values())
    flow = None if nested else False
    return yaml.safe_dump(
        data, sort_keys=False, allow_unicode=True, default_flow_style=flow, width=100
    )
