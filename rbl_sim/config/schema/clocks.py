"""The keys of all that has its own clock: sensors, controllers and fixes."""

from typing import Annotated

from rbl_sim.config.base import Settings
from rbl_sim.config.units import Delay, Jitter, Probability, Rate, quantity

_Phase = Annotated[float, quantity("time", minimum=0, maximum=86_400, plausible=4)]


class Clocked(Settings):
    """Something that runs on its own clock."""

    rate: Rate | None = None
    phase: _Phase | None = None  # s until the first tick; None has it drawn from one period
    jitter: Jitter = 0.0  # s, the standard deviation of each tick about its planned time
    latency: Delay = 0.0  # s from a tick until its result takes effect
    latency_jitter: Jitter = 0.0  # s, the standard deviation of each latency; cut at a latency of 0
    spike_probability: Probability = 0.0  # that a result is held up further...
    spike_latency: Delay = 0.2  # s, ...by this much on average, with a heavy tail


class Lossy(Clocked):
    """Something that sends frames, which can be lost or wrongly stamped."""

    unstamped_latency: Delay = 0.0  # s of delay that the time stamp hides
    dropout: Probability = 0.0  # that a whole frame is lost
    burst_length: Annotated[float, quantity("number", minimum=1)] = 1.0  # mean frames lost in a row
