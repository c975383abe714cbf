import json
import shlex
from pathlib import Path

import pytest

from rbl_sim.config.random_streams import quantile
from rbl_sim.scenario.world import World
from rbl_sim.studies.runners.job import Outcome
from rbl_sim.studies.searches.envelope import Envelope, EnvelopeQuery
from tests.studies.tools import WORLD, InlineRunner

KEY = "fleet.0.max_speed"


@pytest.fixture
def search(world):
    """An envelope on made-up runs, whose true risk at each value is known."""

    def run(true_risk, start=0.1, end=2.1, key=KEY, seed=0, risk=0.1):
        def answer(job):
            value, seed = job.package.data["fleet"][0][key.split(".")[-1]], job.package.data["seed"]
            safe = quantile(seed, "made up") >= true_risk(value, seed)
            return Outcome("ok", summary={"safe": safe, "min_clearance": safe - 0.5})

        base = World.read(world(WORLD))
        question = EnvelopeQuery(base, "w.yaml", {"seed": seed}, key, start, end, risk, 0.9)
        return Envelope(question, InlineRunner(answer), lambda *_: None).search().to_dict()

    return run


def test_finds_a_sharp_limit_and_confirms_it_on_fresh_seeds(search):
    found = search(lambda value, _: value > 1.3)
    assert 1.3 - 2 / 64 <= found["value"] <= 1.3 < found["breaks"]["value"] <= 1.3 + 2 / 64
    assert found["monotonic"] and found["confirmed"]
    assert found["confirmations"][0]["first_seed"] == max(t["runs"] for t in found["search"])


def test_searches_downwards_and_over_whole_numbers(search):
    assert 0.7 <= search(lambda value, _: value < 0.7, 2.1, 0.1)["value"] < 0.74
    assert search(lambda count, _: count > 5, 1, 7, "fleet.0.count")["value"] == 5


def test_retreats_when_fresh_seeds_disagree(search):
    found = search(lambda value, seed: value > (1.5 if seed < 22 else 1.2))
    assert len(found["confirmations"]) == 3 and found["value"] < 1.2


def test_says_when_risk_is_not_monotonic_and_keeps_to_the_first_safe_stretch(search):
    found = search(lambda value, _: 0.9 < value < 1.3)
    assert not found["monotonic"] and 0.85 < found["value"] <= 0.9


def test_no_value_is_given_if_none_is_safe(search):
    found = search(lambda *_: 1)
    assert (found["value"], found["confirmed"], found["breaks"]["value"]) == (None, False, 0.1)


def test_its_confidence_holds_when_the_search_was_lucky(search):
    """All is safe on the search's seeds, and just over the limit on the others."""

    def confirmed(first):
        return search(lambda _, seed: 0.31 * (seed >= first + 7), seed=first, risk=0.3)["confirmed"]

    assert sum(confirmed(1000 * i) for i in range(50)) <= 9  # the 97.5% point of a 10% risk


def test_the_envelope_command(cli, world, inline):
    key = "fleet.*.sensors.*.unstamped_latency"
    options = ["--vary", key, "--between", "0", "800 ms", "--risk", 0.4]
    status, out, _ = cli("envelope", world(WORLD), *options)
    assert status == 0 and f"Up to {key} = 0." in out and "main cause is stale data" in out
    replay = shlex.split(next(line for line in out.splitlines() if "rbl-sim run" in line))
    assert "UNSAFE" in cli(*replay[1:], "--no-report")[1]
    assert cli("envelope", world(WORLD), "--vary", key, "--between", "0", "8 cm")[0] == 2


def test_falsify_saves_a_world_that_collides(cli, inline):
    path = Path(__file__).parents[2] / "benchmarks" / "rare.yaml"
    status, out, _ = cli("falsify", path, "--json")
    found = json.loads(out)
    assert status == 1 and found["collision"] and found["runs"] == inline.jobs < 400
    summary = json.loads(cli("run", found["world"], "--json", "--no-report")[1])
    assert not summary["safe"] and summary["min_clearance"] == found["min_clearance"]
    assert cli("falsify", path, "--out", found["world"])[0] == 2


def test_falsify_on_a_safe_world(cli, world, inline):
    status, out, _ = cli("falsify", world(WORLD), "--runs", 14)
    assert status == 0 and "No collision found in 14 run(s)" in out
    assert Path("world-worst.yaml").exists()


def test_an_envelope_owns_up_to_runs_that_show_little(cli, world, inline):
    fixed = [
        "layout.jitter=0",
        "fleet.0.sensors=[oracle]",
        "fleet.0.controller.phase=0",
        "duration=0.1",
    ]
    options = ["--between", 1, 2, "--risk", 0.7, *(f"--set={change}" for change in fixed)]
    out = cli("envelope", world(WORLD), "--vary", KEY, *options)[1]
    assert "NOT EVERY ROBOT ARRIVED" in out and "EVERY SEED GAVE THE SAME RUN" in out
    assert "changes nothing" in cli("envelope", world(WORLD), "--vary", "seed", *options)[2]
