"""Compile a function that a kernel calls only as far as the kernel needs it.

numba treats each function as a program: it wraps it for Python and for C, optimises it together
with all that it calls, and generates machine code. Every caller then does the same work again on
its own copy. A *callee* stops at simplified LLVM code. Only the kernel that Python calls is
optimised as a whole and becomes machine code.
"""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from typing import Any

from llvmlite import binding as llvm
from numba.core import caching, codegen, compiler, errors, types, untyped_passes
from numba.core.registry import CPUDispatcher

from rbl_sim.compiled.passes import REPLACEMENTS
from rbl_sim.compiled.type_inference import TypingContext

CALLEE_PREFIX = "callee-"  # of the names of its files in the cache
_NO_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Simplify each function by itself, at level 1. The kernel's final pass is at level 3."""
        module.data_layout = self._codegen._data_layout
        options = llvm.create_pipeline_tuning_options(speed_level=1)
        for function in module.functions:
            if not function.is_declaration:
                builder = llvm.create_pass_builder(self._codegen._tm, options)
                builder.getFunctionPassManager().run(function, builder)


class _KernelLibrary(_Library):
    def _get_module_for_linking(self) -> Any:
        """Nothing links to a kernel. Its cache file needs only the names, and loads sooner so."""
        stubs = (
            f'define void @"{one.name}"() {{ ret void }}' for one in self.get_defined_functions()
        )
        return llvm.parse_assembly("\n".join(stubs))


class _CalleeLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """This is left to the kernel."""

    def _finalize_final_module(self) -> None:
        """Finish without machine code."""
        self._finalize_dynamic_globals()
        self._finalized = True


class KernelCompiler(compiler.Compiler):
    """numba's pipeline for a kernel that Python calls."""

    library_class: type[_Library] = _KernelLibrary

    def define_pipelines(self) -> Any:
        """Leave out the passes that would analyse the function only to find nothing to do."""
        (pipeline,) = super().define_pipelines()
        code, passes = self.state.func_id.code, pipeline.passes
        has_closure = any(map(inspect.iscode, code.co_consts))
        if not has_closure and "array" not in code.co_names:  # it also rewrites np.array([...])
            passes = [step for step in passes if step[0] is not untyped_passes.InlineClosureLikes]
        pipeline.passes = [(REPLACEMENTS.get(step, step), text) for step, text in passes]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        state = self.state
        # The target context is this compilation's own copy.
        state.typingctx = state.targetctx.typing_context = _typing_context(state.typingctx)
        state.library = self.library_class(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        return super().compile_extra(function)


class _CalleeCompiler(KernelCompiler):
    library_class = _CalleeLibrary

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.flags.no_compile = True
        result = super().compile_extra(function)
        result.library.finalize()
        result = result._replace(entry_point=_EntryPoint())
        result.target_context.insert_user_function(
            result.entry_point, result.fndesc, [result.library]
        )
        return result


class _EntryPoint:
    """Takes the place of the machine code, by which numba identifies a compiled signature."""


class _BaseCallee(CPUDispatcher):
    """A function as compiled code calls it. Python cannot call this object."""

    def __init__(self, function: Callable[..., Any], options: Mapping[str, object]) -> None:
        options = {**options, **_NO_WRAPPERS}
        super().__init__(function, targetoptions=options, pipeline_class=_CalleeCompiler)

    def add_overload(self, result: Any) -> None:
        self.overloads[tuple(result.signature.args)] = result


@cache
def _typing_context(original: Any) -> TypingContext:
    return TypingContext(original, _BaseCallee)


class Callee(_BaseCallee):
    """A callee of this package, which is compiled once for all constant arguments."""

    def get_call_template(self, args: Any, keywords: Any) -> Any:
        """numba would compile the function again for each value of a constant argument."""
        general = tuple(map(types.unliteral, args))
        if general != tuple(args):
            with suppress(errors.TypingError):  # it needs the value, to index a mixed tuple say
                return super().get_call_template(general, keywords)
        return super().get_call_template(args, keywords)


class _CalleeFormat(caching.CompileResultCacheImpl):
    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return CALLEE_PREFIX + str(super().get_filename_base(fullname, abiflags))

    def reduce(self, result: Any) -> Any:
        description, library = result.fndesc, result.library
        description.typemap = description.calltypes = None  # these cannot always be pickled
        fields = {
            "fndesc": description,
            "signature": result.signature,
            "referenced_envs": tuple(result._find_referenced_environments()),
        }
        return library.name, library._final_module.as_bitcode(), fields

    def rebuild(self, context: Any, saved: Any) -> Any:
        name, bitcode, fields = saved
        library = _CalleeLibrary(context.codegen(), name)
        library._final_module = llvm.parse_bitcode(bitcode)
        library._finalize_final_module()
        return compiler.compile_result(
            target_context=context,
            entry_point=_EntryPoint(),
            library=library,
            objectmode=False,
            lifted=(),
            **fields,
        )


class CalleeFiles(caching.FunctionCache):
    """numba's cache files, with a callee's LLVM code in place of machine code."""

    _impl_class = _CalleeFormat
