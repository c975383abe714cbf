"""IPOPT on the MPC's own problem, and problems to try it on."""

import cmath
from functools import cache

import casadi
import numpy as np

from rbl_sim.config.schema.mpc import MpcSettings
from rbl_sim.control.mpc.constants import PENALTY, SLACK_CURVATURE
from rbl_sim.control.mpc.problem import build_problem

_QUIET = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes"}
_WARM = {
    "ipopt.warm_start_init_point": "yes",
    "ipopt.warm_start_bound_push": 1e-6,
    "ipopt.warm_start_mult_bound_push": 1e-6,
    "ipopt.mu_init": 1e-4,
}


@cache
def _functions(model, warm):
    settings = MpcSettings()
    problem = build_problem(model, settings.steps, settings.max_planes)
    given = casadi.vertcat(*problem.parameters.values())
    tracking = casadi.sumsqr(problem.residuals)

    def cost(slacks):
        return tracking + PENALTY * casadi.sum1(slacks) + SLACK_CURVATURE * casadi.sumsqr(slacks)

    variables = casadi.vertcat(problem.inputs, problem.slacks)
    nlp = {"x": variables, "p": given, "f": cost(problem.slacks), "g": problem.constraints}
    options = _QUIET | (_WARM if warm else {"ipopt.bound_relax_factor": 0})
    return (
        casadi.nlpsol("reference", "ipopt", nlp, options),
        casadi.Function("bounds", [given], [problem.lower, problem.upper]),
        casadi.Function("cost", [problem.inputs, given], [cost(problem.outside)]),
    )


class Ipopt:
    """Takes the problem that an ``Mpc`` solved last. ``warm`` also reuses the multipliers."""

    def __init__(self, mpc, warm=False):
        self._solver, self._steps = mpc.solver, len(mpc.solver.guess)
        self.nlp, self._bounds, self._cost = _functions(mpc.model, warm)

    def arguments(self):
        solver, steps = self._solver, self._steps
        given = np.concatenate([solver.parameters, solver.data, solver.planes.ravel()])
        lower, upper = self._bounds(given)
        return {
            "x0": casadi.DM(np.concatenate([solver.guess.ravel(), np.zeros(steps)])),
            "p": casadi.DM(given),
            "lbx": casadi.DM([-1] * 2 * steps + [0] * steps),
            "ubx": casadi.DM([1] * 2 * steps + [np.inf] * steps),
            "lbg": lower,
            "ubg": upper,
        }

    def solve(self):
        """The best inputs (steps, 2), starting from the MPC's guess."""
        answer = self.nlp(**self.arguments())
        assert self.nlp.stats()["success"], self.nlp.stats()["return_status"]
        return answer["x"].full()[: 2 * self._steps].reshape(-1, 2)

    def cost(self, inputs):
        """The cost of these inputs, with the least slacks that they need."""
        return float(self._cost(inputs.ravel(), self.arguments()["p"]))


def ring_of_planes(rng, count, nearest, farthest):
    """Planes all round the origin."""
    normals = [cmath.rect(1, angle) for angle in rng.uniform(-np.pi, np.pi, count)]
    return np.array([(n.real, n.imag, rng.uniform(nearest, farthest)) for n in normals])
