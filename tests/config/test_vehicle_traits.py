"""The table of vehicle traits is complete, and is the only place that knows the kinds."""

import re
from pathlib import Path

import pytest

import rbl_sim
from rbl_sim.config.schema.vehicle import Vehicle
from rbl_sim.config.schema.vehicle_traits import VEHICLE_TRAITS, traits_of
from rbl_sim.errors import InputError
from rbl_sim.vehicles.models.registry import PREDICTION_MODELS


def test_an_unknown_kind_raises():
    with pytest.raises(
        InputError, match=r"unknown vehicle kind 'bycicle'\. Did you mean 'bicycle'"
    ):
        traits_of("bycicle")


@pytest.mark.parametrize("kind", VEHICLE_TRAITS)
def test_every_kind_names_keys_and_a_model_that_exist(kind):
    traits = traits_of(kind)
    assert set(traits.required_keys) <= set(Vehicle.model_fields)
    assert traits.ideal or traits.prediction_model in PREDICTION_MODELS


def test_no_source_file_compares_the_name_of_a_kind():
    names = "|".join(VEHICLE_TRAITS)
    comparison = re.compile(rf"""kind("\])? (==|!=|in|not in) [(\[{{]?"({names})\"""")
    files = Path(rbl_sim.__file__).parent.rglob("*.py")
    assert [file.name for file in files if comparison.search(file.read_text("utf-8"))] == []
