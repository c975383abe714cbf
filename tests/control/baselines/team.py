"""Robots that sense each other exactly, as the baselines' papers assume."""

import numpy as np

from rbl_sim.config.interfaces import Profile
from rbl_sim.config.schema.vehicle import Vehicle
from rbl_sim.control.baselines.settings import BuavcSettings, BvcSettings, OrcaSettings, SbcSettings
from rbl_sim.messages import TRACK_VX, TRACK_VY, VX, VY
from tests.lloyd.crowd import crowd_belief, distances

RADIUS = 0.35
KINDS = {"orca": OrcaSettings, "bvc": BvcSettings, "buavc": BuavcSettings, "sbc": SbcSettings}


def profile(settings, goal=(0, 0), vehicle=None, padding=0.0):
    vehicle = vehicle or Vehicle(kind="point", max_speed=1)
    return Profile(tuple(map(float, goal)), RADIUS, padding, (0, 1), vehicle, settings, (None,))


def build(settings, goals, vehicle=None):
    return settings.build([profile(settings, goal, vehicle) for goal in goals])


def guide(team, time, positions, velocities):
    belief = crowd_belief(time, positions, RADIUS, 1e3)
    belief.states[:, [VX, VY]] = velocities
    seen = np.isfinite(distances(positions)).nonzero()[1]
    belief.tracks.values[:, [TRACK_VX, TRACK_VY]] = velocities[seen]
    return team.guide(np.arange(len(positions)), belief)


def clearance(positions):
    return distances(positions).min() - 2 * RADIUS
