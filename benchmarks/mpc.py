"""A whole MPC step against warm-started IPOPT, on the same run of problems.

Each run is a closed loop at 10 Hz in a cell of five planes, to one goal after another. In the
"pressed" run the targets lie outside the cell, so that planes bind in most plans. IPOPT starts each
problem from its own last answer and multipliers, and only its solve is timed.
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent))

from benchmarks.common import Comparison, side_by_side
from rbl_sim.config.schema.mpc import MpcSettings
from rbl_sim.control.mpc.controller import Mpc
from rbl_sim.control.mpc.planes import to_heading_frame
from rbl_sim.messages import YAW, X, Y
from tests.control.mpc.loops import CELL_RADIUS, GAIN, fixed, lloyd, xy
from tests.control.mpc.plant import VEHICLES, Plant
from tests.control.mpc.reference import Ipopt

PERIOD = 0.1  # s
GOALS = (3 + 1j, -1 + 3j, -2 - 3j)
STEPS_PER_GOAL = 20
PLANES = np.array([(np.cos(angle), np.sin(angle), 1.4) for angle in np.arange(5) * np.pi * 0.4])


def local_planes(state: np.ndarray) -> np.ndarray:
    """The planes as the MPC poses them. It leaves them out of its QP while they do not bind."""
    local = np.empty_like(PLANES)
    to_heading_frame(PLANES, state[X], state[Y], state[YAW], MpcSettings().back_off, local)
    return local


def compare(kind: str, pressed: bool) -> Comparison:
    plant, mpc = Plant(VEHICLES[kind]), Mpc(VEHICLES[kind], MpcSettings(), PERIOD)
    ipopt = Ipopt(mpc, warm=True)
    calls, problems = [], []
    for step, goal in enumerate(np.repeat(GOALS, STEPS_PER_GOAL)):
        target = xy((fixed if pressed else lloyd)(goal)(plant.position, PLANES))
        calls.append((step * PERIOD, plant.state, target, GAIN, PLANES, CELL_RADIUS))
        plant.advance(mpc.step(*calls[-1]), PERIOD)
        mpc.solver.planes[:] = local_planes(calls[-1][1])
        problems.append(ipopt.arguments())

    def ours() -> None:
        for call in calls:
            mpc.step(*call)

    def theirs() -> None:
        start = {}
        for problem in problems:
            answer = ipopt.nlp(**(problem | start))
            start = {"x0": answer["x"], "lam_x0": answer["lam_x"], "lam_g0": answer["lam_g"]}

    fast, slow = side_by_side(ours, theirs, rounds=5)
    job = f"MPC step, {kind}{', pressed' if pressed else ''}"
    return Comparison(job, "warm IPOPT", fast / len(calls), slow / len(calls), 30)


def measure() -> list[Comparison]:
    return [compare(kind, pressed) for pressed in (False, True) for kind in VEHICLES]


if __name__ == "__main__":
    print(*measure(), sep="\n")
