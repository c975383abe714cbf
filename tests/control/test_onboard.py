"""The onboard software calls the safety filter of a plugin's controller under either name."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import rbl_sim
from rbl_sim.config.interfaces import Controller, ControllerSettings
from rbl_sim.control.onboard import Onboard
from rbl_sim.messages import FORWARD, STATE_SIZE, Guidance, Ragged
from rbl_sim.scenario.profiles import profiles_of


class NoFilter:
    def guide(self, rows, belief):
        no_planes = Ragged.single(np.empty((0, 3)))
        return Guidance(np.ones((1, 2)), np.ones(1), no_planes, np.full(1, np.inf), np.eye(1, 2))


class DefaultFilter(NoFilter, Controller):
    pass


class Filter(NoFilter):
    def filter_commands(self, rows, belief, guidance, commands):
        commands /= 2


class Vet(NoFilter):
    def vet(self, rows, belief, guidance, commands):
        commands /= 4


class VetBesideTheDefault(Vet, Controller):
    pass


@pytest.mark.parametrize(
    ("controller", "speed"),
    [(NoFilter, 1), (DefaultFilter, 1), (Filter, 0.5), (Vet, 0.25), (VetBesideTheDefault, 0.25)],
)
def test_the_safety_filter_of_a_plugin_changes_the_command(world, controller, speed):
    class PluginSettings(ControllerSettings):
        uses_mpc = False

        @classmethod
        def build(cls, team):
            return controller()

    fleet = [{"robot": "point", "start": [0, 0], "goal": [5, 0]}]
    (profile,) = profiles_of(rbl_sim.load_scenario(world(fleet=fleet)))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        onboard = Onboard([replace(profile, controller=PluginSettings(kind="plugin"))])
        commands = onboard.act(np.zeros(1, np.int64), np.zeros((1, STATE_SIZE)), 0.0)
    assert commands[0, FORWARD] == pytest.approx(speed)
