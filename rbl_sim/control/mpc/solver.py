"""One real-time iteration: a Gauss–Newton step whose QP is solved by DAQP."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import casadi
import numpy as np

from rbl_sim.control.mpc.problem import PENALTY, SLACK_CURVATURE, Problem, build_problem
from rbl_sim.control.mpc.stages import (
    BRAKING_INPUTS,
    BRAKING_PATH,
    GUESS,
    INPUTS,
    KEPT_INPUTS,
    PATH,
    SITUATION_SIZE,
    TABLES,
)
from rbl_sim.control.mpc.stored import stored
from rbl_sim.messages import COMMAND_SIZE, Floats
from rbl_sim.vehicles.models.base import Model

# Per squared change of an input; it moves no fixed point. The later inputs weigh little in the
# cost, and without more would swing to and fro where the plan bends along a plane.
_EARLY_DAMPING, _LATE_DAMPING = 1e-4, 2e-3
_DAQP = {"iter_limit": 500}
_SOLVED = 1e-12  # a squared error in the optimality conditions that leaves no doubt


def _function(name: str, inputs: list[Any], outputs: list[Any]) -> Any:
    return casadi.Function(name, inputs, outputs, {"cse": True})


def _is_linear(problem: Problem) -> bool:
    return casadi.is_linear(casadi.vec(problem.path), problem.inputs)


def _damping(problem: Problem) -> Any:
    """What is added to the Hessian, in place of the curvature that Gauss–Newton leaves out.

    Outside the cell the penalty bends with every turn, the more so the farther the plan goes.
    """
    count = problem.inputs.numel()
    damping = casadi.SX([_EARLY_DAMPING] * 4 + [_LATE_DAMPING] * (count - 4))
    if problem.slacks.numel() and not _is_linear(problem):
        travel = casadi.sqrt(casadi.sum1(problem.path**2))
        damping[1::2] += PENALTY * (travel @ problem.outside)
    return casadi.diag(damping)


def _linearisation(problem: Problem) -> Any:
    """(inputs, parameters) -> the QP in the inputs' changes and the slacks, its cost halved."""
    inputs, slacks = problem.inputs, problem.slacks
    steps = slacks.numel()
    jacobian = casadi.jacobian(problem.residuals, inputs)
    hessian = casadi.triu2symm(casadi.triu(jacobian.T @ jacobian)) + _damping(problem)
    values = casadi.substitute(problem.constraints, slacks, casadi.SX.zeros(steps, 1))
    qp = [
        casadi.diagcat(hessian, SLACK_CURVATURE * casadi.SX.eye(steps)),
        casadi.vertcat(jacobian.T @ problem.residuals, casadi.SX.ones(steps, 1) * PENALTY / 2),
        casadi.jacobian(problem.constraints, casadi.vertcat(inputs, slacks)),
        problem.lower - values,
        problem.upper - values,
        casadi.vertcat(-1 - inputs, casadi.SX.zeros(steps, 1)),
        casadi.vertcat(1 - inputs, casadi.SX.inf(steps, 1)),
    ]
    return _function("linearise", [inputs, *problem.parameters.values()], qp)


def _optimality_error(qp: dict[str, Any], answer: dict[str, Any]) -> Any:
    """The squared residual of a QP's KKT conditions: 0 at its solution, and only there."""
    x, on_x, on_rows = answer["x"], answer["lam_x"], answer["lam_a"]
    slope = casadi.mac(qp["h"], x, qp["g"]) + casadi.mac(on_rows.T, qp["a"], on_x.T).T
    values, multipliers = casadi.vertcat(x, qp["a"] @ x), casadi.vertcat(on_x, on_rows)
    lower, upper = casadi.vertcat(qp["lbx"], qp["lba"]), casadi.vertcat(qp["ubx"], qp["uba"])
    held = casadi.fmin(casadi.fmax(values + multipliers, lower), upper)
    return casadi.sumsqr(casadi.vertcat(slope, values - held))


_problem = cache(build_problem)


@stored
def _delivery(model: Model, steps: int, max_planes: int) -> Any:
    """(inputs, figures, situation) -> the command."""
    problem = _problem(model, steps, max_planes, False)
    given = [problem.parameters[name] for name in ("figures", "situation")]
    return _function("deliver", [problem.inputs, *given], [problem.command])


