"""``train``."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import Annotated

import typer

from rbl_sim.cli.options import parse_overrides
from rbl_sim.cli.terminal import AsJson, print_json, progress, say

_RECENT = 10  # updates, over which progress is told


def train(
    what: Annotated[
        str, typer.Argument(metavar="[KIND|FILE]", help="llb, learned, or a training file.")
    ] = "llb",
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The same folder resumes. Default: a new one in runs/."),
    ] = None,
    steps: Annotated[
        str | None, typer.Option(metavar="N", help="The budget, in decisions of all robots.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Of weights and episodes.")] = None,
    overrides: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A key of the training, as noise=2cm."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Start afresh, in place of the training in --out.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Train a policy with PPO: behind the Lloyd safety layer, or with none."""
    from rbl_sim.config.extras import require_extra
    from rbl_sim.learning.reading import read_training

    changes = [*(overrides or ()), *([] if steps is None else [f"steps={steps}"])]
    settings = read_training(what, parse_overrides(changes, seed))
    require_extra("learn", "training", "torch", "stable_baselines3")
    if settings.kind == "llb" and settings.gain / settings.rate > 0.5:
        say("warning: gain / rate is above 0.5, so two robots can step into the same gap")
    from rbl_sim.learning import curves
    from rbl_sim.learning.training import Training
    from rbl_sim.runs.folder import new_folder

    words = [
        "rbl-sim",
        "train",
        Path(what).name,
        "--steps",
        settings.steps,
        "--seed",
        settings.seed,
    ]
    words += [word for override in overrides or () for word in ("--set", override)]
    folder = out or new_folder(Path("runs"), f"train-{settings.kind}")
    with progress("Training") as show:
        training = Training(settings, folder, shlex.join(map(str, words)), overwrite)
        say(f"{'Resuming' if training.steps else 'Starting'} in {folder}")

        def report() -> None:
            success, time, _ = curves.means(training.record[-_RECENT:])
            note = f"; {success:.0%} succeed, episodes of {time:.1f} s" if time > 0 else ""
            show(min(training.steps / settings.steps, 1), f"{training.steps:,} decisions{note}")

        try:
            found = training.run(report)
        except KeyboardInterrupt:
            again = ["rbl-sim", "train", str(folder / "training.yaml"), "--out", str(folder)]
            say(f"Stopped. To resume: {shlex.join(again)}")
            raise
    if as_json:
        print_json(found)
        return
    least = found["min_clearance"]
    print(
        f"{found['kind']}: {found['steps']:,} decisions in {found['cpu_seconds']:,.0f} s of CPU",
        f"{found['collided']:,} of {found['episodes']:,} episodes had a collision"
        + ("" if least is None else f"; the least clearance was {least:.3g} m"),
        f"Wrote {', '.join(found['files'])}",
        f"In a world: controller: {{kind: {found['kind']}, weights: {found['weights']}}}",
        sep="\n",
    )
