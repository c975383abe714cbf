"""A kernel's cache is renewed when anything that it reads changes."""

import ast
from pathlib import Path

import rbl_sim
from rbl_sim.compiled import sources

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
