"""The two ways in which rbl-sim fails on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The user's file, name or option is wrong. The message says where, and how to mend it."""


class SimulationError(RuntimeError):
    """The run broke down, so it has no verdict."""


def unknown(what: str, name: object, valid: Iterable[str], meant: str | None = None) -> str:
    """Word the refusal of a name, with the one ``meant`` or else the nearest, and the full list."""
    names = sorted(valid)
    close = [meant] if meant else get_close_matches(str(name), names, n=1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    return f"unknown {what} '{name}'.{hint} Valid: {', '.join(names)}"
