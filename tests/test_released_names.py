"""Every name, argument, flag and key of the release keeps working, in both spellings."""

import csv
import importlib
import inspect
import typing
import warnings
from pathlib import Path

import pytest
import typer
import yaml

from rbl_sim import InputError, load_scenario
from rbl_sim.cli.main import app
from rbl_sim.config.base import Settings
from rbl_sim.config.catalogue import RobotFile
from rbl_sim.config.interfaces import TrackerSettings
from rbl_sim.config.plugins import plugin, plugin_names
from rbl_sim.config.schema.obstacles import Box, Cylinder, Obstacle
from rbl_sim.learning.settings import TrainingSettings
from rbl_sim.plugin import Chance, Probability, SimpleController
from rbl_sim.scenario.scenario import RobotSettings, WorldSettings
from rbl_sim.studies.monte_carlo.plan import StudyFile, read_plan

RELEASED = yaml.safe_load(Path(__file__).with_name("released_names.yaml").read_text())
FILES = {
    "world": WorldSettings,
    "fleet": RobotSettings,
    "robot": RobotFile,
    "study": StudyFile,
    "training": TrainingSettings,
}
# The block below a fleet entry, its released key and its standard key.
RENAMED = [
    ("tracker", "agility", "process_noise"),
    ("tracker", "coast", "max_coast_time"),
    ("controller", "patience", "sensor_timeout"),
    ("controller", "spike_chance", "spike_probability"),
    ("controller", "collision_chance", "collision_probability"),
    ("localization", "spike_chance", "spike_probability"),
    ("sensors.0", "spike_chance", "spike_probability"),
    ("sensors.0", "loss_chance", "loss_probability"),
    ("sensors.0", "mixed_chance", "mixed_probability"),
    ("sensors.0", "outlier_chance", "outlier_probability"),
    ("sensors.0.detector", "flier_radius", "aerial_radius"),
    ("sensors.1", "outlier_chance", "outlier_probability"),
    ("sensors.1", "miss_chance", "miss_probability"),
    ("sensors.1", "phantom_chance", "phantom_probability"),
]
WORLD = """\
engine: kinematic
duration: 0.5
layout: circle
fleet:
  - robot: point
    count: 2
    tracker: {coast: {uniform: [1, 2]}}
    sensors: [{model: oracle, miss_chance: 0.1}]
    controller: rbl
"""
STUDY = """\
scenario: world.yaml
runs: 1
set: {fleet.*.controller.spike_chance: 0.1}
sweep: {fleet.*.tracker.agility: [0.5, 1]}
"""


def find(path):
    module, _, names = path.partition(":")
    found = importlib.import_module(module)
    for name in names.split("."):
        found = getattr(found, name)
    return found


def test_modules_export_their_names():
    for module, names in RELEASED["modules"].items():
        assert [name for name in names if not hasattr(importlib.import_module(module), name)] == []


def test_classes_keep_their_members():
    for path, names in RELEASED["members"].items():
        declared = {*dir(find(path))}
        declared.update(*(vars(base).get("__annotations__", ()) for base in find(path).__mro__))
        assert set(names) <= declared, path


def test_functions_keep_their_arguments_in_order():
    for path, names in RELEASED["arguments"].items():
        assert [one for one in inspect.signature(find(path)).parameters if one in names] == names, (
            path
        )


def test_commands_keep_their_flags():
    commands = typer.main.get_command(app).commands
    for name, flags in RELEASED["flags"].items():
        offered = {flag for one in commands[name].params for flag in one.opts + one.secondary_opts}
        assert set(flags) <= offered, name


def models_in(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, Settings):
        yield from (Box, Cylinder) if annotation is Obstacle else (annotation,)
    for inner in typing.get_args(annotation):
        yield from models_in(inner)


def accepts(model, key):
    first, _, rest = key.partition(".")
    field = model.model_fields.get(model.field_name(first))
    return field and (not rest or any(accepts(one, rest) for one in models_in(field.annotation)))


def test_blocks_keep_their_keys():
    for block, keys in RELEASED["keys"].items():
        model = FILES.get(block) or plugin(*block.split())
        assert [key for key in keys if not accepts(model, key)] == [], block


def test_no_model_replaces_the_check_of_keys():
    for role in ("controller", "sensor", "detector", "drive", "layout"):
        for kind in plugin_names(role):
            with pytest.raises(ValueError, match="unknown key 'nonsense'"):
                plugin(role, kind).model_validate({"kind": kind, "nonsense": 1})


