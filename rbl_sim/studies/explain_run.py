"""``rbl_sim.explain``."""

from __future__ import annotations

from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

from rbl_sim.errors import InputError
from rbl_sim.runs.run import Run, load_run
from rbl_sim.studies.common.progress import ShowProgress, progress_bar
from rbl_sim.studies.explain.explanation import analyse
from rbl_sim.studies.explain.findings import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Explanation(Findings):
    """How a collision began, or how near a safe run came, and why robots did not arrive.

    `to_pandas()` has a row for each loss, each allowance and each robot that did not arrive.
    """

    def plot(self) -> Figure:
        """Return a figure of the true gap and of each robot's estimate, against time.

        Raises:
            InputError: The explanation has no pair of bodies.
        """
        from rbl_sim.studies.report import canvas
        from rbl_sim.studies.report.approach import approach_chart

        with canvas.style():
            if (chart := approach_chart(self)) is None:
                raise InputError(f"there is no gap to plot. {self.finding}")
            return canvas.for_user(chart)


def explain(
    run: Run | str | PathLike[str],
    collision: int | None = None,
    *,
    progress: bool | ShowProgress = True,
) -> Explanation:
    """Explain how a collision began, or else the closest approach, and why robots did not arrive.

    The run is repeated up to that moment. If the repeat is impossible, or differs from the
    recording, the result says so and holds only what the recording shows.

    Args:
        run: A run, or a run folder.
        collision: The number of the collision, from 1. The default is the first.
        progress: Whether to show a progress bar, or a function of the fraction done and a note.

    Returns:
        The explanation.

    Raises:
        InputError: The run cannot be read, or has no such collision.
    """
    if not isinstance(run, Run | str | PathLike):
        raise InputError(f"explain() takes a Run or a run folder, not a {type(run).__name__}")
    recorded = run if isinstance(run, Run) else load_run(run)
    end = float(recorded.times[-1]) or 1.0
    with progress_bar("Repeating the run", progress) as show:
        found = analyse(recorded, None, collision, lambda t, _: show(min(t / end, 1), f"{t:.1f} s"))
    return Explanation(**vars(found))
