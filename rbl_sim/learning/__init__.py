"""Environments and training for the learned controllers; see docs/how-to/train.md.

The names in ``__all__`` are public, and need no torch. Each is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rbl_sim.control.policy.weights import load_policy
    from rbl_sim.learning.batch import BatchEnv
    from rbl_sim.learning.parallel import ParallelEnv

__all__ = ["BatchEnv", "ParallelEnv", "load_policy"]

_HOMES = {
    "BatchEnv": "learning.batch",
    "ParallelEnv": "learning.parallel",
    "load_policy": "control.policy.weights",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rbl_sim.learning' has no attribute {name!r}")
    return getattr(import_module(f"rbl_sim.{_HOMES[name]}"), name)
