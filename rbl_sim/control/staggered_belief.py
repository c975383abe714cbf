"""The belief of a batch of robots whose control steps are at different times."""

from dataclasses import dataclass, field

from rbl_sim.messages import Belief, Floats
from rbl_sim.perception.tracking.times import per_row


@dataclass(frozen=True, slots=True)
class StaggeredBelief(Belief):
    """Only a controller that sets ``takes_staggered_beliefs`` gets one. ``time`` is NaN."""

    times: Floats = field(kw_only=True)  # (B,) s


def times_of(belief: Belief) -> Floats:
    """Return the time (B,) of each robot's control step, in s."""
    if isinstance(belief, StaggeredBelief):
        return belief.times
    return per_row(float(belief.time), len(belief.states))
