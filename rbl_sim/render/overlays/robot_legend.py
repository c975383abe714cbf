"""The legend: each robot's colour, name and type, or for a large fleet the count of each type."""

from collections import Counter

from PIL import Image

from rbl_sim.render.constants import LARGE_FLEET
from rbl_sim.render.draw.style import FOREGROUND, MUTED, WHITE, identity_colors
from rbl_sim.render.draw.text import render_text, rounded_rectangle
from rbl_sim.runs.run import Run


def robot_legend(run: Run, ui_scale: float, max_height: int) -> Image.Image:
    """An RGBA panel, at most ``max_height`` px high if a row fits."""
    size, pitch, pad, dot = (round(length * ui_scale) for length in (15, 23, 11, 12))
    max_rows = max((max_height - 2 * pad) // pitch, 1)
    by_name = len(run.names) <= min(max_rows, LARGE_FLEET)
    rows = list(zip(run.names, run.models, strict=True))
    if not by_name:
        counts = Counter(run.models).most_common()
        if len(counts) > max_rows:
            counts[max_rows - 1 :] = [("others", sum(count for _, count in counts[max_rows - 1 :]))]
        rows = [(str(count), model) for model, count in counts]
    names = [render_text(name, size, FOREGROUND, round(130 * ui_scale)) for name, _ in rows]
    models = [render_text(model, size, MUTED, round(90 * ui_scale)) for _, model in rows]

    name_left = pad + (dot + pad // 2 if by_name else 0)
    model_left = name_left + max(name.width for name in names) + pad
    width = model_left + max(one.width for one in models) + pad
    panel = rounded_rectangle(
        (width, 2 * pad + pitch * (len(rows) - 1) + names[0].height), WHITE, 8 * ui_scale
    )
    for row, color in enumerate(identity_colors(len(rows))):
        top = pad + row * pitch
        if by_name:
            red, green, blue = map(int, color)
            swatch = rounded_rectangle((dot, dot), (red, green, blue), dot / 2)
            panel.alpha_composite(swatch, (pad, top + size - dot + 1))
        panel.alpha_composite(names[row], (name_left, top))
        panel.alpha_composite(models[row], (model_left, top))
    return panel
