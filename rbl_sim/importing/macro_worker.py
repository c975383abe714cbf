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

from rbl_sim.errors import InputError, unknown
from rbl_sim.formats.ros_paths import ResourceFinder
from rbl_sim.formats.text import read_text
from rbl_sim.formats.xml import parse_xml, read_xml

_MEMORY, _CPU_SECONDS = 2 << 30, 30
_INTERNAL = re.compile(r"_|(gi|ag|cr|tb|co)_|f_(back|builtins|code|globals|locals)|mro$")
_FOR_GAZEBO = re.compile(r"gazebo|transmission|\.trans\b|ros2?_control|materials?\b", re.IGNORECASE)
_PACKAGE_NAME = re.compile(r"(?:\$\(find\s+|package://)([\w.-]+)\s*[)/]")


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


class _Expansion:
    """One run of xacro, which reads its files and finds its packages through this object.

    A missing include is read as an empty file. xacro then fails if one of its macros or properties
    is used, and a joint is left without a link if one of its links is used.
    """

    def __init__(self, source: Path, roots: list[Path]) -> None:
        self.source = source
        self.warnings: list[str] = []
        self.finder = ResourceFinder(source.parent, roots, self.warnings.append)
        self.missing_includes: list[str] = []
        self._texts: list[str] = []
        self._paths: set[Path] = set()  # of the files read, which are no other package's
        self._glob = xacro.get_include_files

    def run(self, arguments: dict[str, str]) -> str:
        """The URDF."""
        xacro.parse, xacro.get_include_files = self._parse, self._include_files
        xacro.open = self._open  # for load_yaml
        substitution_args._eval_find = substitution_args._eval_dict["find"] = self._find
        xacro.substitution_args_context["filename"] = str(self.source)
        robot = xacro.process_file(str(self.source), mappings=dict(arguments)).documentElement
        absent = re.escape(str(Path(self.source.anchor, "package:"))) + r"[/\\]"
        urdf = re.sub(f"(?:file://)?{absent}", "package://", robot.toxml())
        if self.missing_includes:
            _check_links(parse_xml(urdf, str(self.source)))
        pattern = r"""(?:<xacro:arg [^>]*name="|\barg[ (]+['"]?)([\w./-]+)"""
        known = set(re.findall(pattern, "".join(self._texts)))
        for name in arguments.keys() - known:
            raise InputError("--arg: " + unknown("argument", name, known))
        for name in self.missing_includes:
            self.warnings.append(
                f"cannot find the include {name}; by its name it holds no part"
                if _FOR_GAZEBO.search(Path(name).name)
                else f"cannot find the include {name}, and nothing uses it, so it is skipped. "
                "If it adds links by itself, the body lacks them"
            )
        return urdf

    def missing_files_message(self) -> str:
        """After a failure: the missing includes, and the missing packages of all files."""
        if not self.missing_includes and not self.finder.missing_packages:
            return ""
        self._find_packages_in(self.source, set())
        includes = ", ".join(self.missing_includes)
        sentences = (
            includes and f"Includes not found: {includes}",
            self.finder.missing_packages_message(),
        )
        return "".join(f". {sentence}" for sentence in sentences if sentence)

    def _find_packages_in(self, path: Path, visited: set[Path]) -> None:
        """Look for each package that a file or its includes name, without expanding them."""
        visited.add(path.resolve())
        with suppress(InputError):
            for element in read_xml(path).iter():
                for name in _PACKAGE_NAME.findall(" ".join(element.attrib.values())):
                    if not self.finder.package(name):
                        self.finder.missing_packages.add(name)
                if element.tag == "xacro:include":
                    name = element.get("filename", "")
                    included = self.finder.file(
                        name if "$(find" in name else str(path.parent / name)
                    )
                    if included and included.resolve() not in visited:
                        self._find_packages_in(included, visited)

    def _find(self, package: str) -> str:
        """A package that is absent matters only once a file is read from it."""
        return str(self.finder.package(package) or Path(self.source.anchor, "package:", package))

    def _include_files(self, pattern: str, symbols: Any) -> list[str]:
        """xacro would say nothing of a wildcard that matches no file."""
        return list(self._glob(pattern, symbols)) or [xacro.eval_text(pattern, symbols)]

    def _open(self, filename: str) -> StringIO:
        name = _as_uri(filename)
        return StringIO(read_text(self.finder.file(name) or Path(name)))

    def _parse(self, _: object, filename: str) -> Any:
        name = _as_uri(filename)
        path = self.finder.file(name, never_guess=self._paths)
        if path is None:
            self.missing_includes += [name] * (name not in self.missing_includes)
            return expatbuilder.parseString("<robot/>", namespaces=False)
        self._paths.add(path.resolve())
        self._texts.append(ElementTree.tostring(read_xml(path), "unicode"))
        return expatbuilder.parseString(self._texts[-1], namespaces=False)


def _as_uri(filename: str) -> str:
    """Turn the placeholder path of a missing package back into ``package://``."""
    return re.sub(r"^.*[/\\]package:[/\\]", "package://", filename)


def _check_links(robot: ElementTree.Element) -> None:
    links = {link.get("name") for link in robot.iterfind("link")}
    if not links:
        raise InputError("the robot has no link")
    for end in (*robot.iterfind("joint/parent"), *robot.iterfind("joint/child")):
        if end.get("link") not in links:
            raise InputError(f"a joint needs the link '{end.get('link')}', which is not defined")


def main() -> None:
    source, roots, arguments = json.load(sys.stdin)
    _restrict()
    expansion = _Expansion(Path(source), [Path(root) for root in roots])
    answer: dict[str, Any] = {"warnings": expansion.warnings}
    try:
        with redirect_stdout(sys.stderr):
            answer["urdf"] = expansion.run(arguments)
        answer["missing_packages"] = sorted(expansion.finder.missing_packages)
    except Exception as error:  # an expression can raise anything
        problem = " ".join(str(error).split())[:500] or type(error).__name__
        if "Undefined substitution argument" in problem:
            problem += "; give it with --arg NAME=VALUE"
        inner = (xacro.filestack or [source])[-1]
        problem += "" if inner == source else f" (in {inner})"
        answer["error"] = problem + expansion.missing_files_message()
    json.dump(answer, sys.stdout)


if __name__ == "__main__":
    main()
