"""A training and its folder. It is saved after every update, and can resume from there."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from rbl_sim.control.policy.archive import MAX_BYTES, pack, unpack
from rbl_sim.errors import InputError, SimulationError
from rbl_sim.formats.text import read_bytes
from rbl_sim.learning import curves
from rbl_sim.learning.curves import RECORD_SIZE, Update
from rbl_sim.learning.ppo import Learner
from rbl_sim.learning.settings import TrainingSettings
from rbl_sim.learning.stepping import NO_NEIGHBOR
from rbl_sim.messages import Floats
from rbl_sim.runs.files import replacing
from rbl_sim.runs.folder import check_writable

SETTINGS, CHECKPOINT, WEIGHTS = "training.yaml", "checkpoint.npz", "weights.npz"
TABLE, FIGURE = "curves.csv", "curves"
_FILES = (CHECKPOINT, WEIGHTS, SETTINGS, TABLE, f"{FIGURE}.png", f"{FIGURE}.pdf")
_RESTART = "choose another folder, or start afresh with --overwrite"
_DRAWING_PERIOD = 120.0  # s of CPU


class Training:
    """Trains in a folder. ``command`` is stored in the weights file as its origin."""

    def __init__(
        self, settings: TrainingSettings, folder: Path, command: str, overwrite: bool = False
    ) -> None:
        check_writable(folder)
        self._settings, self._folder, self._learner = settings, folder, Learner(settings)
        self.record: Floats = np.empty((0, RECORD_SIZE))
        self._about: dict[str, Any] = {
            "kind": settings.kind,
            "command": command,
            "seed": settings.seed,
            "budget": settings.steps,
            "earlier_budgets": [],  # if it was resumed with a new one
            "settings": settings.model_dump(mode="json"),
        }
        taken = [name for name in _FILES if (folder / name).exists()]
        if CHECKPOINT in taken and not overwrite:
            self._resume(folder / CHECKPOINT)
        elif taken and not overwrite:
            raise InputError(f"{folder} holds {taken[0]} but no {CHECKPOINT}; {_RESTART}")

    @property
    def steps(self) -> int:
        return int(Update.view(self.record)[-1].steps) if len(self.record) else 0

    @property
    def seconds(self) -> float:
        """The CPU time so far, including that before any resumption."""
        return float(Update.view(self.record)[-1].seconds) if len(self.record) else 0.0

    def run(self, progress: Callable[[], None] = lambda: None) -> dict[str, Any]:
        """Train until the budget is spent, and return the totals."""
        self._save()
        with replacing(self._folder / SETTINGS) as scratch:
            scratch.write_text(yaml.safe_dump(self._about["settings"], sort_keys=False), "utf-8")
        try:
            self._spend_budget(progress)
        except KeyboardInterrupt:
            self._draw()
            raise
        self._draw()
        files = [str(self._folder / name) for name in _FILES if (self._folder / name).exists()]
        weights = str(self._folder / WEIGHTS)
        return self._totals() | {"cpu_seconds": self.seconds, "weights": weights, "files": files}

    def _spend_budget(self, progress: Callable[[], None]) -> None:
        origin, drawn = time.process_time() - self.seconds, self.seconds
        while self.steps < self._settings.steps:
            episodes, clearance = self._learner.update(self.steps)
            steps, seconds = self.steps + self._learner.update_size, time.process_time() - origin
            self.record = np.vstack(
                [self.record, curves.record_row(steps, seconds, episodes, clearance)]
            )
            self._save()
            if seconds > drawn + _DRAWING_PERIOD:
                drawn = seconds
                self._draw()
            progress()

    def _totals(self) -> dict[str, Any]:
        updates = Update.view(self.record)
        clearance = float(updates["min_clearance"].min(initial=NO_NEIGHBOR))
        return {
            "kind": self._settings.kind,
            "steps": self.steps,
            "episodes": int(updates["episodes"].sum()),
            "collided": int(updates["collided"].sum()),
            "min_clearance": None if clearance == NO_NEIGHBOR else clearance,
        }

    def _save(self) -> None:
        about, state = self._about | self._totals(), self._learner.state()
        if not all(np.isfinite(array).all() for array in state.values()):
            raise SimulationError("the training diverged; start afresh with a lower learning_rate")
        files = {CHECKPOINT: state | {"record": self.record}}
        for name, arrays in (files | {WEIGHTS: self._learner.policy.to_arrays()}).items():
            with replacing(self._folder / name) as scratch:
                scratch.write_bytes(pack(about, arrays))
        curves.write_table(self.record, self._folder / TABLE)

    def _draw(self) -> None:
        if len(self.record):
            curves.draw(self.record, self._folder, FIGURE)
        else:  # any figure here is of the training that this one replaced
            for suffix in ("png", "pdf"):
                (self._folder / f"{FIGURE}.{suffix}").unlink(missing_ok=True)

    def _resume(self, path: Path) -> None:
        about, arrays = unpack(str(path), read_bytes(path, MAX_BYTES))
        before, budgets = about.get("settings"), about.get("earlier_budgets")
        damaged = InputError(f"{path}: is not a whole checkpoint; {_RESTART}")
        if not (isinstance(before, dict) and isinstance(budgets, list)):
            raise damaged
        for key, value in self._about["settings"].items():
            if key != "steps" and before.get(key) != value:
                was = "" if key == "arenas" else f" ({before.get(key)}, not {value})"
                raise InputError(
                    f"{self._folder} holds a training that differs in '{key}'{was}. Resume it with "
                    f"'rbl-sim train {self._folder / SETTINGS} --out {self._folder}', or {_RESTART}"
                )
        record = arrays.get("record", np.empty(0))
        if record.shape[1:] != (RECORD_SIZE,) or not self._learner.restore(arrays):
            raise damaged
        self.record = np.ascontiguousarray(record, float)
        if before.get("steps") != self._settings.steps:
            budgets = [*budgets, before.get("steps")]
        self._about["earlier_budgets"] = budgets
        if not budgets:  # it ends as the first command alone would have
            self._about["command"] = str(about.get("command"))
