"""The reference of keys: one table for each block of the YAML files."""

import inspect
from collections.abc import Iterator
from typing import NamedTuple

import yaml

from rbl_sim.config.base import Settings
from rbl_sim.config.catalogue import RobotFile
from rbl_sim.config.interfaces import (
    ControllerSettings,
    DetectorSettings,
    DriveSettings,
    SensorSettings,
)
from rbl_sim.config.plugins import plugin, plugin_names
from rbl_sim.config.schema.layouts import LayoutSettings
from rbl_sim.config.schema.obstacles import OBSTACLES, Obstacle
from rbl_sim.config.schema.people import Person, ReactingPerson
from rbl_sim.learning.settings import Arena, TrainingSettings
from rbl_sim.scenario.scenario import DEFAULT_CONTROLLER, RobotSettings, WorldSettings
from rbl_sim.studies.monte_carlo.plan import StudyFile
from rbl_sim.studies.reproduce.table_file import TableFile
from tools.docs.fields import Key, keys, nested_models
from tools.docs.markdown_text import page, prose, table

Model = type[Settings]
_LONGEST_DEFAULT = 80  # characters; chosen so that a table fits the page


class Page(NamedTuple):
    """A page of keys."""

    title: str
    introduction: str
    blocks: dict[str, Model]  # by heading; the blocks nested in these follow them


PAGES = {
    "world": Page(
        "World keys",
        "These are the keys of a world file. [World files](../worlds.md) has examples.",
        {"The world": WorldSettings, "An entry of `fleet`": RobotSettings},
    ),
    "robots": Page(
        "Robot keys",
        "These are the keys of a robot file. [Robots](../robots.md) describes the catalogue.",
        {"The robot file": RobotFile},
    ),
    "sensors": Page(
        "Sensor keys",
        "These are the keys of an entry of a robot's `sensors`, and of a sensor file. "
        "[Sensors](../sensors.md) and [Cameras](../cameras.md) describe the catalogue.",
        {"All sensors": SensorSettings},
    ),
    "detectors": Page(
        "Detector keys",
        "These are the keys of a sensor's `detector`. "
        "[Detectors](../../concepts/detectors.md) explains the methods.",
        {"All detectors": DetectorSettings},
    ),
    "controllers": Page(
        "Controller keys",
        "These are the keys of a robot's `controller`. "
        "[Controllers](../../concepts/controllers.md) explains the methods.",
        {"All controllers": ControllerSettings},
    ),
    "studies": Page(
        "Study keys",
        "These are the keys of a [study file](../../how-to/studies.md), and of a table file for "
        "[`reproduce`](../../how-to/reproduce.md).",
        {"The study file": StudyFile, "The table file": TableFile},
    ),
    "training": Page(
        "Training keys",
        "These are the keys of a training file for `rbl-sim train`. "
        "[Train a policy](../../how-to/train.md) has examples.",
        {"The training file": TrainingSettings, "An entry of `arenas`": Arena},
    ),
}

_HOW_TO_READ = """\
The type gives the unit of a number that is written without one; [other units](../worlds.md) may be
written after the number, as in `50 ms`. Where the default is "Not set", the key is optional."""

# The base models of plugins. The key `kind` selects one of the registered models.
_ROLES: dict[Model, str] = {
    ControllerSettings: "controller",
    DetectorSettings: "detector",
    DriveSettings: "drive",
    LayoutSettings: "layout",
    SensorSettings: "sensor",
}
# The page of each block that is used on several pages.
_HOME_PAGES = {model: name for name, one in PAGES.items() for model in one.blocks.values()}
_ROOTS = frozenset(_HOME_PAGES)
_HOME_PAGES[LayoutSettings] = "world"


class Block(NamedTuple):
    """One table of a page."""

    heading: str
    level: int
    model: Model
    summary: str
    rows: dict[str, Key]


def keys_page(name: str) -> str:
    """The text of docs/reference/keys/NAME.md."""
    parts = [PAGES[name].introduction, _HOW_TO_READ]
    for block in blocks(name):
        parts += [f"{'#' * block.level} {block.heading}", block.summary]
        if block.rows:
            parts += _table(block)
    return page(PAGES[name].title, parts)


