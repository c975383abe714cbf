"""What ``detect`` and ``compare`` share for scoring: the true bodies' options, and the table."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any

from rbl_sim.cli.logs.log_options import format_number, parse_quantity, text_option
from rbl_sim.cli.terminal import print_table
from rbl_sim.errors import InputError

if TYPE_CHECKING:
    from rbl_sim.logs.scoring.ground_truth import TrueSizes

TruthFootprint = Annotated[
    list[str] | None,
    text_option(
        "--truth-footprint",
        "[NAME=]LENGTH,WIDTH",
        "The true size of the other bodies, or of the one named, for scoring. The detector does "
        "not get it. May be repeated.",
    ),
]
TruthRadius = Annotated[
    list[str] | None,
    text_option("--truth-radius", "[NAME=]R", "The same for round bodies. May be repeated."),
]
TruthOffset = Annotated[
    list[str] | None,
    text_option(
        "--truth-offset",
        "[NAME=]X,Y",
        "A body's centre, ahead and to the left of its logged pose. May be repeated. Default: 0,0.",
    ),
]

# For each score: the two lines of its heading, its decimals, and its factor.
_COLUMNS: dict[str, tuple[str, str, int, int]] = {
    "samples": ("Samples", "", 0, 1),
    "recall": ("Recall", "(%)", 1, 100),
    "centre_rmse": ("Centre", "RMSE (cm)", 1, 100),
    "radius_rmse": ("Radius", "RMSE (cm)", 1, 100),
    "coverage": ("Coverage", "(%)", 1, 100),
    "median_bound": ("Median", "bound (cm)", 1, 100),
    "ids": ("Ids", "", 0, 1),
    "identity_switches": ("Identity", "switches", 0, 1),
}


def true_sizes(
    footprints: list[str] | None, radii: list[str] | None, offsets: list[str] | None
) -> TrueSizes | None:
    """None if no size is given."""
    from rbl_sim.config.units import BodySize, Offset
    from rbl_sim.logs.scoring.ground_truth import SIZE_OPTIONS, Outline, TrueSizes

    rectangles = _values("--truth-footprint", footprints, "LENGTH,WIDTH", "0.43,0.2", BodySize)
    circles = _values("--truth-radius", radii, "R", "0.2", BodySize)
    outlines = [(name, Outline(*sides)) for name, sides in rectangles]
    outlines += [(name, Outline.circle(*radius)) for name, radius in circles]
    shifts = _values("--truth-offset", offsets, "X,Y", "0.09,0", Offset)
    centres = _by_name("an offset", ((name, complex(*xy)) for name, xy in shifts))
    if centres and not outlines:
        raise InputError(f"--truth-offset needs the bodies' size; add {SIZE_OPTIONS}")
    return TrueSizes(_by_name("a size", outlines), centres) if outlines else None


def _values(
    flag: str, texts: list[str] | None, form: str, example: str, kind: Any
) -> Iterator[tuple[str, list[float]]]:
    for text in texts or ():
        name, _, value = text.rpartition("=")
        parts = re.split("[,x×]", value.strip("[] "))
        if len(parts) != len(form.split(",")):
            raise InputError(f"{flag}: write {form} or NAME={form}, as in {example}; not '{text}'")
        yield name.strip(), [parse_quantity(flag, part.strip(), kind) for part in parts]


def _by_name(what: str, entries: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, value in entries:
        if name in values:
            whose = f"'{name}'" if name else "all bodies"
            raise InputError(
                f"{what} for {whose} is given twice; give each body its own, as NAME=VALUE"
            )
        values[name] = value
    return values


def print_scores(rows: Iterable[tuple[str, Mapping[str, Any]]]) -> None:
    print_table(
        [
            ["", *(column[0] for column in _COLUMNS.values())],
            ["", *(column[1] for column in _COLUMNS.values())],
            *(
                [name, *(format_number(row[key], *form[2:]) for key, form in _COLUMNS.items())]
                for name, row in rows
            ),
        ]
    )
