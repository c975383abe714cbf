"""The prediction model of each kind of vehicle."""

from rbl_sim.config.schema.vehicle_traits import VEHICLE_TRAITS, traits_of
from rbl_sim.errors import InputError, unknown
from rbl_sim.vehicles.models.base import Model
from rbl_sim.vehicles.models.bicycle import Bicycle
from rbl_sim.vehicles.models.holonomic import Holonomic
from rbl_sim.vehicles.models.unicycle import Unicycle

PREDICTION_MODELS: dict[str, Model] = {
    "bicycle": Bicycle(),
    "holonomic": Holonomic(),
    "unicycle": Unicycle(),
}


def model_of(kind: str) -> Model:
    """Return the prediction model that the traits of this kind of vehicle name."""
    name = traits_of(kind).prediction_model
    if name is None:
        planned = [other for other, traits in VEHICLE_TRAITS.items() if not traits.ideal]
        raise InputError(unknown("vehicle kind for the MPC", kind, planned))
    return PREDICTION_MODELS[name]
