"""Infer the type of each kind of call once.

For every ``+``, ``[]`` or ``min``, numba tries all its templates of that function. It does so in
each round of type inference, and again when it generates code. The kernels use a context that
remembers the answers. Other code that numba compiles keeps numba's own context.
"""

from collections.abc import Callable
from functools import cache, partial
from types import BuiltinFunctionType
from typing import Any

from numba.core import types, typing
from numba.core.targetconfig import ConfigStack
from numba.core.typing.templates import _OverloadFunctionTemplate
from numba.extending import models, register_model

# An implementation that asks for any other option is left to numba.
_CALLEE_OPTIONS = {"nopython", "no_cpython_wrapper", "no_cfunc_wrapper", "_nrt", "forceinline"}


class _MemoizedFunction(types.Function):
    """One of numba's built-in functions or operators."""

    def __init__(self, templates: Any, context: Any) -> None:
        super().__init__(templates)
        self._context = context  # numba's own, under which it files what it has compiled
        self._answers: dict[Any, Any] = {}

    def get_call_type(self, _: Any, args: Any, keywords: Any) -> Any:
        # An implementation inherits these flags from the function that is being compiled.
        flags = ConfigStack.top_or_none()
        inherited = flags and (flags.nrt, flags.error_model, bool(flags.fastmath))
        call = inherited, tuple(args), tuple(dict(keywords).items())
        if (answer := self._answers.get(call)) is None:
            signature = super().get_call_type(self._context, args, keywords)
            answer = self._answers[call] = signature, self.get_impl_key(signature)
        signature, implementation = answer
        self._impl_keys[signature.args] = implementation  # numba keeps only that of the last call
        return signature


register_model(_MemoizedFunction)(models.OpaqueModel)


class TypingContext(typing.Context):
    """A view of numba's context, which shares its tables.

    ``callee_class`` compiles the functions that numba implements in Python, such as ``np.empty``.
    """

    def __init__(self, original: Any, callee_class: Callable[..., Any]) -> None:
        self.__dict__ = vars(original).copy()
        self._original, self._callee_class = original, callee_class
        self._memoized = cache(self._memoize)

    def refresh(self) -> None:
        self._original.refresh()

    def install_registry(self, *args: Any, **keywords: Any) -> None:
        self._original.install_registry(*args, **keywords)

    def resolve_value_type(self, value: Any) -> Any:
        # For an operator, numba would first raise and catch an error.
        found = self._lookup_global(value) if isinstance(value, BuiltinFunctionType) else None
        if found is None:
            found = super().resolve_value_type(value)
        return self._memoized(found) if type(found) is types.Function else found

    def _resolve_user_function_type(self, function: Any, args: Any, keywords: Any) -> Any:
        found = self._lookup_global(function)
        if type(found) is types.Function:
            function = self._memoized(found)
        if isinstance(function, _MemoizedFunction):
            return function.get_call_type(self, args, keywords)
        return super()._resolve_user_function_type(function, args, keywords)

    def _memoize(self, function: Any) -> _MemoizedFunction:
        templates = [_as_callee(one, self._callee_class) for one in function.templates]
        return _MemoizedFunction(templates, self._original)


@cache
def _as_callee(template: Any, callee_class: Callable[..., Any]) -> Any:
    """The template, or a subclass whose implementations get no machine code of their own."""
    if not issubclass(template, _OverloadFunctionTemplate):
        return template
    if template.key is template._overload_func:  # a method, which numba's own context compiles
        return template
    if not template._inline.is_never_inline or set(template._jit_options) - _CALLEE_OPTIONS:
        return template

    def decorator(**options: object) -> Callable[..., Any]:
        return partial(callee_class, options={"nopython": True, "forceinline": False} | options)

    members: dict[str, Any] = {"_impl_cache": {}, "_compiled_overloads": {}}
    members["_get_jit_decorator"] = lambda _: decorator
    return type(template)(template.__name__, (template,), members)
