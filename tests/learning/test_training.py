"""All that needs torch: the network's twin, and ``rbl-sim train``."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="needs the learn extra")
pytest.importorskip("stable_baselines3", reason="needs the learn extra")

from rbl_sim.control.policy import weights  # noqa: E402
from rbl_sim.control.policy.archive import pack, unpack  # noqa: E402
from rbl_sim.learning import BatchEnv, curves, load_policy  # noqa: E402
from rbl_sim.learning.ppo import Learner  # noqa: E402
from rbl_sim.learning.settings import TrainingSettings  # noqa: E402

ARENAS = [{"layout": {"kind": "circle", "radius": 2, "jitter": 0.1}, "count": 4, "copies": 2}]
SMALL = ["--set", f"arenas={json.dumps(ARENAS)}", "--set", "rollout=8", "--set", "noise=1cm"]


@pytest.fixture
def no_figure(monkeypatch):
    monkeypatch.setattr(curves, "draw", lambda *_: None)


@pytest.mark.parametrize("kind", ["llb", "learned"])
def test_numpy_matches_torch(kind):
    policy = Learner(TrainingSettings(kind=kind, arenas=ARENAS)).policy
    path = Path(weights.__file__).with_name(f"{kind}.npz")
    policy.load_arrays(unpack(kind, path.read_bytes())[1])
    env, network = BatchEnv(kind=kind, seed=5), load_policy(kind)
    seen = [env.observe()]
    for _ in range(6):
        seen.append(env.step(network(seen[-1])).observations)
    observations = np.concatenate(seen)
    with torch.no_grad():
        actions, values, _ = policy(torch.from_numpy(observations), deterministic=True)
    assert actions.std() > 0.05
    assert np.abs(network(observations) - actions.numpy()).max() < 1e-5
    assert np.abs(network.values(observations) - values.numpy()[:, 0]).max() < 1e-5


def test_ppo_learns_to_let_a_pair_pass():
    """Head-on and untrained, the mean action is stuck for long."""
    pair = {"layout": {"kind": "circle", "radius": 1.5}, "count": 2, "goal_tolerance": 0.5}

    def travel_time(policy):
        env = BatchEnv(arenas=[pair], duration=5)
        while not (step := env.step(policy.predict(env.observe(), deterministic=True)[0])).episodes:
            pass
        return step.episodes[0].time

    keys = {"width": 8, "rollout": 8, "batch": 128, "learning_rate": 3e-3, "steps": 10_000}
    learner = Learner(TrainingSettings(arenas=[pair | {"copies": 32}], **keys))
    before = travel_time(learner.policy)
    for steps in range(0, 10_000, learner.update_size):
        learner.update(steps)
    assert travel_time(learner.policy) < 0.7 * before


def test_train_writes_weights_that_a_world_can_use(cli):
    status, out, _ = cli("train", "--steps", 200, "--out", "t", "--json", *SMALL)
    found = json.loads(out)
    assert (status, found["steps"], found["collided"]) == (0, 256, 0) and found["episodes"] > 0
    assert {Path(name).name for name in found["files"]} >= {"curves.png", "checkpoint.npz"}
    rows = list(csv.DictReader(Path("t/curves.csv").read_text().splitlines()))
    assert [int(row["steps"]) for row in rows] == [64, 128, 192, 256]
    keys = "fleet.*.controller.kind=llb", f"fleet.*.controller.weights={found['weights']}"
    assert cli("check", "paper/circle", "--set", keys[0], "--set", keys[1])[0] == 0


@pytest.mark.parametrize("kind", ["llb", "learned"])
def test_a_stopped_training_resumes_to_the_same_weights(cli, monkeypatch, kind):
    drawn = []
    monkeypatch.setattr(curves, "draw", lambda record, *_: drawn.append(len(record)))
    command = "train", kind, "--steps", 256, *SMALL, "--out"
    assert cli(*command, "whole")[0] == 0
    update = Learner.update

    def stop_midway(self, steps):
        if steps == 128:
            raise KeyboardInterrupt
        return update(self, steps)

    with monkeypatch.context() as patch:
        patch.setattr(Learner, "update", stop_midway)
        status, _, errors = cli(*command, "parts")
    assert status == 130 and "To resume: rbl-sim train parts/training.yaml --out parts" in errors
    assert drawn == [4, 2]
    halfway = Path("parts/weights.npz").read_bytes()
    status, _, errors = cli("train", "parts/training.yaml", "--out", "parts")
    assert status == 0 and "Resuming" in errors
    assert (
        halfway != Path("parts/weights.npz").read_bytes() == Path("whole/weights.npz").read_bytes()
    )


def test_another_training_is_never_lost(cli, no_figure):
    command = "train", "--steps", 0, *SMALL, "--out", "t"
    assert cli(*command)[0] == 0
    before = Path("t/weights.npz").read_bytes()
    status, _, errors = cli(*command, "--seed", 1)
    assert status == 2 and "differs in 'seed' (0, not 1)" in errors
    about, arrays = unpack("", Path("t/checkpoint.npz").read_bytes())
    arrays["env/arenas"][0, 1] = 10**6
    Path("t/checkpoint.npz").write_bytes(pack(about, arrays))
    assert "not a whole checkpoint" in cli(*command)[2]
    Path("t/checkpoint.npz").unlink()
    assert "but no checkpoint.npz" in cli(*command)[2]
    assert Path("t/weights.npz").read_bytes() == before
    assert cli(*command, "--seed", 1, "--overwrite")[0] == 0
    assert Path("t/weights.npz").read_bytes() != before


@pytest.mark.filterwarnings("error")
def test_a_training_of_format_1_goes_on(cli, no_figure):
    shutil.copytree(Path(__file__).parents[1] / "hardening/format1/training", "t")
    status, out, errors = cli("train", "t/training.yaml", "--steps", 192, "--out", "t", "--json")
    assert (status, json.loads(out)["steps"]) == (0, 192) and "Resuming" in errors
    assert unpack("", Path("t/weights.npz").read_bytes())[0]["earlier_budgets"] == [128]


@pytest.mark.filterwarnings("error")
def test_a_batch_need_not_divide_an_update(cli, no_figure):
    assert cli("train", "--steps", 64, *SMALL, "--set", "batch=21", "--out", "t")[0] == 0
