"""Libraries that only some commands need, and that come with an extra of this package."""

from importlib.util import find_spec

from rbl_sim.errors import InputError


def require_extra(extra: str, needed_by: str, *modules: str) -> None:
    """Raise an ``InputError`` that says how to install the extra, if a module is missing."""
    for module in modules:
        if not find_spec(module):
            raise InputError(
                f"{needed_by} needs {module}, from the extra '{extra}': "
                f"in the project's folder, run pip install '.[{extra}]'"
            )
