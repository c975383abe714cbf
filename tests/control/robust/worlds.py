"""Small worlds under rbl-robust."""

import numpy as np

from rbl_sim.control.robust.margins import Margins
from rbl_sim.control.robust.params import Params, fill_params
from rbl_sim.control.robust.state import initial_states
from rbl_sim.messages import VX, VY

LATE = {"model": "oracle", "rate": 10, "latency": 0.2, "noise": 0.02, "dropout": 0.05}


def robot(model, start=None, goal=None, sensor=LATE, control=(), **keys):
    task = {"start": list(start), "goal": list(goal)} if start else {}
    controller = {"kind": "rbl-robust", "rate": 10, **dict(control)}
    return {"robot": model, **task, "sensors": [dict(sensor)], "controller": controller, **keys}


def records_of(profile):
    """The parameters and the initial state of a team of one robot."""
    params = Params.zeros(1)
    fill_params(params[0], profile, Margins.of(profile), 0)
    return params, initial_states([profile.controller.beta])


def wall(x, y, width, depth, **keys):
    return {"kind": "box", "center": [x, y], "size": [width, depth, 1], **keys}


def speeds(run, index=0):
    return np.hypot(run.states[:, index, VX], run.states[:, index, VY])
