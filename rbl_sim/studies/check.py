"""``check``: validate a world without simulating it."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from rbl_sim.scenario.resolve import load_scenario
from rbl_sim.scenario.validation.warnings import assess
from rbl_sim.studies.common.analysis import AnalysisResult, Block
from rbl_sim.studies.common.inputs import WorldLike, plain_overrides, warn

_MAX_FINDINGS = 24  # lines that are printed


@dataclass(frozen=True, repr=False)
class CheckResult(AnalysisResult):
    """The result of `check`. `to_pandas` gives a row per warning and finding.

    Attributes:
        valid: Always True, because an invalid world raises `InputError`.
        robots: The number of robots.
        warnings: Likely mistakes, and settings that cannot be safe.
        findings: The state of each controller's safety conditions.
    """

    valid: bool
    robots: int
    warnings: list[str]
    findings: list[str]

    def _columns(self) -> Mapping[str, Any]:
        kinds = ["warning"] * len(self.warnings) + ["finding"] * len(self.findings)
        return {"kind": kinds, "message": self.warnings + self.findings}

    def _blocks(self) -> list[Block]:
        return [*(f"warning: {warning}" for warning in self.warnings), *self._conclusion()]

    def _conclusion(self) -> list[str]:
        """The text without the warnings, which the command prints on standard error."""
        lines = self.findings[:_MAX_FINDINGS]
        if (more := len(self.findings) - _MAX_FINDINGS) > 0:
            lines.append(f"... and {more} more with --json")
        counts = f"{self.robots} robot(s), {len(self.warnings)} warning(s)"
        return [*lines, f"Valid: {counts}. Only a run gives a verdict."]


def check(
    world: WorldLike, *, seed: int | None = None, overrides: Mapping[str, Any] | None = None
) -> CheckResult:
    """Validate a world, and warn about settings that cannot be safe. Nothing is simulated.

    Args:
        world: A catalogue name, the path of a world file, a dict of a world's keys, or a scenario.
        seed: A seed that replaces the world's seed.
        overrides: Values by dotted key.

    Returns:
        The warnings and findings. The warnings are also logged.

    Raises:
        InputError: The world cannot run.
    """
    with _logged() as file_warnings:
        scenario = load_scenario(world, plain_overrides(overrides, seed))
    assessment = assess(scenario)
    warnings = [*file_warnings, *warn(assessment.warnings)]
    return CheckResult(True, len(scenario.robots), warnings, list(assessment.findings))


@contextmanager
def _logged() -> Iterator[list[str]]:
    """Yields a list of the warnings about files that are logged in the block."""
    messages: list[str] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            messages.append(record.getMessage())
            if not had_handler and logging.lastResort:  # this handler must not silence them
                logging.lastResort.handle(record)

    log, collector = logging.getLogger("rbl_sim"), Collector(logging.WARNING)
    had_handler = log.hasHandlers()
    log.addHandler(collector)
    try:
        yield messages
    finally:
        log.removeHandler(collector)
