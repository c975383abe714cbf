"""A shorter way through numba's compiler, for the version of numba that it is tested with.

numba optimises every helper, gives it two wrappers and machine code, and does that again within
each caller and for each constant argument. Here a function is only translated to LLVM's language,
once for each set of plain types. A kernel that Python calls is then optimised with all that it
calls, in one go. The results are the same, as neither way may reorder arithmetic.
"""

from collections.abc import Callable
from copy import copy
from functools import cached_property, partial
from typing import Any

from numba.core import codegen, compiler, errors, types
from numba.core.environment import Environment
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.typing.templates import _OverloadFunctionTemplate

from rbl_sim.compiled.shortcuts import with_shortcuts

_Function = Callable[..., Any]
_OPTIONS = {"nopython": True, "error_model": "numpy"}


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """As numba does, but that builds a pipeline even for each mere declaration."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _PartLibrary(_Library):
    """Code that is only ever linked into other code. What it calls is gathered only then."""

    def finalize(self) -> None:
        self._finalized = True
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == codegen.ll.Linkage.external:
                function.linkage = "linkonce_odr"  # it may be dropped, or met more than once

    def _get_module_for_linking(self) -> Any:
        _, *callees = reversed(_callees_first(self, {}))  # the linker drops what has no caller yet
        module = self._final_module.clone()
        for callee in callees:
            is_part = isinstance(callee, _PartLibrary)
            code = callee._final_module if is_part else callee._get_module_for_linking()
            module.link_in(code, preserve=True)
        return module


class _KernelLibrary(_Library):
    """Code that is never linked into other code, so its cache needs only the machine code."""

    entry = ""  # the name of the wrapper for Python

    def _get_module_for_linking(self) -> Any:
        return codegen.ll.parse_assembly(f'define void @"{self.entry}"() {{ ret void }}')


def _callees_first(library: Any, found: dict[Any, None]) -> dict[Any, None]:
    if library not in found:
        for callee in library._linking_libraries if isinstance(library, _PartLibrary) else ():
            _callees_first(callee, found)
        found[library] = None
    return found


class _PartCompiler(compiler.Compiler):
    def compile_extra(self, function: _Function) -> Any:
        state = self.state
        state.flags.no_compile = True
        state.flags.no_cpython_wrapper = state.flags.no_cfunc_wrapper = True
        state.library = _PartLibrary(state.targetctx.codegen(), function.__qualname__)
        result = super().compile_extra(function)
        key = object()  # stands for the machine code, in numba's table of what can be called
        state.targetctx.insert_user_function(key, result.fndesc, [result.library])
        return result._replace(entry_point=key, type_annotation=None)


class _Part(CPUDispatcher):
    """A function as other compiled code sees it. Python cannot call it."""

    def __init__(self, function: _Function, options: dict[str, Any]) -> None:
        options = {"forceinline": False} | options | {"nopython": True}
        super().__init__(function, targetoptions=options, pipeline_class=_PartCompiler)

    def add_overload(self, result: Any) -> None:
        self.overloads[tuple(result.signature.args)] = result


def _jit(_template: Any) -> Any:
    """Stands for ``jit`` where numba compiles functions of its own, such as ``min``."""
    return lambda **options: partial(_Part, options=options)


class _OwnPart(_Part):
    """One of this package's, which serves all constants of a type alike."""

    def __init__(self, function: _Function, counted: bool, pasted: bool = False) -> None:
        super().__init__(function, _OPTIONS | {"_nrt": counted, "forceinline": pasted})

    def get_call_template(self, args: Any, keywords: Any) -> Any:
        plain = {name: types.unliteral(value) for name, value in dict(keywords).items()}
        try:
            return super().get_call_template(tuple(map(types.unliteral, args)), plain)
        except errors.TypingError:  # it may need the constant, to index a tuple of mixed types
            return super().get_call_template(args, keywords)

    def add_overload(self, result: Any) -> None:
        returned = result.target_context.data_model_manager[result.signature.return_type]
        if self.targetoptions["forceinline"] and returned.contains_nrt_meminfo():
            raise TypeError(f"{self.__name__} returns an array, so it must be @compiled")
        super().add_overload(result)


def subroutine(function: Any) -> _Function:
    """Let compiled code call this function, which stays as it is for Python."""
    function.part = _OwnPart(function, counted=False)  # numba's type refers to it only weakly
    function._numba_type_ = function.part._numba_type_
    return function


class _KernelCompiler:
    """Gives a part its wrapper for Python, optimises the whole, and makes machine code."""

    def __init__(self, kernel: "Kernel", *state: Any) -> None:
        self._part, self._args = kernel.part, tuple(state[3])

    def compile_extra(self, _: _Function) -> Any:
        return with_shortcuts(
            self._compile, (_OverloadFunctionTemplate, "_get_jit_decorator", _jit)
        )

    def _compile(self) -> Any:
        self._part.compile(self._args)
        part = self._part.overloads[self._args]
        context = cpu_target.target_context.subtarget(enable_nrt=True)
        library = _KernelLibrary(context.codegen(), part.library.name)
        library.entry = part.fndesc.llvm_cpython_wrapper_name
        library.enable_object_caching()
        library.add_linking_library(part.library)
        # The wrapper keeps Python objects in an environment. Those go by name, and other kernels
        # are cached with the part's own, which lacks them.
        description = copy(part.fndesc)
        description.env_name += "wrapper"
        own = Environment.from_fndesc(description)
        with context.push_code_library(library):
            context.create_cpython_wrapper(library, description, own, part.call_helper)
        entry = context.get_executable(library, description, own)
        result = part._replace(
            library=library, fndesc=description, environment=own, entry_point=entry, metadata={}
        )
        for environment in result._find_referenced_environments():
            library.codegen.set_env(environment.env_name, environment)
        return result


class Kernel(CPUDispatcher):
    """A function that both Python and compiled code can call."""

    def __init__(self, function: _Function, pasted: bool = False) -> None:
        self._pasted = pasted
        pipeline = partial(_KernelCompiler, self)
        super().__init__(function, targetoptions=dict(_OPTIONS), pipeline_class=pipeline)

    @cached_property
    def part(self) -> _OwnPart:
        return _OwnPart(self.py_func, counted=not self._pasted, pasted=self._pasted)

    @property
    def _numba_type_(self) -> Any:
        return self.part._numba_type_

    def __reduce__(self) -> str:
        """It is pickled by name, as a plain function is."""
        return str(self.__name__)
