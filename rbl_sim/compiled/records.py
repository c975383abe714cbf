"""Records with named, typed fields that both compiled code and Python can read.

    class Waypoint(Record):
        time: float  # s
        position: Annotated[Floats, Shape(2)]  # m

    path = Waypoint.zeros(10)
    path[3].time = 0.5  # one field of one record
    path["time"]  # that field of all records

At run time a table is a NumPy structured array, and a record is a view of one of its elements.
The class only declares the layout and gives mypy the fields. Do not instantiate it.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import (
    Annotated,
    Any,
    ClassVar,
    Protocol,
    Self,
    TypeVar,
    cast,
    get_args,
    get_origin,
    get_type_hints,
    overload,
)

import numpy as np
from numpy.typing import DTypeLike, NDArray

_RecordType = TypeVar("_RecordType", covariant=True)
_SCALARS = {float: np.float64, int: np.int64, bool: np.bool_}


class Shape:
    """The size of a field that is an array, or a ``Table`` of records."""

    def __init__(self, *sizes: int, dtype: DTypeLike = np.float64) -> None:
        self.sizes, self.dtype = sizes, dtype


class Table(Protocol[_RecordType]):
    """A one-dimensional array of records, for type annotations."""

    @overload
    def __getitem__(self, key: int | np.integer[Any]) -> _RecordType: ...
    @overload
    def __getitem__(self, key: str) -> NDArray[Any]: ...
    @overload
    def __getitem__(self, key: slice | NDArray[Any]) -> Self: ...
    def __setitem__(self, key: Any, value: Any) -> None: ...
    def __iter__(self) -> Iterator[_RecordType]: ...
    def __len__(self) -> int: ...
    def copy(self) -> Self: ...


class Record:
    """A field is a float, an int, a bool, another record, or an array with a ``Shape``."""

    dtype: ClassVar[np.dtype[Any]]

    def __init_subclass__(cls) -> None:
        hints = get_type_hints(cls, include_extras=True)
        fields = {name: _dtype_of(hint) for name, hint in hints.items() if name != "dtype"}
        # NumPy gives ``np.record`` an alignment of 1, so the offsets come from plain structures.
        layout = _plain(np.dtype(list(fields.items())))
        description: Any = {
            "names": list(fields),
            "formats": list(fields.values()),
            "offsets": [field[1] for field in (layout.fields or {}).values()],
            "itemsize": layout.itemsize,
        }
        cls.dtype = np.dtype((np.record, np.dtype(description, align=True)))

    @classmethod
    def zeros(cls, count: int) -> Table[Self]:
        return cast("Table[Self]", np.zeros(count, cls.dtype))

    @classmethod
    def view(cls, rows: NDArray[Any]) -> Table[Self]:
        """Name the columns of a contiguous float64 array (n, fields), without copying it."""
        if rows.dtype != np.float64 or rows.shape[1:] != (cls.dtype.itemsize // rows.itemsize,):
            raise TypeError(f"{cls.__name__} does not fit an array of {rows.dtype} {rows.shape}")
        return cast("Table[Self]", rows.view(cls.dtype)[:, 0])


def _dtype_of(hint: Any) -> np.dtype[Any]:
    if get_origin(hint) is Annotated:
        array, shape = get_args(hint)
        element = get_args(array)[0].dtype if get_origin(array) is Table else shape.dtype
        return np.dtype((element, shape.sizes))
    return hint.dtype if issubclass(hint, Record) else np.dtype(_SCALARS[hint])


def _plain(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The same fields, aligned as in C, and without ``np.record`` at any depth."""
    if dtype.subdtype:
        return np.dtype((_plain(dtype.base), dtype.shape))
    if dtype.names:
        return np.dtype([(name, _plain(dtype[name])) for name in dtype.names], align=True)
    return dtype
