"""What the PyBullet engine asks of a drive train."""

from typing import Protocol

from rbl_sim.compiled.records import Table
from rbl_sim.messages import Floats
from rbl_sim.vehicles.dynamics import Response


class Drive(Protocol):
    """Drives all B robots of a ``physics.rig.Rig``. It never sets a pose or a velocity."""

    def actuate(self, motions: Floats, responses: Table[Response]) -> None:
        """Set the motors and forces for one step.

        ``motions`` (B, MOTION_SIZE) is how the robots move now (see ``physics.motion``), and
        ``responses`` (B,) how they should after the step.
        """

    def measure(self, motions: Floats) -> None:
        """Read the joints, at the start and after each step. A car fills in the column STEERED."""
