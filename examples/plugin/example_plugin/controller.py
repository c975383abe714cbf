import numpy as np

from rbl_sim.plugin import Length, SimpleController, Situation


class KeepRight(SimpleController):
    """Heads for the goal, and is pushed back and to the right by whatever is near."""

    comfort: Length = 1.2  # a key for world files, with units and ranges

    def velocity(self, situation: Situation) -> np.ndarray:
        way = situation.goal - situation.position
        wish = way / max(np.linalg.norm(way), 0.5)
        for place, radius in zip(situation.neighbors, situation.neighbor_radii, strict=True):
            away = situation.position - place
            gap = np.linalg.norm(away) - radius - situation.radius
            push = max(1 - gap / self.comfort, 0) / np.linalg.norm(away)
            wish += push * (away + np.array([-away[1], away[0]]))
        return situation.max_speed * wish
