"""Iterated to convergence, the real-time iteration finds what IPOPT finds."""

import cmath

import casadi
import numpy as np
import pytest

from rbl_sim.config.schema.mpc import MpcSettings
from rbl_sim.control.mpc.controller import Mpc
from rbl_sim.control.mpc.solver import _optimality_error
from tests.control.mpc.loops import CELL_RADIUS, GAIN, xy
from tests.control.mpc.plant import VEHICLES, Plant
from tests.control.mpc.reference import Ipopt, ring_of_planes


def converge(solver):
    for _ in range(500):
        assert solver.iterate(fresh=False)
        change = abs(solver.inputs - solver.guess).max()
        solver.guess[:] = solver.inputs
        if change < 1e-9:
            break
    return solver.inputs.copy()


def disagreements(kind, count):
    """Per random problem: the costs' relative gap, the first inputs' gap, whether a plane binds."""
    rng, rows = np.random.default_rng(0), []
    for _ in range(count):
        vehicle = VEHICLES[kind]
        plant = Plant(vehicle, yaw=rng.uniform(-3, 3), speed=rng.uniform(0, vehicle.max_speed))
        target = cmath.rect(rng.uniform(0.2, 0.9), plant.yaw + rng.uniform(-1.5, 1.5))
        mpc = Mpc(vehicle, MpcSettings(), 0.1)
        mpc.step(0.0, plant.state, xy(target), GAIN, ring_of_planes(rng, 5, 0.1, 0.6), CELL_RADIUS)
        mpc.solver.guess[:] = mpc.solver.inputs
        ipopt = Ipopt(mpc)
        theirs, ours = ipopt.solve(), converge(mpc.solver)
        planes = mpc.solver.planes
        binds = (mpc.solver.path @ planes[:, :2].T - planes[:, 2]).max() > -1e-6
        gap = ipopt.cost(ours) / ipopt.cost(theirs) - 1
        rows.append((gap, abs(ours[0] - theirs[0]).max(), binds))
    return np.array(rows)


@pytest.mark.parametrize("kind", VEHICLES)
def test_cost_and_first_input_agree(kind):
    costs, inputs, binds = disagreements(kind, 25).T
    assert binds.sum() >= 5
    assert abs(costs).max() < 1e-3
    assert inputs.max() < 1e-2


@pytest.mark.parametrize("kind", VEHICLES)
def test_leaving_out_a_cell_that_does_not_bind_changes_nothing(kind):
    mpc, planes = Mpc(VEHICLES[kind], MpcSettings(), 0.1), np.array([[0.0, 1.0, 1.0]])
    mpc.step(0.0, Plant(VEHICLES[kind], speed=0.4).state, xy(0.6 + 0.3j), GAIN, planes, CELL_RADIUS)
    assert mpc.solver.iterate(fresh=True, confined=True)
    confined = mpc.solver.inputs.copy()
    mpc.solver.inputs[:] = np.nan
    assert mpc.solver.iterate(fresh=True, confined=False)
    np.testing.assert_allclose(mpc.solver.inputs, confined, atol=1e-5)


@pytest.mark.parametrize(
    ("x", "on_x", "on_row", "solved"),
    [
        ((1, 0), (0, 0), 1, True),
        ((2, 1), (0, 0), 0, False),  # breaks the row
        ((0.5, 0.5), (0, 0), 1, False),  # is not stationary
        ((0, -1), (0, 0), 2, False),  # pushes on a row that does not bind
        ((-3, 3), (5, -2), 0, False),  # pulls on bounds that can only push
        ((np.nan, 0), (0, 0), 1, False),
    ],
)
def test_only_the_solution_of_a_qp_passes_for_it(x, on_x, on_row, solved):
    """The point nearest to (2, 1) with x + y <= 1, in a box of ±3."""
    qp = {"h": np.eye(2), "g": (-2, -1), "a": [[1, 1]], "lba": -np.inf, "uba": 1}
    qp |= {"lbx": (-3, -3), "ubx": (3, 3)}
    answer = {"x": x, "lam_x": on_x, "lam_a": on_row}
    given = ({name: casadi.DM(value) for name, value in one.items()} for one in (qp, answer))
    assert (float(_optimality_error(*given)) < 1e-12) == solved


if __name__ == "__main__":
    for name in VEHICLES:
        table = disagreements(name, 100)
        print(name, "worst gaps in cost and first input:", abs(table[:, :2]).max(axis=0))
