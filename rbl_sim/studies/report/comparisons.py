"""Paired comparisons of controllers, in words."""

from typing import Any, NamedTuple

from rbl_sim.studies.monte_carlo.finding import describe_values
from rbl_sim.studies.monte_carlo.plan import label
from rbl_sim.studies.monte_carlo.results import Comparison, Results
from rbl_sim.studies.report.wording import number
from rbl_sim.studies.statistics import PairedDifference

_SHOWN = 48


class _Phrases(NamedTuple):
    verb: str
    scale: float
    unit: str
    higher: str
    lower: str


_CLEARANCE = _Phrases("keeps", 100, "cm", "more clearance", "less clearance")
_TRAVEL_TIME = _Phrases("arrives", 1, "s", "later", "sooner")


def compared(results: Results) -> tuple[list[dict[str, Any]], int, str]:
    """The significant comparisons to show, their number, and one sentence for all the others.

    Of too many, those with the lowest p are kept.
    """
    level, all_have_verdict = 1 - results.confidence, bool(results.has_verdict.all())
    every = [(one, _words(one, level, all_have_verdict)) for one in results.comparisons]
    significant = [(one, words) for one, words in every if words]
    kept = significant
    if len(kept) > _SHOWN:
        kept = sorted(kept, key=lambda row: (row[0].unsafe.p, row[0].failed.p))[:_SHOWN]
    rows = [
        vars(one)
        | {
            "first": label(one.first),
            "second": label(one.second),
            "where": describe_values(results.plan, one.where),
            "words": words,
        }
        for one, words in kept
    ]
    return rows, len(significant), _no_difference(every)


def _no_difference(every: list[tuple[Comparison, str]]) -> str:
    pairs: dict[str, list[bool]] = {}
    for one, words in every:
        pairs.setdefault(f"{label(one.first)} and {label(one.second)}", []).append(not words)
    parts = [
        f"between {pair}"
        + ("" if all(same) else f" in the other {sum(same)} of their {len(same)} comparisons")
        for pair, same in pairs.items()
        if any(same)
    ]
    return f"These runs show no significant difference {', or '.join(parts)}." if parts else ""


def _words(comparison: Comparison, level: float, all_have_verdict: bool) -> str:
    """What is significant at ``level``, stated for the second controller; empty if nothing is."""
    claims = []
    unsafe = "collides" if all_have_verdict else "collides or has no verdict"
    for test, verb in ((comparison.unsafe, unsafe), (comparison.failed, "fails")):
        if test.p < level:
            claims += [f"{verb} {'less' if test.only_first > test.only_second else 'more'} often"]
    claims += _difference_claims(comparison.clearance, _CLEARANCE, level)
    claims += _difference_claims(comparison.travel_time, _TRAVEL_TIME, level)
    if not claims:
        return ""
    listed = " and ".join(filter(None, [", ".join(claims[:-1]), claims[-1]]))
    return f"Against {label(comparison.first)}, {label(comparison.second)} {listed}."


def _difference_claims(found: PairedDifference, phrases: _Phrases, level: float) -> list[str]:
    """One claim if either test is significant. It has one direction only if the ranks and the
    mean agree; otherwise it gives the seeds on each side."""
    if not any(p is not None and p < level for p in (found.p, found.mean_p)):
        return []
    mean = found.mean_change or 0.0
    size = f"{number(phrases.scale * abs(mean))} {phrases.unit}"
    average = f"{size} {phrases.higher if mean > 0 else phrases.lower}"
    if mean * (found.rank_biserial or 0.0) > 0:
        return [f"{phrases.verb} {average}"]
    return [
        f"{phrases.verb} {average} on average (with mixed results: the value is higher on "
        f"{found.higher} of {found.pairs} seeds and lower on {found.lower})"
    ]