@pytest.mark.parametrize(("block", "released", "standard"), RENAMED)
def test_both_spellings_set_the_same_key(block, released, standard, caplog):
    def load(in_file, as_override=None):
        entry = {
            "robot": "f450",
            "sensors": [{"model": "os0", "detector": {"kind": "cloud"}}, {"model": "oracle"}],
            "controller": {"kind": "buavc" if "collision" in standard else "rbl-robust"},
            "localization": {"model": "mocap"},
            "tracker": {},
        }
        keys = entry
        for step in block.split("."):
            keys = keys[int(step) if step.isdigit() else step]
        keys |= in_file
        overrides = {f"fleet.*.{block}.{key}": 0.25 for key in [as_override] if key}
        return load_scenario({"layout": "circle", "fleet": [entry]}, overrides).to_yaml()

    expected = load({standard: 0.25})
    assert f"{standard}: 0.25" in expected and expected != load({})
    assert load({released: 0.25}) == expected
    assert load({standard: 0.5}, released) == load({released: 0.5}, standard) == expected
    spread = {"uniform": [0.1, 0.2]}
    assert load({released: spread}) == load({standard: spread})
    assert not caplog.records
    with pytest.raises(InputError, match=f"{released}: is another name for '{standard}'"):
        load({released: 0.25, standard: 0.25})
    with pytest.raises(InputError, match=f"{released}: must be"):
        load({released: -1})


def test_a_world_overrides_a_sensor_file_with_the_other_spelling(world, tmp_path):
    (tmp_path / "own.yaml").write_text("kind: oracle\nmiss_chance: 0.5\noutlier_chance: 0.1\n")
    sensors = [{"model": "own.yaml", "miss_probability": 0.2}]
    path = world(layout="circle", fleet=[{"robot": "point", "sensors": sensors}])
    sensor = load_scenario(path).robots[0].settings.sensors[0]
    assert (sensor.miss_probability, sensor.outlier_probability) == (0.2, 0.1)


def test_settings_objects_take_and_give_both_spellings():
    with warnings.catch_warnings(action="error"):
        tracker = TrackerSettings(coast=2, agility=0.3)
        assert (tracker.coast, tracker.agility) == (2, 0.3)
        assert tracker == TrackerSettings(max_coast_time=2, process_noise=0.3)
        assert tracker.model_copy(update={"coast": 3}).max_coast_time == 3
    assert not hasattr(tracker, "patience") and Chance is Probability


def test_a_plugin_may_redeclare_a_released_key():
    class Spiky(SimpleController):
        spike_chance: Chance = 0.2

    class Child(Spiky):
        pass

    for model in (Spiky, Child):
        assert model(kind="own").spike_probability == 0.2
        assert model(kind="own", spike_probability=0.3).spike_chance == 0.3
        settings = model(kind="own", spike_chance=0.4)
        assert model.model_validate(settings.model_dump()).spike_probability == 0.4


def test_a_plugins_own_key_keeps_its_random_stream():
    class Filtering(SimpleController):
        process_noise: float = 1.0

    assert Filtering.released_key("process_noise") == "process_noise"
    assert Filtering.released_key("spike_probability") == "spike_chance"


def test_a_range_draws_what_it_drew_in_the_release(world):
    for key in ("coast", "max_coast_time"):
        robots = load_scenario(world(WORLD.replace("coast", key))).robots
        drawn = [robot.settings.tracker.max_coast_time for robot in robots]
        assert drawn == [1.7944592640083101, 1.9607729754984575]


def test_a_study_keeps_its_fingerprint_and_its_column(world, cli, tmp_path):
    world(WORLD)
    (tmp_path / "study.yaml").write_text(STUDY)
    released = "fc8385734bb609c82aa72f5b092eb01abb8d81e7f3f89890854fea085f9111f6"
    assert read_plan("study.yaml").fingerprint == released
    cli("study", "study.yaml", "--out", "results", "--workers", 1)
    rows = csv.DictReader((tmp_path / "results/runs.csv").read_text().splitlines())
    assert [float(row["fleet.*.tracker.agility"]) for row in rows] == [0.5, 1]
    with pytest.raises(InputError, match="is swept"):
        read_plan("study.yaml", overrides={"fleet.*.tracker.process_noise": 2})


def test_envelope_varies_a_released_key(world, cli):
    key = "fleet.*.sensors.*.miss_chance"
    options = "--between", 0.1, 0.2, "--risk", 0.9, "--workers", 1
    status, out, err = cli("envelope", world(WORLD), "--vary", key, *options)
    assert (status, "warning" in err) == (0, False) and "miss_chance" in out
