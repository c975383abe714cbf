import os
import re
import signal

import pytest
import yaml

import rbl_sim
from rbl_sim.cli.main import main

os.environ.setdefault("RBL_SIM_COMPILE_JOBS", "1")  # the test workers already fill the cores
# A shell's background job ignores Ctrl-C, and would pass that on to the commands under test.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


def _with_rbl(entry):
    controller = entry.get("controller", {}) if isinstance(entry, dict) else None
    return (
        entry | {"controller": {"kind": "rbl"} | controller}
        if isinstance(controller, dict)
        else entry
    )


@pytest.fixture
def world(tmp_path):
    """Write a world, given as YAML text or as keys, and return its path.

    Among keys, a robot that names no controller gets ``rbl``, which drives on whatever befalls it.
    """

    def write(text=None, **keys):
        if isinstance(keys.get("fleet"), list):
            keys["fleet"] = [_with_rbl(entry) for entry in keys["fleet"]]
        path = tmp_path / "world.yaml"
        path.write_text(text or yaml.safe_dump(keys, sort_keys=False), encoding="utf-8")
        return path

    return write


@pytest.fixture
def simulate(world):
    """Run a world given as keys; in the kinematic engine unless they say otherwise."""

    def run(**keys):
        return rbl_sim.run(rbl_sim.load_scenario(world(**{"engine": "kinematic", **keys})))

    return run


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Run the command line in an empty folder; gives status, output, and errors less progress."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capfd.readouterr()
        return (
            stop.value.code,
            out,
            re.sub(
                r"(?m)^(Compiling|Importing|Simulating|Rendering|Exporting|Studying|Searching|Estimating|Repeating).*\n",
                "",
                err,
            ),
        )

    return call