def _table(block: Block) -> list[str]:
    """A block's table, followed by the defaults that are too long for a cell."""
    rows, notes = [], []
    for row in block.rows.values():
        if len(row.default) > _LONGEST_DEFAULT:
            value = yaml.safe_load(row.default.strip("`"))
            text = yaml.safe_dump(value, default_flow_style=None, sort_keys=False)
            notes += [f"The default of {row.name} is:", f"```yaml\n{text}```"]
            row = row._replace(default="See below")
        rows.append(row)
    return [table(("Key", "Type", "Default", "Meaning"), rows), *notes]


def blocks(name: str) -> Iterator[Block]:
    """The tables of one page, in reading order."""
    shown: set[Model] = set()
    for heading, model in PAGES[name].blocks.items():
        yield from _blocks(name, heading, "", model, shown)


def _blocks(name: str, heading: str, path: str, model: Model, shown: set[Model]) -> Iterator[Block]:
    """The tables of a block at a dotted path: its own keys, its variants and its nested blocks."""
    shown.add(model)
    common, variants = _rows(name, model), _variants(model)
    kinds = [f"`{kind}`" for variant in variants if (kind := _kind(variant))]
    if kinds:
        common = {"kind": common.pop("kind")._replace(type=f"One of {', '.join(kinds)}"), **common}
    if model is ControllerSettings:
        common["kind"] = common["kind"]._replace(default=f"`{DEFAULT_CONTROLLER}`")
    yield Block(heading, 2, model, "", common)
    for variant in variants:
        rows = _rows(name, variant)
        own = {key: row for key, row in rows.items() if key != "kind" and row != common.get(key)}
        title = f"`kind: {_kind(variant)}`" if kinds else f"With `{_selecting_key(variant, model)}`"
        summary = prose(inspect.cleandoc(variant.__doc__ or "").split("\n\n")[0])
        summary += " The common keys also apply."
        yield Block(title, 3, variant, summary.strip(), own)
    for parent in (model, *variants):
        yield from _nested_blocks(name, path, parent, shown)


def _nested_blocks(name: str, path: str, model: Model, shown: set[Model]) -> Iterator[Block]:
    for key, field in model.model_fields.items():
        for nested in nested_models(field.annotation):
            if (
                nested not in shown
                and nested not in _ROOTS
                and _HOME_PAGES.get(nested, name) == name
            ):
                yield from _blocks(name, f"`{path}{key}`", f"{path}{key}.", nested, shown)


def _rows(name: str, model: Model) -> dict[str, Key]:
    """A model's rows, with a link where a block is described on another page."""
    rows = keys(model)
    for key, field in model.model_fields.items():
        for nested in nested_models(field.annotation):
            if (home := _HOME_PAGES.get(nested, name)) != name:
                link = f"[{PAGES[home].title.lower()}]({home}.md)"
                rows[key] = rows[key]._replace(type=f"{rows[key].type} of {link}")
    return rows


def _variants(model: Model) -> list[Model]:
    """The models that can stand in the place of a base model; only those of this project."""
    if role := _ROLES.get(model):
        found = [plugin(role, kind) for kind in plugin_names(role)]
    elif model is Obstacle:
        found = list(OBSTACLES.values())
    else:
        found = model.__subclasses__()
        if Person in found:
            found.insert(found.index(Person) + 1, ReactingPerson)
    return [one for one in found if one.__module__.startswith("rbl_sim.")]


def _kind(model: Model) -> str | None:
    """The value of ``kind`` that selects a model, if it has that key."""
    if "kind" not in model.model_fields:
        return None
    for base, role in _ROLES.items():
        if issubclass(model, base) and model is not base:
            return next(kind for kind in plugin_names(role) if plugin(role, kind) is model)
    return model.model_fields["kind"].default


def _selecting_key(variant: Model, base: Model) -> str:
    """The required key by which a variant without a ``kind`` is recognised."""
    base = Person if variant is ReactingPerson else base
    fields = variant.model_fields
    return next(key for key in fields if key not in base.model_fields and fields[key].is_required())
