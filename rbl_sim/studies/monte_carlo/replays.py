"""The interactive replays of a study's worst runs, which its report links to."""

import hashlib
from dataclasses import replace
from pathlib import Path

from rbl_sim.runs.files import refuse_link, replacing
from rbl_sim.studies.monte_carlo.plan import Plan
from rbl_sim.studies.monte_carlo.results import Results
from rbl_sim.studies.monte_carlo.store import Store
from rbl_sim.studies.runners.job import Outcome
from rbl_sim.studies.runners.runner import Runner

REPLAYS = "replays"


def replay_link(plan: Plan, number: int, outcome: Outcome) -> str:
    """The path of a run's replay in the study's folder. It stays the same when the study grows."""
    identity = repr((sorted(plan.values(number).items()), outcome.signature))
    digest = hashlib.sha256(identity.encode()).hexdigest()[:8]
    return f"{REPLAYS}/seed-{plan.seed(number)}-{digest}.html"


def write_replays(results: Results, store: Store, runner: Runner, folder: Path) -> None:
    """Repeat the worst runs that have no replay. A run that turns out differently gets none."""
    refuse_link(folder / REPLAYS)
    plan = results.plan
    paths = {n: folder / replay_link(plan, n, store.get(n)) for n in results.worst()}
    jobs = [replace(plan.job(n), replay=True) for n, path in paths.items() if not path.exists()]
    for job, again in runner.run(jobs):
        if again.replay and again.signature == store.get(job.number).signature:
            with replacing(paths[job.number]) as scratch:
                scratch.write_text(again.replay, encoding="utf-8")
