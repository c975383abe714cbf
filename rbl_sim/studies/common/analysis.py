"""What the results of all analyses share: JSON, text, a notebook's HTML and a DataFrame."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from html import escape
from os import PathLike, fspath
from typing import Any

from rbl_sim.config.extras import require_extra


@dataclass(frozen=True)
class Table:
    """Rows of text under a header. The first column is aligned left, and the others right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def text(self) -> str:
        rows = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join(
            "  ".join([first.ljust(widths[0]), *map(str.rjust, others, widths[1:])])
            for first, *others in rows
        )

    def html(self) -> str:
        def row(tag: str, cells: Sequence[str]) -> str:
            return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

        body = "".join(row("td", cells) for cells in self.rows)
        return f"<table><thead>{row('th', self.header)}</thead><tbody>{body}</tbody></table>"


Block = str | Table  # a line of text, or a table. An empty line separates paragraphs


class AnalysisResult:
    """The result of an analysis. Printing it gives the text of the analysis's command.

    A subclass is a dataclass with ``repr=False``. It defines ``_blocks``, and ``_columns`` if it
    has rows. Its fields are the keys of ``to_dict``, except those that start with an underscore.
    """

    def to_dict(self) -> dict[str, Any]:
        """Return what the command prints with ``--json``, as plain Python values."""
        data: dict[str, Any] = json.loads(json.dumps(self, default=_json_value))
        return data

    def to_pandas(self) -> Any:
        """Return the rows of the result as a ``pandas.DataFrame``.

        Raises:
            InputError: pandas is not installed.
        """
        require_extra("notebook", "to_pandas()", "pandas")
        import pandas

        return pandas.DataFrame(self._columns())

    def _blocks(self) -> Sequence[Block]:
        """The result for a reader."""
        raise NotImplementedError

    def _columns(self) -> Mapping[str, Any]:
        """The values of each column of ``to_pandas``. pandas is installed when this is called."""
        raise NotImplementedError(f"{type(self).__name__} has no rows; use to_dict()")

    def __str__(self) -> str:
        return "\n".join(one if isinstance(one, str) else one.text() for one in self._blocks())

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        parts = (
            f'<div style="white-space: pre-wrap; min-height: 0.6em">{escape(one)}</div>'
            if isinstance(one, str)
            else one.html()
            for one in self._blocks()
        )
        # The classes keep MathJax from reading a user's dollar signs as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _json_value(value: Any) -> Any:
    if is_dataclass(value):
        names = (one.name for one in fields(value) if not one.name.startswith("_"))
        return {name: getattr(value, name) for name in names}
    return fspath(value) if isinstance(value, PathLike) else value.tolist()
