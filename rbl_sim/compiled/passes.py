"""Compiler passes that compute the same as numba's, and leave out work that has no effect."""

from typing import Any

import numpy as np
from numba.core import ir, lowering, typed_passes, types
from numba.core.compiler_machinery import register_pass


@register_pass(mutates_CFG=True, analysis_only=False)
class FuseArrayExpressions(typed_passes.NopythonRewrites):
    """numba's pass analyses the whole function twice, even if it has no array expression."""

    _name = "rbl_sim_fuse_array_expressions"

    def run_pass(self, state: Any) -> bool:
        for call, signature in state.calltypes.items():
            if not isinstance(call, ir.Expr) or signature is None:
                continue
            if isinstance(signature.return_type, types.Array) and _is_elementwise(call, state):
                return bool(super().run_pass(state))
        return False


def _is_elementwise(call: Any, state: Any) -> bool:
    if call.op == "call":
        return isinstance(getattr(state.typemap[call.func.name], "typing_key", None), np.ufunc)
    return call.op in ("unary", "binop")


class _Lower(lowering.Lower):
    def delvar(self, name: str) -> None:
        """Deleting a variable matters only if that releases a reference."""
        model = self.context.data_model_manager[self.typeof(name)]
        if self.context.enable_nrt and model.contains_nrt_meminfo():
            super().delvar(name)

    def lower_binop(self, result_type: Any, expression: Any, operator: Any) -> Any:
        """numba would raise and catch four errors to learn that neither operand is static."""
        if expression.static_lhs is not ir.UNDEFINED or expression.static_rhs is not ir.UNDEFINED:
            return super().lower_binop(result_type, expression, operator)
        context, signature = self.context, self.fndesc.calltypes[expression]
        operands = tuple(map(self._cast_var, (expression.lhs, expression.rhs), signature.args))
        function = context.typing_context.resolve_value_type(operator)
        exact = function.get_call_type(context.typing_context, signature.args, {})
        result = context.get_function(function, exact)(self.builder, operands)
        return context.cast(self.builder, result, signature.return_type, result_type)


@register_pass(mutates_CFG=True, analysis_only=False)
class GenerateCode(typed_passes.NativeLowering):
    """Translates a typed function to LLVM code."""

    _name = "rbl_sim_generate_code"
    lowering_class = _Lower


REPLACEMENTS = {
    typed_passes.NopythonRewrites: FuseArrayExpressions,
    typed_passes.NativeLowering: GenerateCode,
}
