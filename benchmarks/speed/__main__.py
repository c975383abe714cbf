"""Measure the speed targets side by side. Exits with 1 if a figure misses its target.

    python -m benchmarks.speed [ROW ...] [--all]

docs/results/speed.md describes the rows.
"""

import argparse
import sys
from importlib.util import find_spec

from benchmarks.speed.rows import MAIN_ROWS, PACKAGES, ROWS


def main() -> int:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.speed", description=__doc__.split("\n")[0]
    )
    others = ", ".join(row for row in ROWS if row not in MAIN_ROWS)
    rows_help = f"by default {', '.join(MAIN_ROWS)}; the others are {others}"
    parser.add_argument("rows", nargs="*", metavar="ROW", help=rows_help)
    parser.add_argument("--all", action="store_true", help="measure every row")
    options = parser.parse_args()
    if unknown := set(options.rows) - set(ROWS):
        parser.error(f"no row is called {min(unknown)}; choose from {', '.join(ROWS)}")
    rows = ROWS if options.all else options.rows or MAIN_ROWS
    if missing := [name for row, name in PACKAGES.items() if row in rows and not find_spec(name)]:
        parser.error(f"{' and '.join(missing)} not found; run: pip install -e '.[peers]'")
    missed = False
    for row in rows:
        for figure in ROWS[row]():
            print(f"{row:9} {figure}", flush=True)
            missed |= not figure.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
