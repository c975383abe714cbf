"""Paired comparisons of controllers, in words."""

from typing import Any

from rbl_sim.studies.finding import describe_values
from rbl_sim.studies.plan import label
from rbl_sim.studies.report.wording import number
from rbl_sim.studies.results import Results

_SHOWN = 48


def compared(results: Results) -> tuple[list[dict[str, Any]], int]:
    """The rows to show, and how many there are. Of too many, those with the least p are kept."""
    every = results.comparisons
    kept = every if len(every) <= _SHOWN else sorted(every, key=_least_p)[:_SHOWN]
    rows = [
        one
        | {
            "first": label(one["first"]),
            "second": label(one["second"]),
            "where": describe_values(results.plan, one["where"]),
            "words": _words(one, 1 - results.confidence, bool(results.judged.all())),
        }
        for one in kept
    ]
    return rows, len(every)


def _least_p(comparison: dict[str, Any]) -> tuple[float, float]:
    return comparison["unsafe"]["p"], comparison["failed"]["p"]


def _words(comparison: dict[str, Any], level: float, all_judged: bool) -> str:
    """Only what is significant at ``level``, always said of the second controller."""
    claims = []
    unsafe = "collides" if all_judged else "collides or has no verdict"
    for name, verb in (("unsafe", unsafe), ("failed", "fails")):
        test = comparison[name]
        if test["p"] < level:
            claims += [
                f"{verb} {'less' if test['only_first'] > test['only_second'] else 'more'} often"
            ]
    for name, scale, more, less in (
        ("clearance", 100, "keeps {} cm more clearance", "keeps {} cm less clearance"),
        ("travel_time", 1, "arrives {} s later", "arrives {} s sooner"),
    ):
        change = comparison[name]["median_change"]
        if change and comparison[name]["p"] < level:
            claims += [(more if change > 0 else less).format(number(scale * abs(change)))]
    first, second = label(comparison["first"]), label(comparison["second"])
    if not claims:
        return f"These runs do not tell {second} from {first}."
    listed = " and ".join(filter(None, [", ".join(claims[:-1]), claims[-1]]))
    return f"Against {first}, {second} {listed}."
