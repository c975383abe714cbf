"""The plan's time grid: one control period, then equal steps until the robot could have stopped."""

from rbl_sim.compiled import subroutine
from rbl_sim.config.schema.mpc import MpcSettings
from rbl_sim.messages import Floats
from rbl_sim.vehicles.limits import Limits
from rbl_sim.vehicles.models.holonomic import SIDE


def step_durations(limits: Limits, settings: MpcSettings, period: float) -> list[float]:
    """Return each step's duration in s. Those after the first cover braking from full speed."""
    braking = limits.speed / (SIDE * limits.acceleration) + 2 * limits.tilt_lag
    later = settings.steps - 1
    return [period] + [max(period, braking / later, (settings.horizon - period) / later)] * later


@subroutine
def shift_inputs(inputs: Floats, times: Floats, elapsed: float, shifted: Floats) -> None:
    """Make the warm start: average inputs (steps, 2) over a grid that is ``elapsed`` s later.

    ``times`` (steps + 1,) are the steps' edges. Beyond the old plan's end the inputs are 0.
    """
    for new in range(len(inputs)):
        start, end = times[new] + elapsed, times[new + 1] + elapsed
        first = second = 0.0
        for old in range(new, len(inputs)):
            overlap = min(end, times[old + 1]) - max(start, times[old])
            if overlap > 0:
                first += inputs[old, 0] * overlap
                second += inputs[old, 1] * overlap
        shifted[new, 0] = first / (times[new + 1] - times[new])
        shifted[new, 1] = second / (times[new + 1] - times[new])
