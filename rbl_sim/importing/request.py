"""The options of an import, and the warnings that it collects."""

import logging
from dataclasses import dataclass, field
from pathlib import Path

DRIVES = "differential", "ackermann", "omni", "quadrotor"


@dataclass(frozen=True)
class Request:
    """The options of ``import-robot``. If an option is empty or None, the URDF decides."""

    source: Path
    drive: str
    package_paths: tuple[Path, ...] = ()
    arguments: dict[str, str] = field(default_factory=dict)  # for xacro
    wheels: tuple[str, ...] = ()
    steering: tuple[str, ...] = ()
    rotors: tuple[str, ...] = ()
    forward: str | None = None  # an axis of the root link, such as "-y"
    up: str = "z"
    lidar: str | None = None  # a link
    visuals: bool = True  # they count as part of the body
    mass: float | None = None  # kg
    max_speed: float | None = None  # m/s
    max_torque: float | None = None  # N m per wheel
    max_steering: float | None = None  # rad
    thrust_to_weight: float | None = None
    rotor_radius: float | None = None  # m


class Notes(list[str]):
    """What was repaired or guessed. Each is logged at once, as it may explain a later error."""

    def warn(self, message: str) -> None:
        if message not in self:
            self.append(message)
            logging.getLogger(__name__).warning(message)


def listed(names: list[str]) -> str:
    """Names for a message, cut short if there are many."""
    names = list(dict.fromkeys(names))
    return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
