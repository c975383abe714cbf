"""Multi-robot safety on simulated lidars and cameras.

The names in ``__all__`` are the public API. Each is imported on first use, so that the command
line starts quickly and onboard code can be used without the simulator.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rbl_sim.errors import InputError, SimulationError

if TYPE_CHECKING:
    from rbl_sim.attached.sensor import AttachedSensor
    from rbl_sim.lloyd.api import cell_centroid
    from rbl_sim.plugin.registration import register
    from rbl_sim.real_runs.api import import_run
    from rbl_sim.runs.run import Run, load_run
    from rbl_sim.scenario.resolve import load_scenario
    from rbl_sim.scenario.scenario import Scenario
    from rbl_sim.sim_to_real.api import validate
    from rbl_sim.sim_to_real.result import ValidationResult
    from rbl_sim.simulation.observation import Observation
    from rbl_sim.simulation.run import run
    from rbl_sim.simulation.stepping import Simulation
    from rbl_sim.standalone.poses import StaleData
    from rbl_sim.standalone.stack import OnboardStack
    from rbl_sim.studies.api import envelope, falsify, study
    from rbl_sim.studies.check import CheckResult, check
    from rbl_sim.studies.explain_run import Explanation, explain
    from rbl_sim.studies.risk.api import risk
    from rbl_sim.studies.risk.result import RiskResult
    from rbl_sim.studies.searches.envelope_result import EnvelopeResult
    from rbl_sim.studies.searches.falsify_result import FalsifyResult
    from rbl_sim.studies.sobol.api import sensitivity
    from rbl_sim.studies.sobol.result import SensitivityResult
    from rbl_sim.studies.study_result import StudyResult
    from rbl_sim.viewer.replay import Replay, view

__all__ = [
    "AttachedSensor",
    "CheckResult",
    "EnvelopeResult",
    "Explanation",
    "FalsifyResult",
    "InputError",
    "Observation",
    "OnboardStack",
    "Replay",
    "RiskResult",
    "Run",
    "Scenario",
    "SensitivityResult",
    "Simulation",
    "SimulationError",
    "StaleData",
    "StudyResult",
    "ValidationResult",
    "cell_centroid",
    "check",
    "envelope",
    "explain",
    "falsify",
    "import_run",
    "load_run",
    "load_scenario",
    "register",
    "risk",
    "run",
    "sensitivity",
    "study",
    "validate",
    "view",
]

_HOMES = {
    "AttachedSensor": "attached.sensor",
    "CheckResult": "studies.check",
    "EnvelopeResult": "studies.searches.envelope_result",
    "Explanation": "studies.explain_run",
    "FalsifyResult": "studies.searches.falsify_result",
    "Observation": "simulation.observation",
    "OnboardStack": "standalone.stack",
    "Replay": "viewer.replay",
    "RiskResult": "studies.risk.result",
    "Run": "runs.run",
    "Scenario": "scenario.scenario",
    "SensitivityResult": "studies.sobol.result",
    "Simulation": "simulation.stepping",
    "StaleData": "standalone.poses",
    "StudyResult": "studies.study_result",
    "ValidationResult": "sim_to_real.result",
    "cell_centroid": "lloyd.api",
    "check": "studies.check",
    "envelope": "studies.api",
    "explain": "studies.explain_run",
    "falsify": "studies.api",
    "import_run": "real_runs.api",
    "load_run": "runs.run",
    "load_scenario": "scenario.resolve",
    "register": "plugin.registration",
    "risk": "studies.risk.api",
    "run": "simulation.run",
    "sensitivity": "studies.sobol.api",
    "study": "studies.api",
    "validate": "sim_to_real.api",
    "view": "viewer.replay",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rbl_sim' has no attribute {name!r}")
    return getattr(import_module(f"rbl_sim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
