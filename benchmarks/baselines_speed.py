"""One control step of a Jackal with eight neighbours: ``python -m benchmarks.baselines_speed``."""

from itertools import count

import numpy as np

import rbl_sim
from benchmarks.common import Comparison, side_by_side
from rbl_sim.control.follower import Follower
from rbl_sim.messages import RADIUS, STATE_SIZE, TRACK_SIZE, Belief, Ragged
from rbl_sim.scenario.profiles import profiles_of

WANTED = {"orca": 1.0, "sbc": 1.0, "bvc": 0.5, "buavc": 0.5}  # the last two run the MPC too


def stepper(kind: str):
    scenario = rbl_sim.load_scenario("crossing", {"fleet.0.controller.kind": kind})
    profile = profiles_of(scenario)[0]
    team, follower = profile.controller.build([profile]), Follower([profile])
    angles = np.linspace(0.3, 6, 8)
    tracks = np.zeros((8, TRACK_SIZE))
    tracks[:, 0], tracks[:, 1], tracks[:, RADIUS] = 2 * np.cos(angles), 2 * np.sin(angles), 0.33
    seen = Ragged.single(tracks), Ragged.single(np.empty((0, 2)))
    rows, states, steps = np.array([0]), np.zeros((1, STATE_SIZE)), count()

    def step():
        time = next(steps) / 10
        follower.commands(rows, states, time, team.guide(rows, Belief(time, states, *seen)))

    return step


def measure() -> list[Comparison]:
    theirs, *ours = side_by_side(*map(stepper, ["rbl", *WANTED]), rounds=5, seconds=0.1)
    return [
        Comparison(f"A step of {kind}", "rbl with its MPC", time, theirs, wanted)
        for (kind, wanted), time in zip(WANTED.items(), ours, strict=True)
    ]


if __name__ == "__main__":
    print(*measure(), sep="\n")
