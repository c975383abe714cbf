"""The files under docs/ that are generated, each with the function that returns its text."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from tools.docs.api import api_page
from tools.docs.commands import commands_page
from tools.docs.keys import PAGES, keys_page

DOCS = Path(__file__).parents[2] / "docs"
GENERATORS: dict[str, Callable[[], str]] = {
    "reference/api.md": api_page,
    "reference/commands.md": commands_page,
    **{f"reference/keys/{name}.md": partial(keys_page, name) for name in PAGES},
}
