"""The manual's examples work, and its links and paths lead somewhere."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

import rbl_sim

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), ROOT / "videos/README.md", *sorted(ROOT.glob("docs/**/*.md"))]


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


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    names = [page.relative_to(ROOT).as_posix() for page in ROOT.glob("docs/**/*.md")]
    assert [name for name in names if f"]({name})" not in readme] == []


def test_the_paths_in_the_code_map_exist():
    text = (ROOT / "docs/concepts/code-map.md").read_text("utf-8")
    paths = re.findall(r"`([\w/]+(?:\.py|/))`", text)
    assert len(paths) > 50
    places = [ROOT, ROOT / "rbl_sim"]
    assert [path for path in paths if not any((place / path).exists() for place in places)] == []


def test_equations_become_mathml():
    pytest.importorskip("mkdocs", reason="needs the docs extra")
    from tools.docs.hooks.equations import to_mathml

    markup = to_mathml(r"\begin{aligned} a &< \frac{b}{2} \\ c &= d \end{aligned} \tag{1}", True)
    tags = [element.tag.partition("}")[2] for element in ElementTree.fromstring(markup).iter()]
    assert (tags.count("mtr"), tags.count("mfrac")) == (2, 1)
    assert "\\" not in markup
