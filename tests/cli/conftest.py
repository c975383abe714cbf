import re

import pytest

from rbl_sim.cli.main import main


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Run the command line in an empty folder; gives status, output, and errors less progress."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capfd.readouterr()
        return stop.value.code, out, re.sub(r"(?m)^(Compiling|Simulating|Rendering).*\n", "", err)

    return call
