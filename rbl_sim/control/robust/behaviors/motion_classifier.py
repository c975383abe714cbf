"""Which neighbours are on their way, so that a robot at its goal can make way for them.

A tracked velocity is too noisy to tell. So each neighbour drags an anchor that follows it slowly,
and is moving while it has left that behind. Standing earns it credit, and moving spends it. One in
debt is a guest. One that has just settled gets enough credit to return to its own goal, or two
hosts would keep making way for each other.
"""

import math

from rbl_sim.compiled import subroutine
from rbl_sim.control.robust.state import ANCHORS, Member

_X, _Y, _SEEN, _CREDIT, _RADIUS, _TRUST = range(6)  # of an anchor; credit and trust are in seconds

_MEMORY = 10.0  # s for which an anchor waits for a neighbour that is out of view
_JUMP = 0.35  # m that a neighbour may have gone since the last step
_FOLLOW = 0.1  # m/s
_LEASH = 1.4  # times the noise, the most that an anchor stays behind
_FIRST_CREDIT, _FIRST_TRUST, _MOST_TRUST = 0.3, 7.0, 20.0
_MOST_DEBT, _TRIAL = 3.0, 4.0
_EARNING, _PRESSING = 0.3, 0.15  # s of credit a second
_PER_METRE = 2.0  # s that a metre of way costs, besides its time


@subroutine
def is_guest(me: Member, x: float, y: float, radius: float, noise: float, presses: bool) -> bool:
    """Of the neighbour at (x, y) in the world, give or take ``noise``. Ask once a step for each.

    One that ``presses`` against the robot may be waiting to pass.
    """
    anchors = me.anchors
    row, least, oldest = -1, (_LEASH * noise + _JUMP) ** 2, 0
    for other in range(ANCHORS):
        square = (x - anchors[other, _X]) ** 2 + (y - anchors[other, _Y]) ** 2
        if 0 < me.time - anchors[other, _SEEN] < _MEMORY and square < least:
            row, least = other, square
        if anchors[other, _SEEN] < anchors[oldest, _SEEN]:
            oldest = other
    if row < 0:
        row, least = oldest, 0.0
        anchors[row, _X], anchors[row, _Y], anchors[row, _SEEN] = x, y, me.time
        anchors[row, _CREDIT], anchors[row, _TRUST] = _FIRST_CREDIT, _FIRST_TRUST

    lead, credit, trust = math.sqrt(least), anchors[row, _CREDIT], anchors[row, _TRUST]
    left = min(max(lead - _FOLLOW * (me.time - anchors[row, _SEEN]), 0.0), _LEASH * noise)
    share, fidgets = left / lead if lead > 0 else 0.0, left > noise / 2
    anchors[row, _X] = x + share * (anchors[row, _X] - x)
    anchors[row, _Y] = y + share * (anchors[row, _Y] - y)
    if left > noise:
        spent = me.elapsed + _PER_METRE * max(lead - _LEASH * noise, 0.0)
        credit = max(credit - spent, -_MOST_DEBT)
    elif credit < 0:
        credit = trust if credit + me.elapsed >= 0 else credit + me.elapsed
    elif presses:
        credit -= me.elapsed * (1.0 if fidgets else _PRESSING)
        if credit < 0:  # give it the chance, each time after a longer while
            credit, trust = -_TRIAL, min(2 * trust, _MOST_TRUST)
    elif not fidgets:
        credit = min(credit + me.elapsed * _EARNING, trust)
    anchors[row, _SEEN], anchors[row, _RADIUS] = me.time, radius
    anchors[row, _CREDIT], anchors[row, _TRUST] = credit, trust
    return credit < 0


@subroutine
def hidden_resident(me: Member, row: int) -> tuple[float, float, float]:
    """The x, y and radius of an anchor whose neighbour stood there and is out of view; or zeros."""
    anchors = me.anchors
    if me.hides and 0 < me.time - anchors[row, _SEEN] < _MEMORY and anchors[row, _CREDIT] > 1:
        return anchors[row, _X], anchors[row, _Y], anchors[row, _RADIUS]
    return 0.0, 0.0, 0.0
