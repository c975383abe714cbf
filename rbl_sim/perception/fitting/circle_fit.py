"""Guess a circle from its near side: a disc, a post or a leg."""

import math

from rbl_sim.compiled import subroutine
from rbl_sim.messages import COV_XY, RADIUS, VAR_RADIUS, VAR_X, VAR_Y, Floats, X, Y
from rbl_sim.perception.fitting.outline import COST, FREE, KX, KY, OPENING, SPREAD, WEIGHT
from rbl_sim.perception.preprocess.virtual_scan import RANGE, UX, UY

RADII = 6  # tried when an end is cut off


@subroutine
def _place(knots: Floats, ux: float, uy: float, ox: float, oy: float, radius: float) -> float:
    """The s for which a circle about (ox, oy) + s (ux, uy) best meets the knots."""
    total = weights = 0.0
    for k in range(len(knots)):
        x, y = knots[k, KX] - ox, knots[k, KY] - oy
        depth = max(radius * radius - (x * uy - y * ux) ** 2, 0.0)
        weight = knots[k, WEIGHT] * (depth + 0.05 * radius * radius)
        total += weight * (x * ux + y * uy + math.sqrt(depth))
        weights += weight
    return total / weights


@subroutine
def _score(knots: Floats, x: float, y: float, radius: float, spacing: float, guess: Floats) -> None:
    """Write down a circle, one of a series whose radii are ``spacing`` apart, with its cost."""
    cost = 0.0
    for k in range(len(knots)):
        dx, dy = knots[k, KX] - x, knots[k, KY] - y
        square = dx * dx + dy * dy + 1e-12
        noise = knots[k, SPREAD] * (dx * knots[k, KX] + dy * knots[k, KY]) ** 2 / square
        cost += knots[k, WEIGHT] * ((math.sqrt(square) - radius) ** 2 - noise)
    guess[X], guess[Y], guess[RADIUS], guess[COST] = x, y, radius, cost
    guess[VAR_X] = guess[VAR_Y] = guess[VAR_RADIUS] = spacing * spacing / 12
    guess[COV_XY] = 0.0


@subroutine
def guess_circles(
    knots: Floats, ends: Floats, step: float, max_radius: float, guesses: Floats
) -> int:
    """Fill in guesses and count them. A circle touches the ray that passes a free end."""
    right, left = ends[0], ends[1]
    cross = right[UX] * left[UY] - right[UY] * left[UX]
    angle = math.atan2(cross, right[UX] * left[UX] + right[UY] * left[UY]) + step
    ux, uy = right[UX] + left[UX], right[UY] + left[UY]
    scale = 1 / math.sqrt(ux * ux + uy * uy + 1e-12)
    ux, uy = ux * scale, uy * scale
    sine = min(math.sin(abs(angle) / 2), 0.98)
    middle = knots[len(knots) // 2]
    nearest = math.sqrt(middle[KX] ** 2 + middle[KY] ** 2)
    if right[FREE] and left[FREE]:
        distance = nearest / (1 - sine)
        for _ in range(3):  # the radius grows with the distance; this step allows for that
            change = _place(knots, ux, uy, 0.0, 0.0, distance * sine) - distance
            distance += change / (1 - min(sine, 0.7))
        _score(knots, distance * ux, distance * uy, distance * sine, 0.0, guesses[0])
        return 1
    last = len(knots) - 1
    dx, dy = knots[last, KX] - knots[0, KX], knots[last, KY] - knots[0, KY]
    chord = math.sqrt(dx * dx + dy * dy + 1e-12)
    least = max(chord / 2, min(right[RANGE], left[RANGE]) * sine)
    widest = math.sin(min(angle + right[OPENING] + left[OPENING], 3.0) / 2)
    spacing = max(min(max_radius, nearest * widest / (1 - widest)) - least, 0.0) / RADII
    for i in range(RADII):
        radius = least + (i + 0.5) * spacing
        if right[FREE] or left[FREE]:
            end = right if right[FREE] else left
            ux, uy = end[UX], end[UY]
            side = (radius - end[RANGE] * step / 2) * (1 if right[FREE] else -1)
            ox, oy = -side * uy, side * ux
        else:
            ux, uy = dy / chord, -dx / chord
            ox, oy = knots[0, KX] + dx / 2, knots[0, KY] + dy / 2
        along = _place(knots, ux, uy, ox, oy, radius)
        _score(knots, ox + along * ux, oy + along * uy, radius, spacing, guesses[i])
    return RADII
