"""Heat maps over two keys."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, Normalize, TwoSlopeNorm

from rbl_sim.messages import Floats
from rbl_sim.studies.monte_carlo.results import Results
from rbl_sim.studies.report import canvas
from rbl_sim.studies.report.curves import label_levels
from rbl_sim.studies.report.keys import Key, samples
from rbl_sim.studies.report.measures import Measure, measures
from rbl_sim.studies.report.wording import fit, number

_MAX_FACETS, _MAX_ROWS = 3, 12
_CELL = 0.3, 0.19  # inches that a number needs
_UNKNOWN = "#8A9099"


def heat_chart(results: Results, keys: list[Key]) -> canvas.Chart:
    """Over two keys. A third with few values gets facets; for the rest, the worst cell is shown."""
    across, up, *others = keys
    listed = [key for key in others if key.draws is None]
    facets = [key for key in listed if len(key.labels) <= _MAX_FACETS][:1]
    runs = samples(results.plan, [*facets, up, across])
    shown = [one for name, one in measures(results).items() if name in _worth_showing(results)]
    shape = [len(key.labels) for key in (*facets, up, across)]
    count = shape[0] if facets else 1
    width = min(max(canvas.COLUMN, 0.9 + count * max(_CELL[0] * shape[-1] + 0.2, 1.8)), canvas.PAGE)
    annotated = shape[-2] <= _MAX_ROWS and (width - 0.9) / count >= _CELL[0] * shape[-1]
    width = width if annotated or facets else canvas.COLUMN
    height = max(_CELL[1] * shape[-2], 0.8) if annotated else 1.5
    figure, grid = canvas.panels(len(shown), count, (width, height), sharex=True, sharey=True)
    for row, measure in zip(grid, shown, strict=True):
        tables = np.full(shape, np.nan)
        for position, cells in runs.items():
            tables[position] = measure.estimate(measure.worst(cells))
        scale = _scale(measure, tables)
        for facet, (axes, table) in enumerate(
            zip(row, tables.reshape(-1, *shape[-2:]), strict=True)
        ):
            edges = [np.arange(side + 1) - 0.5 for side in table.shape[::-1]]
            mesh = axes.pcolormesh(
                *edges, table, edgecolor="white" if annotated else "face", **scale
            )
            mesh.set_linewidth(0.5 if annotated else 0.15)
            where = [fit(f"{key.title}: {key.fitted(24)[facet]}", 28, 2) for key in facets]
            axes.set_title("\n".join([measure.title, *where]))
            axes.grid(False)
            axes.spines[:].set_visible(False)
            axes.tick_params(length=0)
            if annotated:
                _annotate(axes, mesh, table, measure)
        if not annotated:
            figure.colorbar(mesh, cax=row[-1].inset_axes((1.03, 0, 0.04, 1)))
        step = math.ceil(shape[-2] / (_MAX_ROWS if annotated else 8))
        row[0].set_yticks(range(0, shape[-2], step), up.fitted(14)[::step])
        row[0].set_ylabel(fit(up.title, int((height + 0.3) / 0.07), 2))
    for axes in grid[-1]:
        label_levels(axes, across, (width - (0.8 if annotated else 1.6)) / count)
        axes.set_xlabel(fit(across.title, int(width / count / 0.09), 2))
    hidden = [key.name for key in listed if key not in facets]
    words = [f"{across.name} against {up.name}. Darker red is worse."]
    if any(np.ma.is_masked(axes.collections[0].get_array()) for axes in grid.flat):
        words += ["Dark grey squares have no value."]
    if across.draws is not None or up.draws is not None:
        words += ["A range is divided into equal bins, labelled by their centres."]
    if hidden:
        words += [f"Each square is the worst cell over {', '.join(hidden)}."]
    return canvas.Chart("heat-map", figure, "Heat maps of " + " ".join(words))


def _worth_showing(results: Results) -> list[str]:
    return ["unsafe", "minimum"] + ["failed"] * bool((results.safe != results.success).any())


def _scale(measure: Measure, tables: Floats) -> dict[str, Any]:
    """One collision, or the slightest overlap, gets a clearly different colour from none."""
    reds = colormaps["Reds"](np.linspace(0.2, 0.9, 128))
    if not measure.is_clearance:
        colors = ListedColormap(reds).with_extremes(bad=_UNKNOWN, under="#F7F8FA")
        return {"cmap": colors, "norm": Normalize(1e-9, 100)}
    blues = colormaps["Blues"](np.linspace(0.08, 0.7, 128))
    colors = ListedColormap(np.vstack([reds[::-1], blues])).with_extremes(bad=_UNKNOWN)
    reach = float(np.nanmax(np.abs(tables))) or 1.0
    return {"cmap": colors, "norm": TwoSlopeNorm(0, -reach, reach)}


def _annotate(axes: Any, mesh: Any, table: Floats, measure: Measure) -> None:
    dark = mesh.to_rgba(np.ma.masked_invalid(table))[..., :3] @ (0.3, 0.59, 0.11) < 0.5
    for (row, column), value in np.ndenumerate(table):
        text = number(float(value), 1 if abs(value) < 10 else 0)
        axes.text(
            column,
            row,
            text if measure.is_clearance else text.removesuffix(".0"),
            color="white" if dark[row, column] else canvas.INK,
            fontsize=8,
            ha="center",
            va="center_baseline",
        )
