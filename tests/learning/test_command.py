"""``rbl-sim train`` reads its settings, and refuses bad ones, before it needs torch."""

import pytest

from rbl_sim.config import extras
from rbl_sim.learning.reading import read_training


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["lbb"], "Did you mean 'llb'?"),
        (["gone.yaml"], "gone.yaml: cannot read the file"),
        (["--steps", "-1"], "steps: must lie between 0"),
        (["--set", "width=7"], "width: must be a multiple of 2"),
        (["--set", "latncy=1"], "Did you mean 'latency'?"),
        (["--set", "arenas.10.count=2"], "'arenas.10.count' matches nothing"),
        (["--set", "arenas.1.cont=2"], "(override): arenas.1.cont: unknown key"),
        (["mine/checkpoint.npz"], "to resume: rbl-sim train DIR/training.yaml"),
        ([], "from the extra 'learn'"),
    ],
)
def test_bad_input_is_refused(cli, monkeypatch, tmp_path, arguments, words):
    monkeypatch.setattr(extras, "find_spec", lambda _: None)
    status, _, errors = cli("train", *arguments)
    assert status == 2 and words in errors and not any(tmp_path.iterdir())


def test_overrides_reach_into_the_arenas_and_leave_the_defaults_alone():
    keys = {"arenas.1.radius.uniform.1": 0.5, "arenas.*.radius": {"uniform": [0.1, 0.2]}}
    radii = [one["radius"]["uniform"] for one in read_training("llb", keys).arenas]
    assert radii == [[0.1, 0.2], [0.1, 0.5]] + [[0.1, 0.2]] * 8
    assert read_training("llb", {}).arenas[1]["radius"] == {"uniform": [0.22, 0.38]}
