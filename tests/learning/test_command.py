"""``rbl-sim train`` refuses bad input before it needs torch."""

import pytest

from rbl_sim.cli import train


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["lbb"], "Did you mean 'llb'?"),
        (["gone.yaml"], "gone.yaml: cannot read the file"),
        (["--steps", "-1"], "steps: must lie between 0"),
        (["--set", "width=7"], "width: must be a multiple of 2"),
        (["--set", "latncy=1"], "Did you mean 'latency'?"),
        ([], "needs the 'learn' extra"),
    ],
)
def test_refusals(cli, monkeypatch, tmp_path, arguments, words):
    monkeypatch.setattr(train, "find_spec", lambda _: None)
    status, _, errors = cli("train", *arguments)
    assert status == 2 and words in errors and not any(tmp_path.iterdir())
