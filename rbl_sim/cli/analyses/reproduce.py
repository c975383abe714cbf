"""``reproduce``."""

from __future__ import annotations

import json
import textwrap
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Annotated, Any

import typer

from rbl_sim.cli.options import (
    Overrides,
    Workers,
    parse_overrides,
)
from rbl_sim.cli.terminal import AsJson, print_json, print_table, progress
from rbl_sim.errors import InputError

RESULTS = "tables.json"
_WIDTH = 100


def reproduce(
    table: Annotated[
        str | None,
        typer.Argument(
            metavar="[TABLE]", help="A name from --list, or a file. Default: a quick set of rows."
        ),
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="Run every row of every table.")] = False,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="The folder for plots and results. Default: a new one in runs/."
        ),
    ] = None,
    runs: Annotated[
        int | None,
        typer.Option(metavar="N", help="The number of seeds per row. Default: the table's."),
    ] = None,
    controller: Annotated[
        str | None,
        typer.Option(
            metavar="KIND", help="Use this controller instead of rbl. Baseline rows do not change."
        ),
    ] = None,
    overrides: Overrides = None,
    workers: Workers = None,
    listing: Annotated[
        bool, typer.Option("--list", help="List the tables, and run nothing.")
    ] = False,
    copy: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Copy the tables and their worlds here, and run nothing."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace earlier results in --out.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Run the paper's tables, and print the published results beside the simulated ones."""
    from rbl_sim.config.catalogue import entries
    from rbl_sim.runs.files import replacing
    from rbl_sim.runs.folder import check_writable, new_folder
    from rbl_sim.studies.reproduce import reproduction
    from rbl_sim.studies.reproduce.table import Changes, copy_tables, read_table
    from rbl_sim.studies.runners.runner import open_runner

    names = list(entries("table")) if table is None else [table]
    if listing or copy:
        counts = runs is not None or workers is not None
        if out or full or controller or overrides or overwrite or counts or (listing and copy):
            raise InputError("--list and --copy run nothing; give either with no other option")
        if copy:
            commands = copy_tables(names, copy)
            print(json.dumps(commands, indent=2) if as_json else "\n".join(commands))
        else:
            _list(names, as_json)
        return
    quick = table is None and not full
    changes = Changes(runs, controller, parse_overrides(overrides, None), quick)
    tables = [one for name in names if (one := read_table(name, changes)).rows]
    total, ticks, results = sum(map(reproduction.count_runs, tables)), count(1), []
    with open_runner(workers) as runner:
        if out:
            check_writable(out)
            if (out / RESULTS).exists() and not overwrite:
                raise InputError(f"{out} already holds tables; add --overwrite, or choose another")
        folder = out or new_folder(Path("runs"), "reproduce")
        for one in tables:
            with progress("Reproducing") as show:
                tick = _ticker(show, one.name, ticks, total)
                results.append(reproduction.reproduce(one, folder, runner, tick))
            with replacing(folder / RESULTS) as scratch:
                scratch.write_text(json.dumps({"tables": results}, indent=2), encoding="utf-8")
            if not as_json:
                _show(results[-1])
    if as_json:
        print_json({"tables": results})
    elif quick:
        print("This was the quick set. Name a table from --list for all its rows, or give --full.")


def _ticker(
    show: Callable[[float, str], None], name: str, ticks: count[int], total: int
) -> Callable[[], None]:
    def tick() -> None:
        done = next(ticks)
        show(done / total, f"{name}; {done:,} of {total:,} runs")

    return tick


def _list(names: list[str], as_json: bool) -> None:
    from rbl_sim.config.catalogue import locate
    from rbl_sim.config.readers.document import read_document

    files = {name: read_document(locate("table", name)).data for name in names}
    texts = {name: str(data.get("description", "")) for name, data in files.items()}
    if as_json:
        print_json(texts)
    else:
        width = max(map(len, texts))
        print(*(f"{name:<{width}}  {text}" for name, text in texts.items()), sep="\n")


def _show(table: dict[str, Any]) -> None:
    unit, scale = ("ms", 1000) if table["measure"] == "step-time" else ("s", 1)
    lines = [
        ["", "", "time", f"({unit})", "", "speed", "(m/s)", "success", "", "", "minimum"],
        ["", "method", *("paper", "ours", "ratio"), *("paper", "ours") * 2, "collided", "gap (m)"],
    ]
    remarks = []
    for row in table["rows"]:
        paper, ours, title = row["paper"], row["ours"], f"{row['name']}, {row['method']}"
        shown = ours or {}
        lines.append(
            [
                row["name"] + (" *" if row["differences"] else ""),
                row["method"] + (" (quoted)" if row["quoted"] else ""),
                *(_time(side, scale) for side in (paper, shown)),
                _number(row["ratio"]),
                *(_number(side.get("speed")) for side in (paper, shown)),
                _number(paper["success"]),
                f"{ours['succeeded']}/{ours['runs']}" if ours else "-",
                str(shown.get("collided", "-")),
                _number(shown.get("min_clearance"), ".3f"),
            ]
        )
        if row["differences"]:
            remarks.append(f"* {title} differs from the paper: {', '.join(row['differences'])}.")
        if shown.get("error"):
            remarks.append(f"{title}: {shown['error']}")
        if (correlation := shown.get("beta_correlation")) is not None:
            remarks.append(f"{title}: β and travel time have rank correlation {correlation:.2f}.")
    tolerances = sorted({row["goal_tolerance"] for row in table["rows"] if not row["quoted"]})
    if tolerances:
        remarks.append(f"Goal tolerance: {', '.join(f'{one:g}' for one in tolerances)} m.")
    print(": ".join(filter(None, (table["table"], table["description"]))))
    print_table(lines)
    for remark in (*remarks, *table["notes"]):
        print(textwrap.fill(remark, _WIDTH, subsequent_indent="  "))
    print(f"From {table['source']}", f"Wrote {', '.join(table['files'])}", "", sep="\n", flush=True)


def _time(metrics: dict[str, Any], scale: float) -> str:
    mean, deviation = metrics.get("time"), metrics.get("time_sd")
    if mean is None:
        return "-"
    return _number(scale * mean) + ("" if deviation is None else f" ± {scale * deviation:.2f}")


def _number(value: float | None, form: str = "") -> str:
    if value is None:
        return "-"
    return format(value, form or (".2g" if 0 < value < 0.1 else ".2f"))
