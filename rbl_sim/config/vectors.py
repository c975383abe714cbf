"""Short lists of numbers in users' files, such as ``[x, y]``, with errors that give their form."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from rbl_sim.config.units import Coordinate, Offset


def components(*names: str, no_z: str = "", last: float | None = None) -> BeforeValidator:
    """Annotate a tuple, so that a list of the wrong length is refused with the corrected list.

    ``no_z`` says why a third value is not taken, and may hold ``{z}``. ``last`` is the value to
    suggest for a missing last component.
    """

    def check(values: Any) -> Any:
        if not isinstance(values, list | tuple) or len(values) == len(names):
            return values
        is_short = len(values) < len(names)
        count = f"needs more than {len(values)}" if is_short else f"takes at most {len(names)}"
        message = f"{count} values, as {written(names)}"
        if all(isinstance(value, int | float | str) for value in values):
            if no_z and len(values) == len(names) + 1:
                message += f"; write {written(values[:-1])}. {no_z.format(z=values[-1])}"
            elif last is not None and len(values) == len(names) - 1:
                message += f"; for a {names[-1]} of {last:g} m, write {written([*values, last])}"
        raise ValueError(message)

    return BeforeValidator(check)


def written(values: Any) -> str:
    """A list as it stands in a YAML file."""
    return f"[{', '.join(map(str, values))}]"


Point = Annotated[
    tuple[Coordinate, Coordinate], components("x", "y", no_z="A point on the floor has no z")
]
Position = Annotated[tuple[Offset, Offset, Offset], components("x", "y", "z")]  # on a robot
