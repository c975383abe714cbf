"""The base of every settings model: frozen, and strict about its keys."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from rbl_sim.errors import unknown

KeyPath = tuple[str | int, ...]

# Words that people write for one of our keys, and that are too unlike it for a spelling match.
_SYNONYMS = {
    "fleet": ("robots", "robot", "agents", "vehicles"),
    "obstacles": ("walls", "objects"),
    "people": ("pedestrians", "humans", "persons"),
    "kind": ("type", "shape"),
    "altitude": ("z", "height"),
    "center": ("position", "pos"),
    "start": ("position", "pose"),
    "goal": ("target", "destination"),
    "latency": ("delay",),
    "rate": ("frequency", "hz", "fps"),
    "yaw": ("angle", "heading", "theta", "rotation"),
}


class BadKey(ValueError):
    """Raised by a model's validator, to blame one of the keys below it."""

    def __init__(self, message: str, *path: str | int) -> None:
        super().__init__(message)
        self.path: KeyPath = path


def fold(name: Any) -> Any:
    """Names match whatever their letter case and the spaces around them."""
    return name.strip().lower() if isinstance(name, str) else name


def _as_text(value: Any) -> Any:
    return "" if value is None else str(value) if isinstance(value, int | float) else value


Name = Annotated[str, BeforeValidator(fold)]
Text = Annotated[str, BeforeValidator(_as_text)]


class Settings(BaseModel):
    """A block of a YAML file."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, dict):
            for key in data:
                if key not in cls.model_fields:
                    meant = (one for one in cls.model_fields if key in _SYNONYMS.get(one, ()))
                    raise BadKey(unknown("key", key, cls.model_fields, next(meant, None)), key)
        return data
