"""The ranked plot: a row of panels for each output, with the indices and the effects."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from rbl_sim.studies.report import canvas
from rbl_sim.studies.report.wording import fit
from rbl_sim.studies.sobol.folder import NAME
from rbl_sim.studies.sobol.ranking import KeyEffect, OutputSensitivity
from rbl_sim.studies.sobol.wording import NOISE, Quantity, effect_note

_MAX_KEYS = 20  # in one panel
_ROW, _MIN_HEIGHT = 0.24, 0.8  # inches
_KEY_LETTERS = 44
_BAR, _OFFSET = 0.36, 0.18  # rows: a bar's thickness, and its distance from the row's middle
_TOTAL, _FIRST_ORDER = canvas.COLORS[0], canvas.COLORS[5]
_COSTS, _GAINS, _UNCLEAR = canvas.COLORS[1], canvas.COLORS[2], "#D5D8DD"
_NOISE_TOTAL, _NOISE_FIRST_ORDER = canvas.MUTED, "#B9BEC6"


def ranking_chart(outputs: Mapping[Quantity, OutputSensitivity], confidence: float) -> canvas.Chart:
    """Call it inside ``canvas.style``."""
    rows = 1 + min(max(len(output.ranking) for output in outputs.values()), _MAX_KEYS)
    size = canvas.PAGE, max(_ROW * rows, _MIN_HEIGHT)
    figure, grid = canvas.panels(len(outputs), 2, size, sharey="row")
    for (indices, effects), (quantity, output) in zip(grid, outputs.items(), strict=True):
        shown = output.ranking[:_MAX_KEYS]
        part = f" (first {len(shown)} keys)" * (len(shown) < len(output.ranking))
        indices.set(title=quantity.name + part, xlabel="Share of the variance (Sobol index)")
        effects.set(xlabel=f"Change from the low end to the high end ({quantity.unit})")
        for axes in (indices, effects):
            axes.grid(False, axis="y")
            axes.tick_params(axis="y", length=0)
        if output.noise:
            _draw_indices(indices, shown, output)
            _draw_effects(effects, shown, quantity)
            indices.set_ylim(len(shown) + 0.6, -0.6)
        else:
            varies = "Varies in too few runs" if output.std else "Does not vary"
            text = "Too few runs have a value" if output.mean is None else varies
            indices.text(0.5, 0.5, text, ha="center", va="center", color=canvas.MUTED)
            indices.set(xticks=[], yticks=[])
            effects.set_axis_off()
    entries = [
        (Patch(color=_TOTAL), "Total"),
        (Patch(color=_FIRST_ORDER), "First order"),
        (Patch(color=_COSTS), "Higher is worse"),
        (Patch(color=_GAINS), "Higher is better"),
        (Patch(color=_UNCLEAR), "Unclear"),
        (Line2D([], [], color=canvas.INK, linewidth=0.8), f"{100 * confidence:.10g}% interval"),
    ]
    canvas.add_legend(figure, entries)
    return canvas.Chart(NAME, figure, "")


def _draw_indices(axes: Any, shown: list[KeyEffect], output: OutputSensitivity) -> None:
    assert output.noise
    rows = np.arange(len(shown) + 1)
    colors = [(_TOTAL, _FIRST_ORDER)] * len(shown) + [(_NOISE_TOTAL, _NOISE_FIRST_ORDER)]
    for row, index, (dark, light) in zip(rows, [*shown, output.noise], colors, strict=True):
        _bar(axes, row - _OFFSET, index.total, index.total_interval, dark)
        _bar(axes, row + _OFFSET, index.first_order, index.first_order_interval, light)
    axes.axvline(0, color=canvas.INK, linewidth=0.6)
    axes.set_yticks(rows, [*(fit(one.key, _KEY_LETTERS) for one in shown), NOISE])


def _draw_effects(axes: Any, shown: list[KeyEffect], quantity: Quantity) -> None:
    harmful = "increases" if quantity.high_is_worse else "decreases"
    for row, one in enumerate(shown):
        if one.direction != "none" and one.effect is not None and one.effect_interval:
            color = {harmful: _COSTS, "unclear": _UNCLEAR}.get(one.direction, _GAINS)
            low, high = (quantity.scale * end for end in one.effect_interval)
            _bar(axes, row, quantity.scale * one.effect, (low, high), color, 2 * _BAR)
        elif note := effect_note(one):
            where = axes.get_yaxis_transform()
            box = {"color": "white", "pad": 1}
            axes.text(0.5, row, note, transform=where, ha="center", va="center", bbox=box)
    axes.axvline(0, color=canvas.INK, linewidth=0.6)
    reach = max(map(abs, axes.get_xlim()))
    axes.set_xlim(-reach, reach)


def _bar(
    axes: Any, row: float, value: float, ends: tuple[float, float], color: str, size: float = _BAR
) -> None:
    axes.barh(row, value, size, color=color)
    axes.hlines(row, *ends, color=canvas.INK, linewidth=0.8)
