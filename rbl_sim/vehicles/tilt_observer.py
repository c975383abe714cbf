"""An observer for a quadrotor's acceleration, which its state does not hold."""

import math

from rbl_sim.config.schema.vehicle import Vehicle
from rbl_sim.vehicles.limits import step_response


class TiltObserver:
    """Integrates the dynamics of ``Vehicle`` from the commands and the measured velocities.

    Roll and pitch would mislead: in wind, or against drag, a tilted quadrotor does not accelerate.
    Vectors are complex numbers, x + iy, in the world frame.
    """

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        self._acceleration = self._velocity = 0j
        self.command = 0j  # m/s, the one being held

    def update(self, elapsed: float, velocity: complex) -> complex:
        """Return the acceleration in m/s², ``elapsed`` seconds after the last update."""
        vehicle = self._vehicle
        if elapsed == math.inf:
            self._acceleration = 0j
        elif elapsed > 0:
            error = self.command - (velocity + self._velocity) / 2
            demand = error / max(vehicle.lag, elapsed / 2)
            demand /= max(1.0, abs(demand) / (vehicle.max_acceleration or math.inf))
            self._acceleration += (demand - self._acceleration) * step_response(
                elapsed, vehicle.tilt_lag
            )
        self._velocity = velocity
        return self._acceleration
