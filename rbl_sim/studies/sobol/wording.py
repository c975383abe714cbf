"""The names and units in which the two outputs are shown."""

from typing import NamedTuple


class Quantity(NamedTuple):
    name: str
    unit: str
    scale: float  # from SI units
    high_is_worse: bool


CLEARANCE = Quantity("Minimum clearance", "cm", 100.0, high_is_worse=False)
TIME = Quantity("Travel time", "s", 1.0, high_is_worse=True)
NOISE = "run-to-run noise (seed)"
