"""Read a text table of numbers, as people, loggers and spreadsheets save it.

The separator (comma, semicolon, tab, bar or spaces), the decimal mark and the header are detected
from the content. Title, comment and blank rows are skipped. An ambiguous value is an error that
names its line.
"""

import csv
import logging
import math
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rbl_sim.errors import InputError, unknown
from rbl_sim.formats.text import read_text

MAX_BYTES, MAX_ROWS, MAX_COLUMNS, MAX_CELLS = 256 << 20, 3_000_000, 20_000, 20_000_000
_SAMPLE_ROWS, _SAMPLE_CHARACTERS = 200, 200_000
_SEPARATORS = "\t;|, "
_COMMENT = re.compile(r'[\s"]*(%|//|#(?![A-Z/0]+[!?]|N/A|#+[,;\t]))')  # not #DIV/0! and its like
_MISSING_VALUES = frozenset(("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-"))
_BOOLEANS = {"true": 1.0, "false": 0.0}
_NUMBER = re.compile(r"[-+−]?((\d+([.,' ]\d+)*\.?|[.,]\d+)(e[-+]?\d+)?|inf|nan)", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_UNIT = re.compile(r"[(\[].*[)\]]|(-|[mun]?s|sec|[cm]?m|rad|deg|°)(/s(\^?2|²)?)?|", re.IGNORECASE)

Row = list[str]


def column_key(name: str) -> str:
    """Names match whatever their case and punctuation: ``Vicon X`` is ``vicon_x``."""
    return "_".join(re.findall(r"[^\W_]+", name.casefold()))


def ticks_per_second(times: np.ndarray) -> float:
    """Return the unit of a time column: 1, unless it holds Unix times in ms, µs or ns."""
    size = abs(times[len(times) // 2])
    return next((unit for unit in (1e9, 1e6, 1e3) if size > 1e8 * unit), 1.0)


@dataclass(frozen=True)
class Table:
    """Cells as text. A column is given by its index, from 0, or by its name."""

    path: Path
    header: tuple[str, ...]  # as written; empty if the file has none
    header_line: int
    rows: list[Row]  # at least one, all of one width
    lines: list[int]  # of each row in the file, from 1
    decimal_mark: str

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def error(self, row: int, message: str) -> InputError:
        """An error that names the file and the row's line."""
        return InputError(f"{self.path}:{self.lines[row]}: {message}")

    def label(self, column: int) -> str:
        """Return the name of the column for a message."""
        named = self.header and self.header[column]
        return f"column '{named}'" if named else f"column {column + 1}"

    def find(self, *names: str) -> int | None:
        """The column of the first of these names that the header holds, if any."""
        keys = [column_key(name) for name in self.header]
        for key in map(column_key, names):
            if len(found := [index for index, held in enumerate(keys) if held == key]) > 1:
                raise InputError(
                    f"{self.path}:{self.header_line}: columns {found[0] + 1} and {found[1] + 1} "
                    f"are both named '{self.header[found[0]]}'; rename or remove one"
                )
            if found:
                return found[0]
        return None

    def index(self, column: int | str) -> int:
        """The column's index, or an error that lists the names."""
        found = self.find(column) if isinstance(column, str) else column
        if found is None and self.header:
            message = unknown("column", column, filter(None, self.header))
            raise InputError(f"{self.path}:{self.header_line}: {message}")
        if found is None:
            raise self.error(0, f"the table has no header, so no column is named '{column}'")
        if not 0 <= found < self.width:
            raise self.error(0, f"there is no column {found + 1}: the table has {self.width}")
        return found

    def texts(self, column: int | str) -> list[str]:
        index = self.index(column)
        return [row[index].strip() for row in self.rows]

    def numbers(self, column: int | str, *, gaps: bool = False) -> np.ndarray:
        """(rows,) finite floats. With ``gaps``, an empty cell gives NaN, and inf and NaN pass."""
        index, cells = self.index(column), self.texts(column)
        try:
            if self.decimal_mark != "." or "_" in "".join(cells):
                raise ValueError
            values = np.array(cells, dtype=float)
        except ValueError:
            values = np.array([self._number(cell, row, index) for row, cell in enumerate(cells)])
        if not gaps and not np.isfinite(values).all():
            row = int(np.argmin(np.isfinite(values)))
            held = f"holds '{cells[row]}'" if cells[row] else "is empty"
            raise self.error(row, f"{self.label(index)} {held}; it needs a finite number")
        return values

    def _number(self, cell: str, row: int, column: int) -> float:
        text = cell.lower().replace("−", "-")
        if text in _MISSING_VALUES or text in _BOOLEANS:
            return _BOOLEANS.get(text, math.nan)
        if _AMBIGUOUS.fullmatch(text):
            if self.decimal_mark not in text:
                raise self.error(
                    row,
                    f"'{cell}' in {self.label(column)} could be decimals or thousands; "
                    "use one decimal mark throughout, and no thousands separator",
                )
        elif grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        try:
            return float(text.replace(",", ".").replace("_", "?"))
        except ValueError:
            message = f"{self.label(column)} holds '{cell[:40]}', which is not a number"
            raise self.error(row, message) from None


def read_table(path: Path) -> Table:
    """Read a table of two or more columns, of which at least one holds numbers.

    In a table split by spaces, a title with as many words as there are columns reads as the header.
    """
    text = re.sub("[\xa0\u202f]", " ", read_text(path, MAX_BYTES)).replace("\ufeff", "")
    if "\0" in text:
        raise InputError(f"{path}: not a text table: it holds control characters")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{path}: the table is beyond the limit of {MAX_ROWS:,} rows")
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t;,|"')]
    body = [(number, line) for number, line in lines if not _is_comment(line)]

    # Detect the separator, the width and the numeric columns from a sample of the rows.
    stride = 1 + max(len(body) // _SAMPLE_ROWS, len(text) // _SAMPLE_CHARACTERS)
    sample = [line[:_SAMPLE_CHARACTERS] for _, line in body[::-stride]]
    separator = max(_SEPARATORS, key=lambda mark: _numeric_fraction(sample, mark))
    if not _numeric_fraction(sample, separator):
        found = "holds no rows of numbers in two or more columns" if lines else "is empty"
        raise InputError(f"{path}: the file {found}")
    if text.count(separator) > MAX_CELLS * (8 if separator == " " else 1):
        raise InputError(f"{path}: the table is beyond the limit of {MAX_CELLS:,} cells")
    cells = [_split(line, separator) for line in sample]
    width = Counter(len(row) for row in cells if any(map(_is_number, row))).most_common(1)[0][0]
    if width > MAX_COLUMNS or width * len(body) > MAX_CELLS:
        limits = f"{MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells"
        raise InputError(f"{path}: the table is beyond the limits of {limits}")
    numeric = {i for row in cells if len(row) == width for i in _numbers_in(row)}

    # Find the first row of data, and the header above it.
    starts = (n for n, line in body if _is_data(_split(line, separator), numeric, width))
    if (start := next(starts, None)) is None:
        raise InputError(f"{path}: the file holds no rows of numbers in two or more columns")
    header_line, header = _header([pair for pair in lines if pair[0] < start], separator, width)
    repeated_header = dict(lines[:_SAMPLE_ROWS]).get(header_line)  # as where files were joined
    data = [
        (n, _split(line, separator)) for n, line in body if n >= start and line != repeated_header
    ]
    if header and any(cell.strip() for _, row in data for cell in row[len(header) :]):
        width = len(header)  # so that a row with more values than names is refused
    rows = _equal_width_rows(path, data, max(width, len(header)), separator)
    header += [""] * (len(rows[0]) - len(header)) if header else []
    numbers = [number for number, _ in data[: len(rows)]]
    return Table(path, tuple(header), header_line, rows, numbers, _decimal_mark(cells, separator))


def _is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def _is_number(cell: str) -> bool:
    cell = cell.strip()
    if len(cell) > 60 or not _NUMBER.fullmatch(cell):
        return False
    return len(re.findall("[.,' ]", cell)) < 2 - (" " in cell) or bool(_GROUPED.fullmatch(cell))


def _numbers_in(row: Row) -> list[int]:
    return [index for index, cell in enumerate(row) if _is_number(cell)]


def _split(line: str, separator: str) -> Row:
    if '"' not in line:
        return line.split() if separator == " " else line.split(separator)
    line = line.strip() if separator == " " else line
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def _numeric_fraction(sample: list[str], separator: str) -> float:
    """Return the fraction of filled cells that are numbers. A wrong separator gives a low one."""
    rows = [_split(line, separator) for line in sample]
    filled = sum(bool(cell.strip()) for row in rows for cell in row)
    return sum(len(_numbers_in(row)) for row in rows if len(row) > 1) / max(filled, 1)


def _is_data(row: Row, numeric: set[int], width: int) -> bool:
    """The test is lenient, so that a first row with a typing error is not taken for a title."""
    filled = [cell for index, cell in enumerate(row) if index in numeric and cell.strip()]
    count = len(_numbers_in(filled))
    if len(row) < width:
        return 2 * len(row) > width and count == len(filled) > 1
    return 2 * count > len(filled) or (2 * count == len(filled) > 0 and _is_number(row[0]))


def _header(above: list[tuple[int, str]], separator: str, width: int) -> tuple[int, Row]:
    """Return the line and the names of the last header row above the data, with any units.

    The header may be in a comment, and may be followed by a row of units.
    """
    found: list[tuple[int, Row]] = []
    for number, line in above[-_SAMPLE_ROWS:]:
        bare = re.sub(r"^\s*(#+|%+|//)\s*", "", line)
        names = [name.strip() for name in _split(bare, separator)]
        if separator == " " and len(names) != width:
            names = re.split(r"\s{2,}|\s*[\t,]\s*", bare.strip())
        filled = sum(map(bool, names))
        if filled == width or (separator != " " and 2 * filled > width):
            found.append((number - _is_comment(line) * MAX_ROWS, names))  # plain rows come first
    if not found:
        return 0, []
    *before, (number, names) = sorted(found)
    if before and before[-1][0] > 0 and all(map(_UNIT.fullmatch, names)):
        units = [unit.strip("()[]-") for unit in names] + [""] * len(before[-1][1])
        number, names = before[-1]
        names = [f"{n} [{unit}]" if unit else n for n, unit in zip(names, units, strict=False)]
    return number % MAX_ROWS, names


def _equal_width_rows(
    path: Path, data: list[tuple[int, Row]], width: int, separator: str
) -> list[Row]:
    """Rows of one width. Empty cells at a row's end may be there or not."""
    if len(data) > 2 and len(data[-1][1]) < len(data[-2][1]) == len(data[-3][1]) == width:
        number, last = data[-1]
        if not _numbers_in(last) or any(cell.strip() for cell in data[-2][1][len(last) :]):
            logging.getLogger(__name__).warning(f"{path}:{number}: left out: the row is cut short")
            data = data[:-1]
    for number, row in data:
        if len(row) != width:
            if any(cell.strip() for cell in row[width:]) or separator == " ":
                fix = "; if decimals have commas, separate with semicolons" * (separator == ",")
                raise InputError(
                    f"{path}:{number}: the row has {len(row)} values, and the table {width}{fix}"
                )
            row[:] = row[:width] + [""] * (width - len(row))
    return [row for _, row in data]


def _decimal_mark(sample: list[Row], separator: str) -> str:
    """Return the mark of most unambiguous numbers, or else the one that suits the separator."""
    unambiguous: Counter[str] = Counter()
    ambiguous: Counter[str] = Counter()
    for cell in (cell.strip() for row in sample for cell in row):
        if _is_number(cell) and (marks := re.findall("[.,]", cell)):
            (ambiguous if _AMBIGUOUS.fullmatch(cell) else unambiguous)[marks[-1]] += 1
    if unambiguous:
        return unambiguous.most_common(1)[0][0]
    return "," if separator != "," and ambiguous[","] > ambiguous["."] else "."
