"""The prediction model of each kind of vehicle."""

from rbl_sim.errors import InputError, unknown
from rbl_sim.vehicles.models.base import Model
from rbl_sim.vehicles.models.bicycle import Bicycle
from rbl_sim.vehicles.models.holonomic import Holonomic
from rbl_sim.vehicles.models.unicycle import Unicycle

_HOLONOMIC = Holonomic()
_MODELS: dict[str, Model] = {
    "bicycle": Bicycle(),
    "omni": _HOLONOMIC,
    "quadrotor": _HOLONOMIC,
    "unicycle": Unicycle(),
}


def model_of(kind: str) -> Model:
    if kind not in _MODELS:
        raise InputError(unknown("vehicle kind for the MPC", kind, _MODELS))
    return _MODELS[kind]
