"""What limits the conclusions of a sensitivity analysis, as warnings."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from rbl_sim.studies.sobol.outputs import Outputs
from rbl_sim.studies.sobol.ranking import OutputSensitivity

# All chosen by hand.
_FEW_SAMPLES = 32  # below this, the bootstrap's intervals are noticeably too narrow
_NEGLIGIBLE = 0.05  # the order of keys whose total indices are surely below this does not matter
_NOISY = 0.5  # a larger total index of the seed means that noise dominates
_MOSTLY_MISSING = 0.5  # the share of runs without arrival above which the duration dominates


def run_warnings(outputs: Outputs, samples: int) -> Iterator[str]:
    has_verdict, runs = outputs.has_verdict, len(outputs.status)
    if errors := Counter(outputs.error[number] for number in np.flatnonzero(~has_verdict)):
        yield (
            f"{errors.total():,} of {runs:,} runs have no verdict. Their samples are left out, "
            f"which can hide the key that causes them: {errors.most_common(1)[0][0]}"
        )
    if (has_verdict & ~outputs.arrived).sum() > _MOSTLY_MISSING * has_verdict.sum():
        yield "in most runs a robot did not arrive, so the time says little; raise 'duration'"
    if samples < _FEW_SAMPLES:
        yield (
            f"with {samples} samples the intervals are themselves uncertain; set 'runs' to at "
            f"least {_FEW_SAMPLES}"
        )


def ranking_warnings(name: str, output: OutputSensitivity, samples: int) -> Iterator[str]:
    """``name`` is that of the output."""
    unresolved = [
        one.key
        for one in output.ranking
        if one.rank_interval[0] < one.rank_interval[1] and one.total_interval[1] > _NEGLIGIBLE
    ]
    if unresolved:
        yield (
            f"{name}: the intervals are too wide to rank {', '.join(unresolved)}. "
            f"'runs' of {4 * samples:,} would halve them"
        )
    if output.noise and output.noise.total > _NOISY:
        yield (
            f"{name}: most of the variance is run-to-run noise. A key that only changes how the "
            "noise plays out then has a large total index too, so judge each key by its effect"
        )