def _bind(function: Any, arguments: Sequence[Floats], results: Sequence[Floats]) -> Any:
    """A buffer that reads and writes these arrays, and the call that evaluates it."""
    buffer, evaluate = function.buffer()
    for index, array in enumerate(arguments):
        buffer.set_arg(index, array.data)
    for index, array in enumerate(results[: function.n_out()]):
        buffer.set_res(index, array.data)
    return buffer, evaluate


@stored
def iteration(model: Model, steps: int, max_planes: int, confined: bool) -> Any:
    """The ``casadi.Function`` that all robots with this model and these sizes share."""
    problem = _problem(model, steps, max_planes, confined)
    given = list(problem.parameters.values())
    cost = casadi.sumsqr(problem.residuals)
    merit = cost + PENALTY * casadi.sum1(problem.outside)
    score = _function("score", [problem.inputs, *given], [merit])
    fresh = casadi.SX.sym("fresh")
    braking_wins = casadi.logic_and(fresh, score(problem.braking, *given) < merit)
    seed = casadi.if_else(braking_wins, problem.braking, problem.inputs)
    choose = _function("choose", [problem.inputs, *given, fresh], [seed, problem.braking])
    roll = _function("roll", [problem.inputs, *given], [problem.path])
    linearise = _linearisation(problem)
    shapes = {"h": linearise.sparsity_out(0), "a": linearise.sparsity_out(2)}
    daqp = casadi.conic("qp", "daqp", shapes, {"error_on_fail": False, "daqp": _DAQP})

    guess = casadi.MX.sym("guess", 2 * steps)
    parameters = [casadi.MX.sym(name, p.numel()) for name, p in problem.parameters.items()]
    fresh = casadi.MX.sym("fresh")
    seed, braking = choose(guess, *parameters, fresh)
    if not confined and _is_linear(problem):  # no seed is better than another
        seed = guess
    names = ("h", "g", "a", "lba", "uba", "lbx", "ubx")
    qp = dict(zip(names, linearise(seed, *parameters), strict=True))
    answer = daqp(**qp)
    change = answer["x"]
    inputs = seed + change[: 2 * steps]
    results = [_optimality_error(qp, answer), inputs, roll(inputs, *parameters)]
    if confined:
        results += [braking, roll(braking, *parameters), change[2 * steps :]]
    return casadi.Function("iterate", [guess, *parameters, fresh], results)


class Solver:
    """One robot's arrays, bound to the shared function. Write into them; never rebind them."""

    def __init__(self, model: Model, steps: int, max_planes: int, figures: Floats) -> None:
        self.figures = figures  # Limits, Weights, the first Stage and the later ones
        self.situation = np.zeros(SITUATION_SIZE)
        self.planes = np.zeros((max_planes, 3))
        self.tables = tables = np.zeros((TABLES, steps, 2))
        self.guess, self.inputs, self.path = tables[GUESS], tables[INPUTS], tables[PATH]
        self.slacks = np.zeros(steps)  # m outside the cell, as the linearisation expects

        self._fresh, self._error, self._command = np.zeros(1), np.zeros(1), np.zeros(COMMAND_SIZE)
        arguments = (self.guess, figures, self.situation, self.planes, self._fresh)
        braking = (tables[BRAKING_INPUTS], tables[BRAKING_PATH])
        results = (self._error, self.inputs, self.path, *braking, self.slacks)
        self._calls = [
            _bind(iteration(model, steps, max_planes, confined), arguments, results)
            for confined in (False, True)
        ]
        kept = (tables[KEPT_INPUTS], figures, self.situation)
        self._deliver = _bind(_delivery(model, steps, max_planes), kept, (self._command,))

    def command(self) -> Floats:
        """The command (COMMAND_SIZE,) that begins the plan that is kept."""
        self._deliver[1]()
        return self._command.copy()

    def iterate(self, fresh: bool, confined: bool = True) -> bool:
        """Take one step from ``guess``, and say whether its QP was solved.

        A ``fresh`` guess comes from an earlier problem, and yields to braking if that is better.
        A step that is not ``confined`` ignores the cell, and writes ``inputs`` and ``path`` alone.
        """
        self._fresh[0], self._error[0] = fresh, np.inf  # a call that fails leaves the old results
        buffer, evaluate = self._calls[confined]
        try:
            evaluate()
        except RuntimeError:  # CasADi refuses bounds that are NaN
            return False
        # Asking for DAQP's own verdict takes a third as long as the step itself.
        return self._error.item() < _SOLVED or (not buffer.ret() and buffer.stats()["success"])
