"""The legend: each robot's colour, name and type, or for a large fleet the count of each type."""

from collections import Counter

from PIL import Image

from rbl_sim.render.draw.style import INK, MUTED, PAPER, identity_colors
from rbl_sim.render.draw.text import lettering, plate
from rbl_sim.render.look import CROWD
from rbl_sim.runs.run import Run


def legend(run: Run, unit: float, tallest: int) -> Image.Image:
    """An RGBA panel, at most ``tallest`` px high if a row fits."""
    size, pitch, pad, dot = (round(length * unit) for length in (15, 23, 11, 12))
    room = max((tallest - 2 * pad) // pitch, 1)
    by_name = len(run.names) <= min(room, CROWD)
    rows = list(zip(run.names, run.models, strict=True))
    if not by_name:
        counts = Counter(run.models).most_common()
        if len(counts) > room:
            counts[room - 1 :] = [("others", sum(count for _, count in counts[room - 1 :]))]
        rows = [(str(count), model) for model, count in counts]
    names = [lettering(name, size, INK, round(130 * unit)) for name, _ in rows]
    models = [lettering(model, size, MUTED, round(90 * unit)) for _, model in rows]

    name_left = pad + (dot + pad // 2 if by_name else 0)
    model_left = name_left + max(name.width for name in names) + pad
    width = model_left + max(one.width for one in models) + pad
    panel = plate((width, 2 * pad + pitch * (len(rows) - 1) + names[0].height), PAPER, 8 * unit)
    for row, color in enumerate(identity_colors(len(rows))):
        top = pad + row * pitch
        if by_name:
            red, green, blue = map(int, color)
            swatch = plate((dot, dot), (red, green, blue), dot / 2)
            panel.alpha_composite(swatch, (pad, top + size - dot + 1))
        panel.alpha_composite(names[row], (name_left, top))
        panel.alpha_composite(models[row], (model_left, top))
    return panel
