"""Hand a run to other tools."""

import csv
from pathlib import Path

import numpy as np

from rbl_sim.messages import PITCH, ROLL, VX, VY, VZ, YAW, YAW_RATE, X, Y, Z
from rbl_sim.runs.files import replacing
from rbl_sim.runs.run import Run

_HEADER = "t,robot,x,y,z,yaw,vx,vy,radius,goal_x,goal_y,roll,pitch,vz,yaw_rate,name,model"


def as_text(text: str) -> str:
    """Keep a spreadsheet from taking a user's text for a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")) else text


def export_csv(run: Run, path: Path) -> None:
    """A row per robot and recorded instant, with every digit of the true state."""
    labels = [
        (as_text(name), as_text(model)) for name, model in zip(run.names, run.models, strict=True)
    ]
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(_HEADER.split(","))
        for time, states in zip(run.times.tolist(), run.states, strict=True):
            pose, rest = states[:, [X, Y, Z, YAW, VX, VY]], states[:, [ROLL, PITCH, VZ, YAW_RATE]]
            rows = np.column_stack([pose, run.radii, run.goals, rest]).tolist()
            writer.writerows([time, robot, *row, *labels[robot]] for robot, row in enumerate(rows))


EXPORTERS = {"csv": export_csv}
