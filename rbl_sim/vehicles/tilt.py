"""A quadrotor's acceleration, which its state does not hold."""

import math

from rbl_sim.config.schema.vehicle import Vehicle
from rbl_sim.vehicles.limits import settled


class TiltObserver:
    """Follows the response in ``Vehicle`` from the commands sent and the velocities measured.

    Roll and pitch would mislead: in wind, or against drag, a tilted quadrotor does not accelerate.
    Vectors are complex numbers, x + iy, in the world frame.
    """

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        self._acceleration = self._velocity = 0j
        self.command = 0j  # m/s, the one being held

    def update(self, elapsed: float, velocity: complex) -> complex:
        """The acceleration, m/s², ``elapsed`` seconds after the last update."""
        vehicle = self._vehicle
        if elapsed == math.inf:
            self._acceleration = 0j
        elif elapsed > 0:
            error = self.command - (velocity + self._velocity) / 2
            wanted = error / max(vehicle.lag, elapsed / 2)
            wanted /= max(1.0, abs(wanted) / (vehicle.max_acceleration or math.inf))
            self._acceleration += (wanted - self._acceleration) * settled(elapsed, vehicle.tilt_lag)
        self._velocity = velocity
        return self._acceleration
