"""The manual is a whole reference: every key, option and public name, each on the page for it."""

import importlib
import pkgutil
import re
from collections import defaultdict
from pathlib import Path

import pytest
import typer

import rbl_sim
from rbl_sim.cli.main import app
from rbl_sim.config.base import Settings

ROOT = Path(__file__).parent.parent
PAGES = {page.stem: page.read_text("utf-8") for page in ROOT.glob("docs/*.md")}
COMMANDS = typer.main.get_command(app).commands
HOMES = {  # the page for a settings model, by the first pattern that is found in its full name
    r"\.camera_info\.|\.(MapFile|_Velocity)$": None,  # ROS's own formats, and a bare [x, y]
    r"\.(clocks|localization|faults)\.": "timing",
    r"\.(camera_settings|markers)\.": "cameras",
    r"\.(sensing|mount)\.|SensorSettings": "sensors",
    r"\.perception\.|DetectorSettings": "perception",
    r"TrackerSettings": "tracking",
    r"\.robust\.": "robust",
    r"\.baselines\.": "baselines",
    r"\.(policy|learning)\.": "learning",
    r"\.mpc\.": "mpc",
    r"\.control\.|ControllerSettings": "controllers",
    r"\.(physics|vehicle|catalogue|environment)\.|DriveSettings": "robots",
    r"\.(maps|tracks)\.|Passer|camera_info\.Region": "own-lab",
    r"\.reproduce\.": "paper",
    r"\.studies\.": "studies",
    r"": "worlds",
}


def code_words(text):
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"```.*?```|`[^`]+`", text, re.DOTALL))))


def models(base=Settings):
    for model in base.__subclasses__():
        if model.__module__.startswith("rbl_sim.") and "<locals>" not in model.__qualname__:
            yield model
        yield from models(model)


def public_names():
    names = defaultdict(set)
    for module, cell in re.findall(r"(?m)^\| `(rbl_sim[\w.]*)` \| (.*?) \|", PAGES["python"]):
        names[module] |= code_words(cell)
    return names


def test_every_key_is_on_a_page_that_the_page_of_worlds_leads_to():
    for module in pkgutil.walk_packages(rbl_sim.__path__, "rbl_sim."):
        if re.search(r"\.config\.|settings$|\.plan$|table_file$", module.name):
            importlib.import_module(module.name)
    keys = defaultdict(set)
    for model in models():
        name = f"{model.__module__}.{model.__name__}"
        page = next(page for pattern, page in HOMES.items() if re.search(pattern, name))
        inherited = {key for base in model.__bases__ for key in getattr(base, "model_fields", ())}
        keys[page] |= model.model_fields.keys() - inherited
    del keys[None]
    assert sum(map(len, keys.values())) > 200
    missing = {page: own - code_words(PAGES[page]) for page, own in keys.items()}
    assert {page: own for page, own in missing.items() if own} == {}
    index = PAGES["worlds"].split("## Where to find a key")[1].split("\n## ")[0]
    assert set(re.findall(r"\(([\w-]+)\.md", index)) == keys.keys() - {"worlds"}


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_and_option_is_in_the_manual_and_has_help(name):
    assert name in code_words(PAGES["runs"])
    words = set().union(*(words for words in map(code_words, PAGES.values()) if name in words))
    for option in COMMANDS[name].params:
        flags = [flag for flag in (*option.opts, *option.secondary_opts) if flag.startswith("--")]
        assert option.help and (not flags or words.intersection(flags)), option.name


def test_the_public_names_are_those_of_the_manual():
    for name, listed in public_names().items():
        module = importlib.import_module(name)
        assert listed == set(getattr(module, "__all__", listed)), name
        assert [one for one in listed if not hasattr(module, one)] == []


def test_the_manual_and_the_examples_use_only_public_names():
    examples = [path.read_text("utf-8") for path in ROOT.glob("examples/**/*.py")]
    text, public = "\n".join([*PAGES.values(), *examples]), public_names()
    imports = re.findall(r"(?m)^from (rbl_sim[\w.]*) import (\([^)]*\)|.*)", text)
    assert imports
    for module, names in imports:
        assert set(re.findall(r"\w+", names)) <= public[module], module
    assert set(re.findall(r"\brbl_sim\.(\w+)\(", text)) <= public["rbl_sim"]
