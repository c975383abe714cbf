"""Work that numba's compiler repeats or never uses. Leaving it out changes none of the code."""

import gc
from collections.abc import Callable
from contextlib import ExitStack
from types import BuiltinFunctionType
from typing import Any

from numba.core import base, ir, lowering, postproc, transforms, types, typing
from numba.core.targetconfig import ConfigStack

_resolve_call = types.Function.get_call_type
_resolve_value = typing.BaseContext.resolve_value_type
_post_process = postproc.PostProcessor.run
_size_of = base.BaseContext.get_abi_sizeof
_literal = lowering._lit_or_omitted
_known: dict[Any, Any] = {}


def _resolve_call_once(function: Any, context: Any, args: Any, keywords: Any) -> Any:
    """numba tries all its templates anew for each ``+`` or ``[]``, and does so several times."""
    flags = ConfigStack.top_or_none()
    if keywords or flags is None or flags.fastmath:
        return _resolve_call(function, context, args, keywords)
    key = id(function), flags.nrt, flags.error_model, *args
    if (found := _known.get(key)) is None:
        signature = _resolve_call(function, context, args, keywords)
        found = _known[key] = signature, function.get_impl_key(signature), function
    function._impl_keys[found[0].args] = found[1]
    return found[0]


def _resolve_value_once(context: Any, value: Any) -> Any:
    """For operators and the like, numba first fails to find a type in another way."""
    if isinstance(value, BuiltinFunctionType) and (found := context._lookup_global(value)):
        return found
    return _resolve_value(context, value)


def _type_of_constant(value: Any) -> Any:
    """For each operand that is no constant, numba would make and catch an error."""
    return types.Omitted(value) if value is ir.UNDEFINED else _literal(value)


def _size_once(context: Any, kind: Any) -> Any:
    if (name := str(kind)) not in _known:
        _known[name] = _size_of(context, kind)
    return _known[name]


def _post_process_lazily(self: Any, emit_dels: bool = False, **options: Any) -> None:
    """numba works out each variable's lifetime after nearly every pass, and needs it twice."""
    code = self.func_ir
    if emit_dels or code.is_generator:
        _post_process(self, emit_dels, **options)
    else:
        code.blocks = transforms.canonicalize_cfg(code.blocks)
        code.variable_lifetime, code.generator_info = postproc.VariableLifetime(code.blocks), None


_SHORTCUTS = (
    (types.Function, "get_call_type", _resolve_call_once),
    (typing.BaseContext, "resolve_value_type", _resolve_value_once),
    (base.BaseContext, "get_abi_sizeof", _size_once),
    (postproc.PostProcessor, "run", _post_process_lazily),
    (lowering, "_lit_or_omitted", _type_of_constant),
)


def with_shortcuts(action: Callable[[], Any], *others: tuple[Any, str, Any]) -> Any:
    """Run ``action`` with these attributes of numba replaced, and then put them back.

    Call it under numba's compiler lock, so that no other code is compiled meanwhile.
    """
    with ExitStack() as stack:
        for owner, name, replacement in (*_SHORTCUTS, *others):
            stack.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, replacement)
        if gc.isenabled():  # nearly all that the compiler makes stays alive
            stack.callback(gc.enable)
            gc.disable()
        return action()


# CPython maps and unmaps 16 kB whenever its stack of frames crosses the end of a block, which the
# compiler's deep calls do all the time. A frame this large gets a block with room for them all.
with_shortcuts.__code__ = with_shortcuts.__code__.replace(co_stacksize=2**16)
