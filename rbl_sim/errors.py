"""The two exceptions that rbl-sim raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, a name or an option from the user is wrong.

    The message says where the error is and how to fix it. This is a subclass of ``ValueError``.
    """


class SimulationError(RuntimeError):
    """The simulation failed, so the run has no verdict."""


def unknown(what: str, name: object, valid: Iterable[str], meant: str | None = None) -> str:
    """Return the message for an unknown name, with a suggestion and the list of valid names.

    The suggestion is ``meant`` if that is given, and otherwise the nearest spelling.
    """
    names = sorted(valid)
    close = [meant] if meant else get_close_matches(str(name), names, n=1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    return f"unknown {what} '{name}'.{hint} Valid: {', '.join(names)}"
