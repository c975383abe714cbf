"""Expand one xacro file: a job comes as JSON on standard input, and its answer goes out as JSON.

xacro's expressions are Python. Here they may calculate, but not reach into Python's own objects.
"""

import ast
import json
import re
import sys
from contextlib import redirect_stdout, suppress
from io import StringIO
from pathlib import Path
from typing import Any
from xml.dom import expatbuilder
from xml.etree import ElementTree

import xacro
from xacro import substitution_args

from rbl_sim.config.decoding import read_text
from rbl_sim.config.markup import read_xml
from rbl_sim.config.ros_paths import find_resource, packages
from rbl_sim.errors import InputError, unknown

_MEMORY, _CPU_SECONDS = 2 << 30, 30
_INTERNAL = re.compile(r"_|(gi|ag|cr|tb|co)_|f_(back|builtins|code|globals|locals)|mro$")
_FOR_GAZEBO = re.compile(r"gazebo|transmission|\.trans\b|ros2?_control|materials?\b", re.IGNORECASE)


def _check(expression: str) -> None:
    for node in ast.walk(ast.parse(expression.strip(), mode="eval")):
        is_internal = isinstance(node, ast.Attribute) and _INTERNAL.match(node.attr)
        if is_internal or (isinstance(node, ast.Name) and node.id.startswith("__")):
            raise InputError("an expression may calculate, but not use Python's internals")


def _restrict() -> None:
    evaluate, substitute = xacro.safe_eval, substitution_args._eval

    def checked_eval(expression: str, *symbols: Any) -> Any:
        _check(expression)
        return evaluate(expression, *symbols)

    def checked_substitute(expression: str, context: Any) -> Any:
        _check(expression)
        return substitute(expression, context)

    xacro.safe_eval, substitution_args._eval = checked_eval, checked_substitute
    for name in ("vars", "type"):
        dict.pop(xacro._global_symbols["python"], name, None)
    for name in [name for name in substitution_args._eval_dict if name.startswith("_")]:
        del substitution_args._eval_dict[name]
    substitution_args._eval_dict |= {one.__name__: one for one in (list, dict, str, float, int)}
    with suppress(ImportError, ValueError, OSError):  # not every system has these limits
        import resource

        resource.setrlimit(resource.RLIMIT_CPU, (_CPU_SECONDS, _CPU_SECONDS))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))


def expand(source: Path, roots: list[Path], arguments: dict[str, str]) -> dict[str, Any]:
    warnings: list[str] = []
    texts: list[str] = []

    def find(package: str) -> str:
        """A package that is absent matters only once a file is read from it."""
        found = next(packages(package, source.parent, roots), None)
        return str(found or Path(source.anchor, "package:", package))

    def locate(name: str) -> tuple[Path | None, str]:
        name = re.sub(r"^.*[/\\]package:[/\\]", "package://", name)
        return find_resource(name, source.parent, roots), name

    def parse(_: object, filename: str) -> Any:
        path, name = locate(filename)
        if path is None and _FOR_GAZEBO.search(Path(name).name):
            warnings.append(f"cannot find the include {name}; by its name it holds no part")
            return expatbuilder.parseString("<robot/>", namespaces=False)
        if path is None:
            problem = f"cannot find the include {name}; give its package with --package-path"
            raise xacro.XacroException(problem, exc=FileNotFoundError())  # it may be optional
        texts.append(ElementTree.tostring(read_xml(path), "unicode"))
        return expatbuilder.parseString(texts[-1], namespaces=False)

    xacro.parse = parse
    xacro.open = lambda name: StringIO(read_text(locate(name)[0] or Path(name)))  # for load_yaml
    substitution_args._eval_find = substitution_args._eval_dict["find"] = find
    xacro.substitution_args_context["filename"] = str(source)
    urdf = xacro.process_file(str(source), mappings=dict(arguments)).documentElement.toxml()
    known = set(
        re.findall(r"""(?:<xacro:arg [^>]*name="|\barg[ (]+['"]?)([\w./-]+)""", "".join(texts))
    )
    for name in arguments.keys() - known:
        raise InputError("--arg: " + unknown("argument", name, known))
    absent = re.escape(str(Path(source.anchor, "package:"))) + r"[/\\]"
    return {"urdf": re.sub(f"(?:file://)?{absent}", "package://", urdf), "warnings": warnings}


def main() -> None:
    source, roots, arguments = json.load(sys.stdin)
    _restrict()
    try:
        with redirect_stdout(sys.stderr):
            answer = expand(Path(source), [Path(root) for root in roots], arguments)
    except Exception as error:  # an expression can raise anything
        problem = " ".join(str(error).split())[:500] or type(error).__name__
        if "Undefined substitution argument" in problem:
            problem += "; give it with --arg NAME=VALUE"
        inner = (xacro.filestack or [source])[-1]
        answer = {"error": problem + ("" if inner == source else f" (in {inner})")}
    json.dump(answer, sys.stdout)


if __name__ == "__main__":
    main()
