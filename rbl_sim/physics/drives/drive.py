"""The interface between the PyBullet engine and a drive train."""

from typing import Protocol

from rbl_sim.compiled.records import Table
from rbl_sim.physics.motion import BodyMotion
from rbl_sim.vehicles.dynamics import Response


class Drive(Protocol):
    """Drives all B robots of a ``physics.rig.Rig``. A drive never sets a pose or a velocity."""

    def actuate(self, motions: Table[BodyMotion], responses: Table[Response]) -> None:
        """Set the motors and forces for one step.

        ``motions`` tell how the robots move now. ``responses`` are the set
        points for the end of the step (see ``vehicles.dynamics``).
        """

    def measure(self, motions: Table[BodyMotion]) -> None:
        """Read the joints, at the start and after each step. A car fills in ``steering``."""
