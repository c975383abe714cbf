"""The commands that a robot has sent. With a compute delay, several can be on their way at once."""

import math

from rbl_sim.compiled import subroutine
from rbl_sim.control.robust.margins import MOST_IN_FLIGHT
from rbl_sim.control.robust.state import Member
from rbl_sim.messages import COMMAND_SIZE, Floats


@subroutine
def note_sent(me: Member, command: Floats) -> None:
    row = me.sent_count % MOST_IN_FLIGHT
    for axis in range(COMMAND_SIZE):
        me.sent[row, axis] = command[axis]
    me.sent[row, COMMAND_SIZE] = me.time + me.delay
    me.sent_count += 1


@subroutine
def in_force(me: Member, time: float, command: Floats) -> float:
    """Write the command that acts at this time, and return until when: inf for the last one."""
    until = math.inf
    for axis in range(COMMAND_SIZE):
        command[axis] = 0.0
    for back in range(1, min(me.sent_count, MOST_IN_FLIGHT) + 1):
        row = (me.sent_count - back) % MOST_IN_FLIGHT
        if me.sent[row, COMMAND_SIZE] <= time + 1e-9:
            for axis in range(COMMAND_SIZE):
                command[axis] = me.sent[row, axis]
            break
        until = me.sent[row, COMMAND_SIZE]
    return until
