"""The names, units and notes that the tables and the plot share."""

from typing import NamedTuple

from rbl_sim.studies.monte_carlo.plan import label
from rbl_sim.studies.report.wording import fit
from rbl_sim.studies.sobol.ranking import KeyEffect


class Quantity(NamedTuple):
    name: str
    unit: str
    scale: float  # from SI units
    high_is_worse: bool


CLEARANCE = Quantity("Minimum clearance", "cm", 100.0, high_is_worse=False)
TIME = Quantity("Travel time", "s", 1.0, high_is_worse=True)
NOISE = "run-to-run noise (seed)"


def effect_note(one: KeyEffect) -> str:
    """The text that takes the place of a key's effect, if it has no number to show."""
    if one.direction == "none":
        return "no effect"
    return "" if one.worst_value is None else f"worst: {fit(label(one.worst_value), 28)}"
