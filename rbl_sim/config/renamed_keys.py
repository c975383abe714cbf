"""Keys that have two spellings: the standard one, and the one of an earlier release.

A settings model declares one spelling as its field and accepts the other as an alias. Plain data
keeps the spelling that the user wrote, so messages, sweep columns and study fingerprints do too.
"""

from collections.abc import Mapping
from typing import Any

RELEASED_SPELLINGS = {
    "process_noise": "agility",
    "max_coast_time": "coast",
    "sensor_timeout": "patience",
    "aerial_radius": "flier_radius",
    "collision_probability": "collision_chance",
    "loss_probability": "loss_chance",
    "miss_probability": "miss_chance",
    "mixed_probability": "mixed_chance",
    "outlier_probability": "outlier_chance",
    "phantom_probability": "phantom_chance",
    "spike_probability": "spike_chance",
}
_OTHER_SPELLINGS = RELEASED_SPELLINGS | {old: new for new, old in RELEASED_SPELLINGS.items()}


def other_spelling(key: Any) -> Any:
    """Return the other spelling of a renamed key. Any other key is returned unchanged."""
    return _OTHER_SPELLINGS.get(key, key)


def spelling_in(block: Mapping[str, Any], key: Any) -> Any:
    """Return the spelling of ``key`` that ``block`` holds, or ``key`` if it holds neither."""
    return other_spelling(key) if key not in block and other_spelling(key) in block else key


def overlay(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return ``base | changes``, where a key of ``changes`` also replaces its other spelling."""
    replaced = {spelling_in(base, key) for key in changes} - changes.keys()
    return {key: value for key, value in base.items() if key not in replaced} | dict(changes)
