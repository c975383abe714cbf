"""A deep copy of a run's state, which needs no list of that state's fields.

It differs from ``copy.deepcopy`` in four ways:

- Views of one array become views of one new array.
- A closure is copied with the variables that it holds.
- Settings, shapes and maps never change during a run, so the copy shares them. A plugin's settings
  that can hold state are copied.
- It is several times as fast.

A class with state that cannot be copied defines ``__getstate__`` or ``__deepcopy__``, as usual.
"""

import copyreg
import logging
from collections import defaultdict
from collections.abc import Callable, Iterable
from enum import Enum
from pathlib import PurePath
from types import BuiltinFunctionType, CellType, FunctionType, MethodType, ModuleType, NoneType
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numba.core.dispatcher import Dispatcher

from rbl_sim.config.base import Settings
from rbl_sim.config.interfaces import Profile
from rbl_sim.config.schema.map_walls import Walls
from rbl_sim.geometry.distance_field import DistanceField
from rbl_sim.geometry.shapes import Body
from rbl_sim.scenario.obstacle_parts import ObstacleParts
from rbl_sim.scenario.scenario import Robot, Scenario
from rbl_sim.sensing.raycast.rays import Rays
from rbl_sim.simulation.plugin_state import can_hold_state

_State = TypeVar("_State")
_Memo = dict[int, Any]  # each copy, by the id of its original, as in ``copy.deepcopy``
_Copier = Callable[[Any, _Memo], Any]

_IMMUTABLE = (
    *(NoneType, int, float, complex, str, bytes, range, slice, type, Enum, PurePath, ModuleType),
    *(np.number, np.bool_, np.dtype, np.ufunc, Dispatcher, logging.Logger),
    *(Scenario, Robot, Profile, Body, Walls, ObstacleParts, DistanceField, Rays),
)
_MODELS = "rbl_sim.vehicles.models."  # immutable too, but importing them would import CasADi
_REDUCTION_HOOKS = ("__reduce_ex__", "__reduce__", "__getstate__")
_OPTIONAL_HOOKS = ("__setstate__", "__getnewargs__", "__getnewargs_ex__", "__slots__")
_shared_types: set[type] = {object}  # a bare object is a sentinel
_copiers: dict[type, _Copier] = {}


class NotCopyable(Exception):
    """The state holds an object that Python cannot copy, such as an open file."""


def deep_copy(
    state: _State, shared: Iterable[Any] = (), replaced: Iterable[tuple[Any, Any]] = ()
) -> _State:
    """Return a copy of ``state`` that has the objects in ``shared`` in common with it.

    Where the state holds the first object of a pair in ``replaced``, the copy holds the second.
    """
    memo: _Memo = {id(one): one for one in shared} | {id(old): new for old, new in replaced}
    memo[id(memo)] = []  # temporary originals, kept so that their ids are not used again
    try:
        copied: _State = _copy(state, memo)
    except (TypeError, ValueError, RuntimeError, NotImplementedError) as error:
        raise NotCopyable(str(error)) from error
    return copied


def _copy(value: Any, memo: _Memo) -> Any:
    if (known := memo.get(id(value))) is not None:
        return known
    kind = type(value)
    if (copier := _copiers.get(kind)) is None:
        copier = _copiers[kind] = _copier_for(kind)
        if copier is _share:
            _shared_types.add(kind)
    return copier(value, memo)


def _copier_for(kind: Any) -> _Copier:
    if kind is object or issubclass(kind, _IMMUTABLE) or kind.__module__.startswith(_MODELS):
        return _share
    if issubclass(kind, Settings) and not can_hold_state(kind):
        return _share
    if kind in (np.ndarray, np.recarray):
        return _array
    if issubclass(kind, np.void):
        return _record
    if kind in _BY_TYPE:
        return _BY_TYPE[kind]
    if hasattr(kind, "__deepcopy__"):
        return _by_own_method
    if issubclass(kind, tuple) and hasattr(kind, "_fields") and not kind.__dictoffset__:
        return _tuple
    is_plain = (
        kind.__new__ is object.__new__
        and all(getattr(kind, hook) is getattr(object, hook) for hook in _REDUCTION_HOOKS)
        and not any(vars(base).get(hook) for base in kind.__mro__ for hook in _OPTIONAL_HOOKS)
        and kind.__dictoffset__
        and kind not in copyreg.dispatch_table
    )
    return _instance if is_plain else _by_reduction


def _share(value: Any, memo: _Memo) -> Any:
    return value


def _each(values: Iterable[Any], memo: _Memo) -> list[Any]:
    return [one if type(one) in _shared_types else _copy(one, memo) for one in values]


def _list(values: list[Any], memo: _Memo) -> list[Any]:
    new = memo[id(values)] = []
    new += _each(values, memo)
    return new


def _tuple(values: tuple[Any, ...], memo: _Memo) -> Any:
    if _shared_types.issuperset(map(type, values)):
        return values
    return memo.setdefault(id(values), tuple.__new__(type(values), _each(values, memo)))


def _dict(values: Any, memo: _Memo) -> Any:
    new = memo[id(values)] = type(values)()
    if type(values) is defaultdict:
        new.default_factory = _copy(values.default_factory, memo)
    if values:
        new.update(zip(_each(values, memo), _each(values.values(), memo), strict=True))
    return new


