"""Paired comparisons of controllers, in words."""

from typing import Any, NamedTuple

from rbl_sim.studies.finding import describe_values
from rbl_sim.studies.plan import label
from rbl_sim.studies.report.wording import number
from rbl_sim.studies.results import Results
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


def compared(results: Results) -> tuple[list[dict[str, Any]], int]:
    """The rows to show, and how many there are. Of too many, those with the lowest p are kept."""
    every = results.comparisons
    kept = every if len(every) <= _SHOWN else sorted(every, key=_min_p)[:_SHOWN]
    rows = [
        one
        | {
            "first": label(one["first"]),
            "second": label(one["second"]),
            "where": describe_values(results.plan, one["where"]),
            "words": _words(one, 1 - results.confidence, bool(results.has_verdict.all())),
        }
        for one in kept
    ]
    return rows, len(every)


def _min_p(comparison: dict[str, Any]) -> tuple[float, float]:
    return comparison["unsafe"]["p"], comparison["failed"]["p"]


def _words(comparison: dict[str, Any], level: float, all_have_verdict: bool) -> str:
    """Only what is significant at ``level``, stated for the second controller."""
    claims = []
    unsafe = "collides" if all_have_verdict else "collides or has no verdict"
    for name, verb in (("unsafe", unsafe), ("failed", "fails")):
        test = comparison[name]
        if test["p"] < level:
            claims += [
                f"{verb} {'less' if test['only_first'] > test['only_second'] else 'more'} often"
            ]
    for name, phrases in (("clearance", _CLEARANCE), ("travel_time", _TRAVEL_TIME)):
        claims += _difference_claims(PairedDifference(**comparison[name]), phrases, level)
    first, second = label(comparison["first"]), label(comparison["second"])
    if not claims:
        return f"These runs show no significant difference between {first} and {second}."
    listed = " and ".join(filter(None, [", ".join(claims[:-1]), claims[-1]]))
    return f"Against {first}, {second} {listed}."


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
