"""Format numbers and names for a report. Rounding never hides an overlap or a collision."""

import math
import textwrap

MISSING = "–"


def number(value: float | None, decimals: int = 1) -> str:
    """A value that would round to zero keeps its first digit."""
    if value is None or not math.isfinite(value):
        return MISSING
    text = f"{value + 0:,.{decimals}f}"
    return (f"{value:.1g}" if 0 < abs(value) < 10**-decimals else text).replace("-", "−")


def centimetres(metres: float | None) -> str:
    return number(None if metres is None else 100 * metres)


def share(part: float | None) -> str:
    """In per cent. Only exactly 1 is shown as 100%."""
    if part is None:
        return MISSING
    return number(min(100 * part, 99.9) if part < 1 else 100).removesuffix(".0") + "%"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}" + "s" * (amount != 1)


def fit(text: str, width: int, lines: int = 1) -> str:
    """Users' text for a figure. If it is too long, its middle is left out."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    if len(text) > (room := width * lines):
        text = f"{text[: room // 2]}…{text[room // 2 - room + 1 :]}"
    return "\n".join(textwrap.wrap(text, width))
