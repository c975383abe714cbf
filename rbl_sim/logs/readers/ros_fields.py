"""Fields that many ROS message types share."""

from typing import Any


def frame_name(frame_id: str) -> str:
    """ROS 1 allows a leading slash, which is no part of the name."""
    return frame_id.lstrip("/")


def stamp_of(message: Any) -> float:
    """s, from the header or from a ``Clock`` message; 0 if the message has no stamp."""
    stamp = message.header.stamp if hasattr(message, "header") else getattr(message, "clock", None)
    return stamp.sec + stamp.nanosec / 1e9 if stamp else 0.0


def pose_values(message: Any) -> list[float]:
    """x, y, z and a quaternion, from any message with a pose or a transform."""
    while hasattr(message, "pose"):
        message = message.pose
    if transform := getattr(message, "transform", None):
        at, turn = transform.translation, transform.rotation
    else:
        at, turn = message.position, message.orientation
    return [at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w]
