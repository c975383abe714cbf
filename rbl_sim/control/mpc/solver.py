"""One real-time iteration: a Gauss–Newton step whose QP is solved by DAQP."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import casadi
import numpy as np

from rbl_sim.control.mpc.constants import (
    EARLY_DAMPING,
    EARLY_INPUTS,
    KKT_TOLERANCE,
    LATE_DAMPING,
    PENALTY,
    SLACK_CURVATURE,
)
from rbl_sim.control.mpc.function_cache import stored
from rbl_sim.control.mpc.iteration import (
    BEST_INPUTS,
    BRAKING_INPUTS,
    BRAKING_PATH,
    GUESS,
    INPUTS,
    PATH,
    Workspace,
)
from rbl_sim.control.mpc.problem import Problem, build_problem
from rbl_sim.control.mpc.scheduling import scheduled
from rbl_sim.messages import COMMAND_SIZE, Floats
from rbl_sim.vehicles.models.base import Model

_DAQP = {"iter_limit": 500}  # chosen by hand

Function = Any  # a casadi.Function
Expression = Any  # a casadi.SX or casadi.MX


def _function(name: str, inputs: list[Expression], outputs: list[Expression]) -> Function:
    return casadi.Function(name, inputs, outputs, {"cse": True})


def _is_linear(problem: Problem) -> bool:
    return casadi.is_linear(casadi.vec(problem.path), problem.inputs)


def _damping(problem: Problem) -> Expression:
    """Return the term for the Hessian that replaces the curvature that Gauss–Newton leaves out.

    Outside the cell, turning gives the penalty a curvature that grows with the distance travelled.
    """
    count = problem.inputs.numel()
    damping = casadi.SX([EARLY_DAMPING] * EARLY_INPUTS + [LATE_DAMPING] * (count - EARLY_INPUTS))
    if problem.slacks.numel() and not _is_linear(problem):
        travel = casadi.sqrt(casadi.sum1(problem.path**2))
        damping[1::2] += PENALTY * (travel @ problem.outside)
    return casadi.diag(damping)


def _linearisation(problem: Problem) -> list[Expression]:
    """Return the QP in the inputs' changes and the slacks, its cost halved."""
    inputs, slacks = problem.inputs, problem.slacks
    steps = slacks.numel()
    jacobian = casadi.jacobian(problem.residuals, inputs)
    hessian = casadi.triu2symm(casadi.triu(jacobian.T @ jacobian)) + _damping(problem)
    values = casadi.substitute(problem.constraints, slacks, casadi.SX.zeros(steps, 1))
    return [
        casadi.diagcat(hessian, SLACK_CURVATURE * casadi.SX.eye(steps)),
        casadi.vertcat(jacobian.T @ problem.residuals, casadi.SX.ones(steps, 1) * PENALTY / 2),
        casadi.jacobian(problem.constraints, casadi.vertcat(inputs, slacks)),
        problem.lower - values,
        problem.upper - values,
        casadi.vertcat(-1 - inputs, casadi.SX.zeros(steps, 1)),
        casadi.vertcat(1 - inputs, casadi.SX.inf(steps, 1)),
    ]


def _optimality_error(qp: dict[str, Expression], answer: dict[str, Expression]) -> Expression:
    """The squared residual of a QP's KKT conditions: 0 at its solution, and only there."""
    x, on_x, on_rows = answer["x"], answer["lam_x"], answer["lam_a"]
    slope = casadi.mac(qp["h"], x, qp["g"]) + casadi.mac(on_rows.T, qp["a"], on_x.T).T
    values, multipliers = casadi.vertcat(x, qp["a"] @ x), casadi.vertcat(on_x, on_rows)
    lower, upper = casadi.vertcat(qp["lbx"], qp["lba"]), casadi.vertcat(qp["ubx"], qp["uba"])
    held = casadi.fmin(casadi.fmax(values + multipliers, lower), upper)
    return casadi.sumsqr(casadi.vertcat(slope, values - held))


_problem = cache(build_problem)


@stored
def _command_function(model: Model, steps: int, max_planes: int) -> Function:
    """Build the function from the inputs, the robot's parameters and the data to the command."""
    problem = _problem(model, steps, max_planes, False)
    given = [problem.parameters[name] for name in ("robot", "data")]
    return _function("command", [problem.inputs, *given], [problem.command])


def _bind(function: Function, arguments: Sequence[Floats], results: Sequence[Floats]) -> Any:
    """A buffer that reads and writes these arrays, and the call that evaluates it."""
    buffer, evaluate = function.buffer()
    for index, array in enumerate(arguments):
        buffer.set_arg(index, array.data)
    for index, array in enumerate(results[: function.n_out()]):
        buffer.set_res(index, array.data)
    return buffer, evaluate


