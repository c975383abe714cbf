"""Small scenes and sensors for the tests."""

import numpy as np

from rbl_sim.config.catalogue import sensor_parameters
from rbl_sim.config.plugins import plugin
from rbl_sim.geometry.shapes import BOX, CYLINDER, Body
from rbl_sim.messages import STATE_SIZE
from rbl_sim.sensing.scene import Scene
from rbl_sim.sensing.settings import LidarSettings, RaySettings

GREY = (0.5, 0.5, 0.5)


def settings(model, position=(0, 0, 0), **changes):
    parameters = sensor_parameters(model) | {"mount": {"position": position}} | changes
    return plugin("sensor", parameters["kind"]).model_validate(parameters)


def ideal(model, position=(0, 0, 0), **changes):
    """A lidar of the catalogue with no errors but those given."""
    effects = LidarSettings.model_fields.keys() - RaySettings.model_fields.keys() | {"noise"}
    off = {name: LidarSettings.model_fields[name].default for name in effects}
    return settings(model, position, **off | changes)


DEPTH_EFFECTS = ("noise_patch", "scale_error", "baseline", "grazing_limit", "hole_share")
NO_CAMERA_EFFECTS = dict.fromkeys((*DEPTH_EFFECTS, "pixel_noise", "lighting_change", "exposure"), 0)


def post(radius=0.3, height=1.0, color=GREY):
    return Body.upright(CYLINDER, (radius, radius, height / 2), color)


def block(length, width, height, color=GREY):
    return Body.upright(BOX, (length / 2, width / 2, height / 2), color)


def scene_of(*placed, movers=None):
    """Each argument is a body and the first columns of its state."""
    states = np.zeros((len(placed), STATE_SIZE))
    for state, (_, *values) in zip(states, placed, strict=True):
        state[: len(values)] = values
    return Scene([body for body, *_ in placed], states, len(placed) if movers is None else movers)
