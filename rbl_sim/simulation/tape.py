"""An array that grows by rows, and takes no more memory than they do."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike


class Tape:
    """A list of rows that is stacked at the end would need twice as much."""

    def __init__(self, shape: tuple[int, ...] = (), dtype: DTypeLike = np.float64) -> None:
        """``shape`` is that of one row."""
        self._shape, self._dtype = shape, np.dtype(dtype)
        self._bytes, self._rows = bytearray(), 0

    def __len__(self) -> int:
        return self._rows

    def append(self, row: ArrayLike) -> None:
        self.extend(np.asarray(row)[None])

    def extend(self, rows: np.ndarray) -> None:
        self._bytes += rows.astype(self._dtype, copy=False).tobytes()
        self._rows += len(rows)

    def array(self) -> np.ndarray:
        """All rows, with no copy. The tape cannot grow while that array is in use."""
        return np.frombuffer(self._bytes, self._dtype).reshape(self._rows, *self._shape)
