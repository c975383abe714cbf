"""``train``."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import Annotated

import typer

from rbl_sim.cli.options import parse_overrides
from rbl_sim.cli.terminal import AsJson, print_json, progress, say

_RECENT = 10  # updates, over which the progress line averages


def train(
    what: Annotated[
        str, typer.Argument(metavar="[KIND|FILE]", help="'llb', 'learned', or a training file.")
    ] = "llb",
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="The output folder. Training resumes in it. Default: a new one in runs/.",
        ),
    ] = None,
    steps: Annotated[
        str | None,
        typer.Option(
            metavar="N", help="The number of decisions to train on, summed over all robots."
        ),
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(metavar="N", help="The seed of the initial weights and the episodes."),
    ] = None,
    overrides: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Override a key of the training, as in noise=2cm. May be repeated.",
        ),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Start again, and replace the training in --out.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Train a policy with PPO, with the Lloyd safety layer (llb) or without it (learned)."""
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
            result = training.run(report)
        except KeyboardInterrupt:
            again = ["rbl-sim", "train", str(folder / "training.yaml"), "--out", str(folder)]
            say(f"Stopped. To resume: {shlex.join(again)}")
            raise
    if as_json:
        print_json(result)
        return
    minimum = result["min_clearance"]
    print(
        f"{result['kind']}: {result['steps']:,} decisions in {result['cpu_seconds']:,.0f} s of CPU",
        f"{result['collided']:,} of {result['episodes']:,} episodes had a collision"
        + ("" if minimum is None else f"; the minimum clearance was {minimum:.3g} m"),
        f"Wrote {', '.join(result['files'])}",
        f"In a world: controller: {{kind: {result['kind']}, weights: {result['weights']}}}",
        sep="\n",
    )
