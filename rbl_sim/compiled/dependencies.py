"""Find the source files on which a module's compiled code depends, and hash them."""

import ast
import hashlib
import re
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

_ROOT = Path(__file__).parents[2]
_FIRST_DEFINITION = re.compile(r"\n(?:def |class |@)")


@cache
def digest(module: str) -> str:
    """A short hash that changes when the module, or any module that it imports, changes."""
    return hashlib.sha256(repr(sorted(sources(module).items())).encode()).hexdigest()[:10]


def sources(module: str) -> dict[str, bytes]:
    """The hashes of a module and of all that it imports from rbl_sim, directly or not, by name.

    ``rbl_sim.config`` is left out: kernels get settings as arguments, and must not read its
    constants.
    """
    hashes: dict[str, bytes] = {}
    pending = [module]
    while pending:
        if (name := pending.pop()) not in hashes:
            hashes[name], imported = _hash_and_imports(name)
            pending += imported
    return hashes


def imported_modules(nodes: Iterable[ast.AST], package: str) -> Iterator[str]:
    """The modules from which these statements of a module in ``package`` take global names.

    Imports inside functions or under ``if TYPE_CHECKING`` bind no name that a kernel can read.
    """
    for node in nodes:
        match node:
            case ast.Import():
                yield from (alias.name for alias in node.names)
            case ast.ImportFrom():
                parent = resolve_name("." * node.level + (node.module or ""), package)
                for alias in node.names:
                    submodule = f"{parent}.{alias.name}"
                    yield submodule if _is_package(parent) and _file(submodule) else parent
            case ast.If(test=ast.Name(id="TYPE_CHECKING")):
                yield from imported_modules(node.orelse, package)
            case ast.If() | ast.Try() | ast.ExceptHandler() | ast.With():
                yield from imported_modules(ast.iter_child_nodes(node), package)


@cache
def _hash_and_imports(module: str) -> tuple[bytes, set[str]]:
    path = _file(module)
    text = path.read_text(encoding="utf-8") if path else ""
    package = module if _is_package(module) else module.rpartition(".")[0]
    imported = {
        name
        for name in imported_modules(_parse_header(text).body, package)
        if _file(name) and not f"{name}.".startswith("rbl_sim.config.")
    }
    return hashlib.sha256(text.encode()).digest(), imported


def _parse_header(text: str) -> ast.Module:
    """Parse up to the first function or class, because whole files would slow down every start.

    A test checks that no module imports from rbl_sim at the top level after that point.
    """
    try:
        return ast.parse(_FIRST_DEFINITION.split(text, maxsplit=1)[0])
    except SyntaxError:  # the match was inside a string
        return ast.parse(text)


@cache
def _file(module: str) -> Path | None:
    """The source file of a module or package of rbl_sim, and None for any other name."""
    if module.partition(".")[0] != "rbl_sim":
        return None
    stem = _ROOT.joinpath(*module.split("."))
    return next(filter(Path.is_file, (stem.with_suffix(".py"), stem / "__init__.py")), None)


@cache
def _is_package(module: str) -> bool:
    path = _file(module)
    return path is not None and path.name == "__init__.py"
