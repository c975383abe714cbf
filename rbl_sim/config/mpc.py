"""The MPC's settings."""

from rbl_sim.config.base import Settings


class MpcSettings(Settings):
    """The ``mpc`` block of a controller."""
