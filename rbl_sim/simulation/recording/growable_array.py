"""An array that grows by rows, and uses no more memory than its rows need."""

import mmap
import sys
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

_MAX_HEAP_BYTES = 1 << 16  # bytes
_MIN_POPULATED = 1 << 15  # bytes in one write, from which its pages are requested together
_MADV_POPULATE_WRITE = 23  # of Linux 5.14 and later


class GrowableArray:
    """Stacking a list of rows at the end would need twice as much memory."""

    def __init__(self, shape: tuple[int, ...] = (), dtype: DTypeLike = np.float64) -> None:
        """``shape`` is that of one row."""
        self._shape, self._dtype = shape, np.dtype(dtype)
        self._bytes: bytearray | mmap.mmap = bytearray()
        self._rows = self._used = 0

    def __len__(self) -> int:
        return self._rows

    def __deepcopy__(self, memo: object) -> "GrowableArray":
        new = GrowableArray(self._shape, self._dtype)
        new._bytes = bytearray(memoryview(self._bytes)[: self._used])
        new._rows, new._used = self._rows, self._used
        return new

    def append(self, row: ArrayLike) -> None:
        self._add(np.asarray(row, self._dtype).tobytes(), 1)

    def extend(self, rows: np.ndarray) -> None:
        self._add(
            np.ascontiguousarray(rows, self._dtype).reshape(-1).view(np.uint8).data, len(rows)
        )

    def _add(self, content: bytes | memoryview, rows: int) -> None:
        end = self._used + len(content)
        if end > max(len(self._bytes), _MAX_HEAP_BYTES):
            self._bytes = _enlarged(self._bytes, 2 * end)
        if len(content) >= _MIN_POPULATED and isinstance(self._bytes, mmap.mmap):
            start = self._used - self._used % mmap.PAGESIZE
            with suppress(OSError):  # a page fault for each page would take twice as long
                self._bytes.madvise(_MADV_POPULATE_WRITE, start, end - start)
        self._bytes[self._used : end] = content
        self._rows, self._used = self._rows + rows, end

    def array(self) -> np.ndarray:
        """Return all rows, with no copy. No row can be added while that array is in use."""
        values = np.frombuffer(self._bytes, self._dtype, self._used // self._dtype.itemsize)
        return values.reshape(self._rows, *self._shape)


def _enlarged(store: bytearray | mmap.mmap, size: int) -> bytearray | mmap.mmap:
    """Move the buffer to mapped pages, which cost no memory until they are written.

    Growing on the heap would fragment it. Only Linux can extend a mapping without a copy. On other
    systems the ``bytearray`` stays, and grows by itself.
    """
    if sys.platform != "linux":
        return store
    if isinstance(store, mmap.mmap):
        store.resize(size)
        return store
    pages = mmap.mmap(-1, size, mmap.MAP_PRIVATE)
    with suppress(OSError):  # the kernel may have no huge pages at all
        pages.madvise(mmap.MADV_NOHUGEPAGE)
    pages[: len(store)] = store
    return pages