def _set(values: set[Any], memo: _Memo) -> set[Any]:
    is_flat = _shared_types.issuperset(map(type, values))
    new = memo[id(values)] = values.copy() if is_flat else set(_each(values, memo))
    return new


def _instance(value: Any, memo: _Memo) -> Any:
    new = memo[id(value)] = object.__new__(type(value))
    attributes = new.__dict__
    for name, one in value.__dict__.items():
        attributes[name] = one if type(one) in _shared_types else _copy(one, memo)
    return new


def _method(method: MethodType, memo: _Memo) -> MethodType:
    return MethodType(method.__func__, _copy(method.__self__, memo))


def _built_in(function: BuiltinFunctionType, memo: _Memo) -> Any:
    """A method such as ``a_list.append`` is bound to the copy of its object."""
    owner = _copy(function.__self__, memo)
    return function if owner is function.__self__ else getattr(owner, function.__name__)


def _function(function: FunctionType, memo: _Memo) -> FunctionType:
    if "<locals>" not in function.__qualname__:
        return function
    old_cells = function.__closure__ or ()
    unseen = [cell for cell in old_cells if id(cell) not in memo]
    cells = tuple(memo.setdefault(id(cell), CellType()) for cell in old_cells)
    new = FunctionType(function.__code__, function.__globals__, function.__name__, None, cells)
    memo[id(function)], new.__qualname__ = new, function.__qualname__
    new.__defaults__ = _copy(function.__defaults__, memo)
    new.__kwdefaults__ = _copy(function.__kwdefaults__, memo)
    new.__dict__.update(_copy(function.__dict__, memo))
    for cell in unseen:
        if cell != CellType():  # it is not empty
            memo[id(cell)].cell_contents = _copy(cell.cell_contents, memo)
    return new


def _by_own_method(value: Any, memo: _Memo) -> Any:
    new = memo[id(value)] = value.__deepcopy__(memo)
    return new


def _by_reduction(value: Any, memo: _Memo) -> Any:
    """Follow the protocol of ``pickle``."""
    reduce = copyreg.dispatch_table.get(type(value))
    reduced: Any = reduce(value) if reduce else value.__reduce_ex__(4)
    if isinstance(reduced, str):  # the name of a global
        return value
    build, arguments, *optional = reduced
    state, items, pairs = [*optional, None, None, None][:3]
    items, pairs = list(items or ()), list(pairs or ())
    memo[id(memo)].append((reduced, items, pairs))
    new = memo[id(value)] = build(*_each(arguments, memo))
    if state is not None:
        state = _copy(state, memo)
        if hasattr(new, "__setstate__"):
            new.__setstate__(state)
        else:
            for attributes in state if isinstance(state, tuple) else (state,):
                for name, one in (attributes or {}).items():
                    object.__setattr__(new, name, one)
    for item in _each(items, memo):
        new.append(item)
    for key, item in pairs:
        new[_copy(key, memo)] = _copy(item, memo)
    return new


def _array(array: Any, memo: _Memo) -> Any:
    owner = array if array.base is None else _owner(array)
    if owner is not array and array.size and not array.dtype.hasobject:
        new = _view(array, owner, memo)
    elif array.dtype.hasobject:
        new = memo[id(array)] = np.empty_like(array)
        for index in np.ndindex(array.shape):
            new[index] = _copy(array[index], memo)
    elif array.flags.forc or not array.size:
        new = array.copy("A")
    else:  # compiled code can return strided arrays, and it is specialised on their layout
        low, high = np.lib.array_utils.byte_bounds(array)
        memory, offset = np.empty(high - low, np.uint8), _address(array) - low
        new = np.ndarray(array.shape, array.dtype, memory, offset, array.strides)
        new[...] = array
    if not array.flags.writeable:
        new.flags.writeable = False
    memo[id(array)] = new
    return new


def _record(record: Any, memo: _Memo) -> Any:
    """One element of a structured array is a view of that array."""
    owner = _owner(record)
    if owner is record:
        return record.copy()
    offset = _address(np.frombuffer(record, np.uint8)) - _address(owner)
    new = memo[id(record)] = _at(_copy(owner, memo), offset, (1,), record.dtype, None)[0]
    return new


def _owner(view: Any) -> Any:
    """The array whose memory this view uses."""
    while isinstance(view.base, np.ndarray | np.void):
        view = view.base
    return view


def _view(view: Any, owner: Any, memo: _Memo) -> Any:
    offset = _address(view) - _address(owner)
    new = _at(_copy(owner, memo), offset, view.shape, view.dtype, view.strides)
    return new if type(view) is np.ndarray else new.view(type(view))


def _at(owner: Any, offset: int, shape: tuple[int, ...], dtype: Any, strides: Any) -> Any:
    """An array in the memory of ``owner``, ``offset`` bytes after its first element."""
    if owner.base is not None:  # a strided copy
        owner, offset = owner.base, offset + _address(owner) - _address(owner.base)
    return np.ndarray(shape, dtype, owner, offset, strides)


def _address(array: Any) -> int:
    return int(array.ctypes.data)


_BY_TYPE: dict[type, _Copier] = {
    list: _list,
    tuple: _tuple,
    set: _set,
    dict: _dict,
    defaultdict: _dict,
    WeakKeyDictionary: _dict,
    MethodType: _method,
    BuiltinFunctionType: _built_in,
    FunctionType: _function,
}
