"""Small worlds under rbl-robust."""

import numpy as np

from rbl_sim.messages import VX, VY

LATE = {"model": "oracle", "rate": 10, "latency": 0.2, "noise": 0.02, "dropout": 0.05}


def robot(model, start=None, goal=None, sensor=LATE, control=(), **keys):
    place = {"start": list(start), "goal": list(goal)} if start else {}
    controller = {"kind": "rbl-robust", "rate": 10, **dict(control)}
    return {"robot": model, **place, "sensors": [dict(sensor)], "controller": controller, **keys}


def wall(x, y, width, depth, **keys):
    return {"kind": "box", "center": [x, y], "size": [width, depth, 1], **keys}


def speeds(run, index=0):
    return np.hypot(run.states[:, index, VX], run.states[:, index, VY])
