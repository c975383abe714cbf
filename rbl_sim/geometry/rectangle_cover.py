"""Cover the marked cells of a grid, and no others, with few rectangles."""

import numpy as np

from rbl_sim.messages import Bools, Ints


def cover(marked: Bools, longest: int) -> Ints:
    """Rectangles (n, 4): first row, first column, rows and columns, neither above ``longest``.

    They may overlap. It is the best of three covers: by runs along the rows, by runs along the
    columns, and by the longer run through each cell, which suits thin ragged walls.
    """
    (across, across_of), (down, down_of) = _runs(marked, longest), _runs(marked.T, longest)
    down_of = down_of[np.argsort(np.nonzero(marked.T)[1], kind="stable")]  # cells in row order
    is_wide = across[across_of, 2] >= down[down_of, 2]
    wide, tall = across[np.unique(across_of[is_wide])], down[np.unique(down_of[~is_wide])]
    covers = (
        np.vstack([_stacked(rows, longest), _stacked(columns, longest)[:, [1, 0, 3, 2]]])
        for rows, columns in ((across, down[:0]), (across[:0], down), (wide, tall))
    )
    return min(covers, key=len)


def _runs(marked: Bools, longest: int) -> tuple[Ints, Ints]:
    """The runs (n, 3) of row, first column and length; and each marked cell's run, in row order."""
    rows, columns = np.nonzero(marked)
    begins = columns % longest == 0
    begins[:1] = True
    begins[1:] |= (np.diff(rows) != 0) | (np.diff(columns) != 1)
    firsts = np.flatnonzero(begins)
    runs = np.column_stack([rows[firsts], columns[firsts], np.diff(firsts, append=len(rows))])
    return runs, np.cumsum(begins) - 1


def _stacked(runs: Ints, longest: int) -> Ints:
    """Join equal runs of neighbouring rows."""
    runs = runs[np.lexsort(runs.T)]
    begins = runs[:, 0] % longest == 0
    begins[:1] = True
    begins[1:] |= (np.diff(runs, axis=0) != (1, 0, 0)).any(axis=1)
    firsts = np.flatnonzero(begins)
    heights = np.diff(firsts, append=len(runs))
    return np.column_stack([runs[firsts, :2], heights, runs[firsts, 2]])
