import os
import pickle
from contextlib import closing, contextmanager
from unittest import mock

import psutil
import pytest
from numba.core import event

import rbl_sim
from rbl_sim.compiled import notice
from rbl_sim.control.settings import RblSettings
from rbl_sim.sensing.noise.random_streams import subkey
from rbl_sim.simulation import engines, precompilation, stepping

needs_locks = pytest.mark.skipif(os.name == "nt", reason="there are no helpers")


@pytest.fixture
def scenario(world, tmp_path, monkeypatch):
    """A small one, with a lock of its own."""
    monkeypatch.setattr(precompilation, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(notice, "_announced", set())
    monkeypatch.setenv("RBL_SIM_COMPILE_JOBS", "2")
    robot = {"robot": "point", "start": [0, 0], "goal": [1, 0]}
    return rbl_sim.load_scenario(world(engine="kinematic", fleet=[robot]))


def _miss():
    with event.trigger_event("rbl_sim:wait", data={"dispatcher": subkey}):
        pass


@contextmanager
def _precompiling(scenario):
    with closing(precompilation.Precompiler(scenario)) as precompiler, precompiler.watch():
        yield


def _helpers():
    return [one for one in psutil.Process().children() if "serve(" in " ".join(one.cmdline())]


def test_every_part_of_the_demo_can_be_warmed_up():
    """A helper hides its faults, so a broken warm-up would only show as a slow start."""
    parts = pickle.loads(pickle.dumps(precompilation.warm_up_tasks(rbl_sim.load_scenario("demo"))))
    assert len(parts) == 6  # controller, tracker, engine and three kinds of sensor
    for task in parts:
        task()


def test_plugins_are_not_warmed_up(scenario, monkeypatch):
    assert precompilation.warm_up_tasks(scenario)
    monkeypatch.setattr(RblSettings, "__module__", "__main__")
    assert not precompilation.warm_up_tasks(scenario)


def test_a_warm_cache_starts_nothing_and_says_nothing(scenario, capfd):
    with _precompiling(scenario):
        assert not _helpers()
    assert capfd.readouterr() == ("", "")


@needs_locks
def test_runs_share_one_helper_which_ends_with_ctrl_c(scenario, capfd):
    with pytest.raises(KeyboardInterrupt), _precompiling(scenario):
        with _precompiling(scenario):
            _miss()
            _miss()
        (helper,) = _helpers()
        raise KeyboardInterrupt
    assert not helper.is_running()
    out, err = capfd.readouterr()
    assert not out
    assert err.startswith("Compiling the clocks")
    assert err.count("\n") == 1


@needs_locks
@pytest.mark.parametrize("end", ["step", "close"])
def test_a_helper_outlasts_the_start_of_a_simulation(scenario, end):
    """Otherwise the kernel that it is compiling would be lost."""

    def start_engine(scenario):
        _miss()
        return engines.start_engine(scenario)

    with mock.patch.object(stepping, "start_engine", start_engine):
        simulation = rbl_sim.Simulation(scenario)
    with simulation:
        (helper,) = _helpers()
        getattr(simulation, end)()
        assert not helper.is_running()


@needs_locks
def test_a_helper_gets_through_its_parts(scenario, tmp_path):
    with precompilation._helper(
        [*precompilation.warm_up_tasks(scenario)[1:2], (tmp_path / "done").touch]
    ):
        (helper,) = _helpers()
        os.waitid(os.P_PID, helper.pid, os.WEXITED | os.WNOWAIT)
    assert (tmp_path / "done").exists()


def test_the_number_of_processes_can_be_set(scenario, monkeypatch):
    monkeypatch.setenv("RBL_SIM_COMPILE_JOBS", "1")
    with _precompiling(scenario):
        _miss()
        assert not _helpers()
    monkeypatch.setenv("RBL_SIM_COMPILE_JOBS", "all")
    with pytest.raises(rbl_sim.InputError, match="RBL_SIM_COMPILE_JOBS"):
        rbl_sim.run(scenario)
