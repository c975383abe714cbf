"""Where a robot was a moment ago, by its own odometry."""

import math

from rbl_sim.compiled import subroutine
from rbl_sim.control.robust.state import TRAIL_LENGTH, Member
from rbl_sim.messages import YAW, Floats, X, Y


@subroutine
def extend_trail(me: Member, odometry: Floats) -> None:
    """Note the pose at ``me.time``. The newest entry is overwritten until it is far enough on."""
    count, trail = me.trail_count, me.trail
    newest, before = (count - 1) % TRAIL_LENGTH, (count - 2) % TRAIL_LENGTH
    if count < 2 or trail[newest, 0] - trail[before, 0] >= me.trail_spacing:
        newest = count % TRAIL_LENGTH
        me.trail_count = count + 1
    trail[newest, 0], trail[newest, 1] = me.time, odometry[X]
    trail[newest, 2], trail[newest, 3] = odometry[Y], odometry[YAW]


@subroutine
def past_pose(me: Member, yaw: float, age: float) -> tuple[float, float, float]:
    """Its place ``age`` seconds ago in the cell frame, and its yaw then; ``yaw`` is the present."""
    trail, time = me.trail, me.time - age
    newest = later = earlier = (me.trail_count - 1) % TRAIL_LENGTH
    for back in range(2, min(me.trail_count, TRAIL_LENGTH) + 1):
        if trail[earlier, 0] <= time:
            break
        later, earlier = earlier, (me.trail_count - back) % TRAIL_LENGTH
    span = trail[later, 0] - trail[earlier, 0]
    share = min(max((time - trail[earlier, 0]) / span, 0.0), 1.0) if span > 0 else 0.0
    x = trail[earlier, 1] + share * (trail[later, 1] - trail[earlier, 1]) - trail[newest, 1]
    y = trail[earlier, 2] + share * (trail[later, 2] - trail[earlier, 2]) - trail[newest, 2]
    turn = yaw - trail[newest, 3]  # of the world frame against the odometry's
    cos, sin = math.cos(turn), math.sin(turn)
    return cos * x - sin * y, sin * x + cos * y, trail[earlier if share < 0.5 else later, 3] + turn
