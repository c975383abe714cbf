import numpy as np

from rbl_sim.plugin import Length, SimpleController, Situation


class KeepRight(SimpleController):
    """Heads for the goal, and is pushed back and to the right by whatever is near."""

    comfort: Length = 1.2  # a key for world files, with units and ranges

    def velocity(self, situation: Situation) -> np.ndarray:
        to_goal = situation.goal - situation.position
        preferred = to_goal / max(np.linalg.norm(to_goal), 0.5)
        for center, radius in zip(situation.neighbors, situation.neighbor_radii, strict=True):
            away = situation.position - center
            gap = np.linalg.norm(away) - radius - situation.radius
            push = max(1 - gap / self.comfort, 0) / np.linalg.norm(away)
            preferred += push * (away + np.array([-away[1], away[0]]))
        return situation.max_speed * preferred
