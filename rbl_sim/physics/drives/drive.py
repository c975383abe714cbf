"""What the PyBullet engine asks of a drive train."""

from typing import Protocol

from rbl_sim.messages import Floats


class Drive(Protocol):
    """Drives all B robots of a ``physics.rig.Rig``. It never sets a pose or a velocity."""

    def actuate(self, motions: Floats, responses: Floats) -> None:
        """Set the motors and forces for one step.

        ``motions`` (B, MOTION_SIZE) is how the robots move now (see ``physics.motion``), and
        ``responses`` (B, RESPONSE_SIZE) how they should after the step (``vehicles.response``).
        """

    def measure(self, motions: Floats) -> None:
        """Read the joints, at the start and after each step. A car fills in the column STEERED."""
