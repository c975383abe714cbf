"""Allocate tables of records in compiled code, where ``Record.zeros`` is not available."""

from typing import Any

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.compiled.records import Table


@compiled
def empty_table(count: int, dtype: np.dtype[Any]) -> Table[Any]:
    """``count`` uninitialized records. ``dtype`` is a global that holds the record's dtype."""
    return np.empty(count, dtype)  # type: ignore[return-value]
