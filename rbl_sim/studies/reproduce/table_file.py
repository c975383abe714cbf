"""A table file: rows of worlds, each with its published results."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from rbl_sim.config.base import InvalidKey, Name, Settings, Text, normalize_name
from rbl_sim.config.units import Duration, Instant, Probability, Speed, WallTime, integer
from rbl_sim.scenario.scenario import FORMAT_VERSION, Seed, Version
from rbl_sim.studies.monte_carlo.plan import DEFAULT_TIMEOUT

Runs = Annotated[int, integer(1, 100_000)]
Measure = Literal["travel", "travel-by-beta", "step-time"]


class Published(Settings):
    """The published results of a row. Leave out a value that was not published."""

    time: Duration | None = None
    """The travel time, which is the paper's "max time". For `step-time`, the time of one step."""
    time_sd: Instant | None = None
    """The standard deviation of `time`."""
    speed: Speed | None = None
    """The mean speed."""
    success: Probability | None = None
    """The fraction of runs that succeeded."""


class RowSettings(Settings):
    """An entry of ``rows``."""

    name: Text
    """The name of the row."""
    scenario: Text = ""
    """A world that replaces the table's world for this row."""
    set: dict[str, Any] = {}
    """Dotted keys of the world, which are applied after the table's `set`."""
    controller: Name = ""
    """A baseline controller that replaces the world's controller. `--controller` leaves it."""
    controller_keys: dict[str, Any] = {}
    """The keys of that baseline controller."""
    quoted: Text = ""
    """The name of a method that is not run. Only its published results are shown."""
    paper: Published = Published()
    """The published results."""
    quick: bool = False
    """Whether the row is in the quick set, which runs when no table is named."""

    @model_validator(mode="after")
    def _has_no_unused_keys(self) -> Self:
        for key in ("scenario", "set", "controller", "controller_keys") if self.quoted else ():
            if getattr(self, key):
                raise InvalidKey("a quoted row is not run; remove this key, or 'quoted'", key)
        if self.controller_keys and not self.controller:
            raise InvalidKey(
                "needs a 'controller'; use 'set' for the world's own", "controller_keys"
            )
        return self


class TableFile(Settings):
    """A table for `rbl-sim reproduce`: rows of worlds, each with its published results."""

    version: Version = FORMAT_VERSION
    """The version of the file format."""
    description: Text = ""
    """A description, which is printed above the table."""
    scenario: Text = ""
    """The world of all rows: a catalogue name, or a world file relative to this file."""
    measure: Annotated[Measure, BeforeValidator(normalize_name)] = "travel"
    """`travel` measures the travel time, the speed and the success rate. `travel-by-beta` adds each
    robot's travel time against its β. `step-time` measures the CPU time of one control step."""
    runs: Runs = 1
    """The number of seeds per row."""
    quick_runs: Runs = 1
    """The number of seeds per row in the quick set, which runs when no table is named."""
    seed: Seed = 0
    """The first seed."""
    timeout: WallTime = DEFAULT_TIMEOUT
    """The wall time that one run may take."""
    set: dict[str, Any] = {}
    """Dotted keys of the world, each with one value for all rows."""
    rows: list[RowSettings] = Field(min_length=1)
    """The rows. All rows share the seeds and the `goal_tolerance`."""
    notes: list[Text] = []
    """Notes, which are printed below the table."""

    @model_validator(mode="after")
    def _compares_fairly(self) -> Self:
        if "seed" in self.set:
            raise InvalidKey("give the first seed as the table's own 'seed'", "set", "seed")
        for index, row in enumerate(self.rows):
            if not (row.quoted or row.scenario or self.scenario):
                raise InvalidKey("needs a 'scenario', here or for the whole table", "rows", index)
            for key in ("seed", "goal_tolerance"):
                if key in row.set:
                    problem = "all rows of a table share this; set it for the whole table"
                    raise InvalidKey(problem, "rows", index, "set", key)
        return self
