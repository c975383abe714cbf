"""A kernel's cache is renewed when anything that it reads changes."""

import ast
from pathlib import Path

import pytest

import rbl_sim
from rbl_sim.compiled import dependencies
from rbl_sim.compiled.dependencies import imported_modules, sources

ROOT = Path(rbl_sim.__file__).parent.parent


def read_by_kernels(tree):
    for function in ast.walk(tree):
        marks = {getattr(one, "id", None) for one in getattr(function, "decorator_list", ())}
        if marks & {"compiled", "inlined", "subroutine"}:
            body = ast.walk(ast.Module(function.body, []))
            yield from (node.id for node in body if isinstance(node, ast.Name))


def test_the_digest_covers_every_module_that_a_kernel_reads():
    checked = 0
    for path in ROOT.glob("rbl_sim/**/*.py"):
        tree = ast.parse(path.read_text("utf-8"))
        module, read = (
            ".".join(path.relative_to(ROOT).with_suffix("").parts),
            {*read_by_kernels(tree)},
        )
        for node in ast.walk(tree) if read else ():
            if isinstance(node, ast.ImportFrom) and node.module.startswith("rbl_sim"):
                is_package = ROOT.joinpath(*node.module.split(".")).is_dir()
                for name in (one.name for one in node.names if (one.asname or one.name) in read):
                    home = f"{node.module}.{name}" if is_package else node.module
                    assert home in sources(module), f"{module} reads {name}"
                    checked += 1
    assert checked > 300


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("import rbl_sim.messages as m", "rbl_sim.messages"),
        ("from rbl_sim import messages", "rbl_sim.messages"),
        ("from ..messages import (\n    X,  # (m)\n    Y,\n)", "rbl_sim.messages"),
        ("from . import records", "rbl_sim.compiled.records"),
        ("from . import inlined", "rbl_sim.compiled"),
        ("try:\n    pass\nexcept OSError:\n    from .locks import a", "rbl_sim.compiled.locks"),
        ("if TYPE_CHECKING:\n    import a\nelse:\n    import rbl_sim.errors", "rbl_sim.errors"),
        ('"""A\nclass of text."""\nimport rbl_sim.errors', "rbl_sim.errors"),
    ],
)
def test_every_form_of_import_is_found(statement, expected):
    header = dependencies._parse_header(statement)
    assert set(imported_modules(header.body, "rbl_sim.compiled")) == {expected}


def test_no_module_has_a_global_import_after_its_header():
    for path in ROOT.glob("rbl_sim/**/*.py"):
        text, package = path.read_text("utf-8"), ".".join(path.relative_to(ROOT).parts[:-1])
        header, whole = dependencies._parse_header(text).body, ast.parse(text).body
        missed = {*imported_modules(whole, package)} - {*imported_modules(header, package)}
        assert not any(name.startswith("rbl_sim") for name in missed), path


def test_the_digest_covers_the_compiler_and_the_records():
    assert "rbl_sim.compiled.disk_cache" in sources("rbl_sim.compiled")
    assert sources("rbl_sim.compiled.records")["rbl_sim.compiled.records"] != sources("os")["os"]
