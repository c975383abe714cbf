"""The times of a batch of frames or control steps: one for all rows, or one for each."""

import numpy as np

from rbl_sim.messages import Floats

Times = float | Floats  # s


def per_row(times: Times, rows: int) -> Floats:
    """Return the time (rows,) of each row."""
    if isinstance(times, np.ndarray):
        return times
    each = np.empty(rows)
    each.fill(times)  # twice as fast as ``np.full``
    return each
