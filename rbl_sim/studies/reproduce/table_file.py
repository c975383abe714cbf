"""A table file: rows of worlds, each with the figures that were published for it."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from rbl_sim.config.base import InvalidKey, Name, Settings, Text, normalize_name
from rbl_sim.config.units import Duration, Instant, Probability, Speed, WallTime, integer
from rbl_sim.scenario.scenario import FORMAT_VERSION, Seed, Version
from rbl_sim.studies.plan import DEFAULT_TIMEOUT

Runs = Annotated[int, integer(1, 100_000)]
Measure = Literal["travel", "travel-by-beta", "step-time"]


class Published(Settings):
    """A figure that is left out was not given."""

    time: Duration | None = None  # the paper's "max time"; for ``step-time``, that of one step
    time_sd: Instant | None = None
    speed: Speed | None = None
    success: Probability | None = None


class RowSettings(Settings):
    """An entry of ``rows``."""

    name: Text
    scenario: Text = ""  # in place of the table's
    set: dict[str, Any] = {}  # overrides, after the table's
    controller: Name = ""  # a rival, which takes the place of the world's own controller...
    controller_keys: dict[str, Any] = {}  # ...with these keys
    quoted: Text = ""  # a method that is not run: only its published figures are shown
    paper: Published = Published()
    quick: bool = False  # whether it is in the set that runs when no table is named

    @model_validator(mode="after")
    def _has_no_idle_keys(self) -> Self:
        for key in ("scenario", "set", "controller", "controller_keys") if self.quoted else ():
            if getattr(self, key):
                raise InvalidKey("a quoted row is not run; remove this key, or 'quoted'", key)
        if self.controller_keys and not self.controller:
            raise InvalidKey(
                "needs a 'controller'; use 'set' for the world's own", "controller_keys"
            )
        return self


class TableFile(Settings):
    version: Version = FORMAT_VERSION
    description: Text = ""
    scenario: Text = ""
    measure: Annotated[Measure, BeforeValidator(normalize_name)] = "travel"
    runs: Runs = 1  # seeds per row
    quick_runs: Runs = 1  # the same, when no table is named
    seed: Seed = 0  # the first of them
    timeout: WallTime = DEFAULT_TIMEOUT  # of wall time, for one run
    set: dict[str, Any] = {}  # overrides for every row
    rows: list[RowSettings] = Field(min_length=1)
    notes: list[Text] = []  # printed below the table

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
