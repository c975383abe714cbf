"""A compiler pipeline that avoids repeated work, for the version of numba that it is tested with.

numba optimises every function, generates two wrappers and machine code for it, and repeats that
within each caller and for each constant argument. Here a function is only lowered to LLVM IR, once
for each signature. A kernel that Python calls is then optimised once, together with its callees.
The results are the same, because neither pipeline may reorder floating-point arithmetic.
"""

from collections.abc import Callable
from copy import copy
from functools import cached_property, partial
from typing import Any

from numba.core import codegen, compiler, errors, types
from numba.core.environment import Environment
from numba.core.registry import CPUDispatcher, cpu_target

_Function = Callable[..., Any]
_OPTIONS = {"nopython": True, "error_model": "numpy"}


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Like numba's method, but without building a pass manager for each declaration."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _CalleeLibrary(_Library):
    """Code that is only ever linked into other code. Its own callees are linked at that time."""

    def finalize(self) -> None:
        self._finalized = True
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == codegen.ll.Linkage.external:
                function.linkage = "linkonce_odr"  # it may be dropped, or linked more than once

    def _get_module_for_linking(self) -> Any:
        _, *callees = reversed(_callees_first(self, {}))  # the linker drops what has no caller yet
        module = self._final_module.clone()
        for callee in callees:
            is_ours = isinstance(callee, _CalleeLibrary)
            code = callee._final_module if is_ours else callee._get_module_for_linking()
            module.link_in(code, preserve=True)
        return module


class _KernelLibrary(_Library):
    """Code that is never linked into other code, so its cache needs only the machine code."""

    entry = ""  # the name of the wrapper for Python

    def _get_module_for_linking(self) -> Any:
        return codegen.ll.parse_assembly(f'define void @"{self.entry}"() {{ ret void }}')


def _callees_first(library: Any, found: dict[Any, None]) -> dict[Any, None]:
    if library not in found:
        for callee in library._linking_libraries if isinstance(library, _CalleeLibrary) else ():
            _callees_first(callee, found)
        found[library] = None
    return found


class _CalleeCompiler(compiler.Compiler):
    def compile_extra(self, function: _Function) -> Any:
        state = self.state
        state.flags.no_compile = True
        state.flags.no_cpython_wrapper = state.flags.no_cfunc_wrapper = True
        state.library = _CalleeLibrary(state.targetctx.codegen(), function.__qualname__)
        result = super().compile_extra(function)
        key = object()  # replaces the machine code in numba's table of what can be called
        state.targetctx.insert_user_function(key, result.fndesc, [result.library])
        return result._replace(entry_point=key, type_annotation=None)


class _Callee(CPUDispatcher):
    """A function as other compiled code sees it. Python cannot call it."""

    def __init__(self, function: _Function, refcounted: bool, inline: bool = False) -> None:
        options = _OPTIONS | {"_nrt": refcounted, "forceinline": inline}
        super().__init__(function, targetoptions=options, pipeline_class=_CalleeCompiler)

    def get_call_template(self, args: Any, keywords: Any) -> Any:
        """Compile once for each type of argument, not once for each constant value."""
        plain = {name: types.unliteral(value) for name, value in dict(keywords).items()}
        try:
            return super().get_call_template(tuple(map(types.unliteral, args)), plain)
        except errors.TypingError:  # it may need the constant, to index a tuple of mixed types
            return super().get_call_template(args, keywords)

    def add_overload(self, result: Any) -> None:
        returned = result.target_context.data_model_manager[result.signature.return_type]
        if self.targetoptions["forceinline"] and returned.contains_nrt_meminfo():
            raise TypeError(f"{self.__name__} returns an array, so it must be @compiled")
        self.overloads[tuple(result.signature.args)] = result


def subroutine(function: Any) -> _Function:
    """Let compiled code call this function, which stays as it is for Python."""
    function.callee = _Callee(function, refcounted=False)  # numba's type refers to it only weakly
    function._numba_type_ = function.callee._numba_type_
    return function


class _KernelCompiler:
    """Adds the wrapper for Python, optimises the linked code, and generates machine code."""

    def __init__(self, kernel: "Kernel", *state: Any) -> None:
        self._callee, self._args = kernel.callee, tuple(state[3])

    def compile_extra(self, _: _Function) -> Any:
        self._callee.compile(self._args)
        callee = self._callee.overloads[self._args]
        context = cpu_target.target_context.subtarget(enable_nrt=True)
        library = _KernelLibrary(context.codegen(), callee.library.name)
        library.entry = callee.fndesc.llvm_cpython_wrapper_name
        library.enable_object_caching()
        library.add_linking_library(callee.library)
        # The wrapper keeps Python objects in an environment. Environments are found by name, and
        # other kernels are cached with the callee's environment, which lacks these objects.
        description = copy(callee.fndesc)
        description.env_name += "wrapper"
        wrapper_environment = Environment.from_fndesc(description)
        with context.push_code_library(library):
            context.create_cpython_wrapper(
                library, description, wrapper_environment, callee.call_helper
            )
        entry = context.get_executable(library, description, wrapper_environment)
        result = callee._replace(
            library=library,
            fndesc=description,
            environment=wrapper_environment,
            entry_point=entry,
            metadata={},
        )
        for environment in result._find_referenced_environments():
            library.codegen.set_env(environment.env_name, environment)
        return result


class Kernel(CPUDispatcher):
    """A function that both Python and compiled code can call."""

    def __init__(self, function: _Function, inline: bool = False) -> None:
        self._inline = inline
        pipeline = partial(_KernelCompiler, self)
        super().__init__(function, targetoptions=dict(_OPTIONS), pipeline_class=pipeline)

    @cached_property
    def callee(self) -> _Callee:
        return _Callee(self.py_func, refcounted=not self._inline, inline=self._inline)

    @property
    def _numba_type_(self) -> Any:
        return self.callee._numba_type_

    def __reduce__(self) -> str:
        """A kernel is pickled by name, as a plain function is."""
        return str(self.__name__)
