"""``envelope`` and ``falsify``."""

import itertools
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from rbl_sim.cli.options import (
    Cluster,
    Confidence,
    Overrides,
    Seed,
    Workers,
    WorldName,
    chance_option,
    parse_overrides,
)
from rbl_sim.cli.terminal import FAILED, AsJson, print_json, print_table, progress, say
from rbl_sim.errors import InputError, SimulationError


def envelope(
    world: WorldName,
    vary: Annotated[str, typer.Option(metavar="KEY", help="As in 'fleet.*.sensors.*.latency'.")],
    between: Annotated[
        tuple[str, str],
        typer.Option(metavar="LOW HIGH", help="Put the higher first to find the least safe value."),
    ],
    risk: Annotated[float, chance_option("The greatest chance of a collision to accept.")] = 0.05,
    confidence: Confidence = 0.95,
    runs: Annotated[
        int | None, typer.Option(metavar="N", help="Per value. Default: the fewest that will do.")
    ] = None,
    seed: Seed = None,
    overrides: Overrides = None,
    workers: Workers = None,
    cluster: Cluster = None,
    as_json: AsJson = False,
) -> None:
    """Find the largest value of a key that keeps the risk of a collision low."""
    from rbl_sim.config.units import to_si
    from rbl_sim.scenario.resolve import resolve
    from rbl_sim.scenario.world import World, reference
    from rbl_sim.studies.envelope import Envelope, Question
    from rbl_sim.studies.runners.runner import open_runner

    try:
        start, end = map(to_si, between)
    except ValueError as error:
        raise InputError(f"--between: {error}") from None
    changes, source = parse_overrides(overrides, seed), reference("world", world, Path())
    base = World.read(world)
    # As written, so that a unit of the wrong kind is refused, and an omitted one is pointed out.
    ends = [resolve(base.with_overrides(changes | {vary: bound})) for bound in between]
    for warning in dict.fromkeys(one for scenario in ends for one in scenario.input_warnings):
        say(f"warning: {warning}")
    question = Question(base, source, changes, vary, start, end, risk, confidence, runs)
    with open_runner(workers, cluster) as runner, progress("Searching") as show:
        found = Envelope(question, runner, show).search()
    if as_json:
        print_json(found)
    else:
        _show_envelope(found)
    raise typer.Exit(0 if found["confirmed"] else FAILED)


def _show_envelope(found: dict[str, Any]) -> None:
    from rbl_sim.studies.finding import percent

    key, (start, end), value = found["key"], found["between"], found["value"]
    limit = f"below {100 * found['risk']:g}% at {100 * found['confidence']:.10g}% confidence"
    if found["confirmed"]:
        last = found["confirmations"][-1]
        unsafe = last["collisions"] + last["no_verdict"]
        print(f"{'Up' if end > start else 'Down'} to {key} = {value:g}, the risk is {limit}.")
        print(f"Confirmed at that value on {last['runs']} fresh seeds, {unsafe} of them unsafe.")
        if last["not_arrived"]:
            print(f"But in {last['not_arrived']} of them NOT EVERY ROBOT ARRIVED.")
        if last["identical"]:
            print("But EVERY SEED GAVE THE SAME RUN, which shows no more than one run does.")
        if value == end:
            print("That is the end of the range: the limit may lie beyond it.")
    else:
        print(f"NO SAFE VALUE: even at {key} = {start:g}, the risk is not shown to be {limit}.")
    if not found["monotonic"]:
        print("The risk is NOT MONOTONIC in these runs: it falls again further on, so values that")
        print("were not tried are not covered. Sweep the key with a study.")
    if breaks := found["breaks"]:
        print(f"It breaks at {breaks['value']:g}: {breaks['reason']}\n  {breaks['replay']}")
    rows = [["seeds", "value", "runs", "collided", "no verdict", "not arrived", "risk below"]]
    search = sorted(found["search"], key=lambda trial: abs(trial["value"] - start))
    for name, trials in (("search", search), ("fresh", found["confirmations"])):
        for trial in trials:
            figures = (
                f"{trial[key]:g}"
                for key in ("value", "runs", "collisions", "no_verdict", "not_arrived")
            )
            rows.append([name, *figures, percent(trial["risk_bound"])])
    print()
    print_table(rows)


def falsify(
    world: WorldName,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="For the worst case. Default: a new WORLD-worst.yaml."),
    ] = None,
    runs: Annotated[int, typer.Option(metavar="N", min=1, help="The most runs to spend.")] = 400,
    keep_going: Annotated[
        bool, typer.Option("--keep-going", help="After a collision, look for a deeper one.")
    ] = False,
    seed: Seed = None,
    overrides: Overrides = None,
    workers: Workers = None,
    cluster: Cluster = None,
    as_json: AsJson = False,
) -> None:
    """Search a world's random ranges, starts and clock phases for a collision."""
    from rbl_sim.runs.files import replacing
    from rbl_sim.runs.folder import check_writable
    from rbl_sim.scenario.resolve import resolve
    from rbl_sim.scenario.world import World
    from rbl_sim.studies import falsify as search
    from rbl_sim.studies.runners.runner import open_runner

    base = World.read(world).with_overrides(parse_overrides(overrides, seed))
    for warning in resolve(base).input_warnings:
        say(f"warning: {warning}")
    if out and out.exists():
        raise InputError(f"{out} exists; choose another name for the worst case")
    check_writable(out.parent if out else Path())
    with open_runner(workers, cluster) as runner, progress("Searching") as show:
        found = search.falsify(
            base, runner, runs, keep_going, lambda n, least: show(n / runs, f"least {least:.3f} m")
        )
    if found.worst is None:
        raise SimulationError(f"none of {found.runs} run(s) gave a verdict: {found.outcome.error}")
    if found.no_verdict:
        say(f"warning: {found.no_verdict} run(s) crashed or timed out, and have no verdict")
    names = (f"{base.name}-worst{f'-{n}' * (n > 1)}.yaml" for n in itertools.count(1))
    out = out or next(path for path in map(Path, names) if not path.exists())
    with replacing(out) as scratch:
        scratch.write_text(found.worst.scenario.to_yaml(), encoding="utf-8")
    safe, least = found.outcome.safe, found.outcome.summary["min_clearance"]
    if as_json:
        figures = {"runs": found.runs, "no_verdict": found.no_verdict, "min_clearance": least}
        first = {"collision": not safe, "first_collision": found.first_collision}
        print_json(first | figures | {"coordinates": found.coordinates, "world": str(out)})
    else:
        if safe:
            print(f"No collision found in {found.runs} run(s). That is no proof of safety.")
        else:
            print(f"COLLISION found in run {found.first_collision} of {found.runs}.")
        if found.runs < runs and safe:
            print("It stopped early: every seed gives the same run. Give the world some ranges.")
        clearance = "nothing could meet" if least is None else f"{least:.3f} m"
        print(f"Least clearance: {clearance}, over {found.coordinates} random quantities.")
        print(f"Repeat the worst case with: rbl-sim run {shlex.quote(str(out))}")
    raise typer.Exit(0 if safe and not found.no_verdict else FAILED)
