"""The manual's examples work, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

import rbl_sim

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(language, having):
    pattern = re.compile(rf"```{language}\n(.*?)```", re.DOTALL)
    pages = [page for page in PAGES if page.name != "tutorial.md"]  # it has a test of its own
    found = [block for page in pages for block in pattern.findall(page.read_text("utf-8"))]
    return [block for block in found if re.search(having, block, re.MULTILINE)]


@pytest.mark.parametrize("text", blocks("yaml", "^fleet:"), ids=lambda _: "")
def test_worlds_load(world, text):
    assert rbl_sim.load_scenario(world(text)).robots


@pytest.mark.parametrize("code", blocks("python", "^import rbl_sim$"), ids=lambda _: "")
def test_python_examples_run(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(code, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", one).replace(" ", "-") for one in headings]
