"""Changes of the seed during a run."""

from typing import Annotated

from rbl_sim.config.base import Settings
from rbl_sim.config.units import Instant, integer


class Reseed(Settings):
    """An entry of ``reseeds``. The run is unchanged up to ``at``, and then has new noise.

    What is drawn once for a run, such as a start, a bias or a mounting error, stays as it is.
    """

    at: Instant
    """The time after which the noise changes."""
    seed: Annotated[int, integer(0, 2**63 - 1)]
    """The seed of the new noise."""