@stored
def iteration(model: Model, steps: int, max_planes: int, confined: bool) -> Function:
    """The ``casadi.Function`` that all robots with this model and these sizes share."""
    problem = _problem(model, steps, max_planes, confined)
    given = list(problem.parameters.values())

    # Start from the guess, or from braking if its merit is lower.
    cost = casadi.sumsqr(problem.residuals)
    merit = cost + PENALTY * casadi.sum1(problem.outside)
    score = _function("score", [problem.inputs, *given], [merit])
    fresh = casadi.SX.sym("fresh")
    braking_wins = casadi.logic_and(fresh, score(problem.braking, *given) < merit)
    start = casadi.if_else(braking_wins, problem.braking, problem.inputs)
    choose = scheduled("choose", [problem.inputs, *given, fresh], [start, problem.braking])
    roll_out = _function("roll_out", [problem.inputs, *given], [problem.path])
    matrices = _linearisation(problem)
    linearise = scheduled("linearise", [problem.inputs, *given], matrices)
    shapes = {"h": matrices[0].sparsity(), "a": matrices[2].sparsity()}
    daqp = casadi.conic("qp", "daqp", shapes, {"error_on_fail": False, "daqp": _DAQP})

    # Join the choice of the start, the QP and the roll-out in one function.
    guess = casadi.MX.sym("guess", 2 * steps)
    parameters = [casadi.MX.sym(name, p.numel()) for name, p in problem.parameters.items()]
    fresh = casadi.MX.sym("fresh")
    start, braking = choose(guess, *parameters, fresh)
    if not confined and _is_linear(problem):  # no start is better than another
        start = guess
    names = ("h", "g", "a", "lba", "uba", "lbx", "ubx")
    qp = dict(zip(names, linearise(start, *parameters), strict=True))
    answer = daqp(**qp)
    change = answer["x"]
    inputs = start + change[: 2 * steps]
    results = [_optimality_error(qp, answer), inputs, roll_out(inputs, *parameters)]
    if confined:
        results += [braking, roll_out(braking, *parameters), change[2 * steps :]]
    return casadi.Function("iterate", [guess, *parameters, fresh], results)


class Solver:
    """One robot's arrays, bound to the shared function. Write into them; never rebind them."""

    def __init__(self, model: Model, work: Workspace, member: int, parameters: Floats) -> None:
        self.parameters = parameters  # Limits, Weights, the first Stage and the later ones
        self.data = np.asarray(work.data[member : member + 1]).view(np.float64)
        self.plans, self.planes = work.plans[member], work.chosen_planes[member]
        self.guess, self.inputs, self.path = (self.plans[layer] for layer in (GUESS, INPUTS, PATH))
        self.slacks = work.slacks[member]  # m outside the cell, as the linearisation expects

        self._fresh, self._error, self._command = np.zeros(1), np.zeros(1), np.zeros(COMMAND_SIZE)
        self._shape = model, len(self.slacks), len(self.planes)
        self._bind_arrays()

    def _bind_arrays(self) -> None:
        plans, parameters = self.plans, self.parameters
        arguments = (self.guess, parameters, self.data, self.planes, self._fresh)
        braking = (plans[BRAKING_INPUTS], plans[BRAKING_PATH])
        results = (self._error, self.inputs, self.path, *braking, self.slacks)
        self._calls = [
            _bind(iteration(*self._shape, confined), arguments, results)
            for confined in (False, True)
        ]
        best = (plans[BEST_INPUTS], parameters, self.data)
        self._command_call = _bind(_command_function(*self._shape), best, (self._command,))

    def __getstate__(self) -> dict[str, Any]:
        """CasADi's buffers hold nothing from call to call, so a copy binds new ones."""
        return vars(self) | {"_calls": None, "_command_call": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._bind_arrays()

    def command(self) -> Floats:
        """The command (COMMAND_SIZE,) that begins the best plan. The next call overwrites it."""
        self._command_call[1]()
        return self._command

    def iterate(self, fresh: bool, confined: bool = True) -> bool:
        """Take one step from ``guess``, and say whether its QP was solved.

        A ``fresh`` guess comes from an earlier problem, and braking replaces it if that costs less.
        A step that is not ``confined`` ignores the cell, and writes ``inputs`` and ``path`` alone.
        """
        self._fresh[0], self._error[0] = fresh, np.inf  # a call that fails leaves the old results
        buffer, evaluate = self._calls[confined]
        try:
            evaluate()
        except RuntimeError:  # CasADi refuses bounds that are NaN
            return False
        # Asking for DAQP's own status takes a third as long as the step itself.
        return self._error.item() < KKT_TOLERANCE or (
            not buffer.ret() and buffer.stats()["success"]
        )
