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
    parse_overrides,
    probability_option,
)
from rbl_sim.cli.terminal import FAILED, AsJson, print_json, print_table, progress, say
from rbl_sim.errors import InputError, SimulationError


def envelope(
    world: WorldName,
    vary: Annotated[
        str,
        typer.Option(metavar="KEY", help="The key to vary, such as 'fleet.*.sensors.*.latency'."),
    ],
    between: Annotated[
        tuple[str, str],
        typer.Option(
            metavar="LOW HIGH",
            help="The range to search. Give the higher value first if low values are dangerous.",
        ),
    ],
    risk: Annotated[
        float, probability_option("The largest acceptable collision probability.")
    ] = 0.05,
    confidence: Confidence = 0.95,
    runs: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="The number of runs per value. Default: the fewest that can bound the risk.",
        ),
    ] = None,
    seed: Seed = None,
    overrides: Overrides = None,
    workers: Workers = None,
    cluster: Cluster = None,
    as_json: AsJson = False,
) -> None:
    """Find the largest value of a key that keeps the risk of a collision below a limit.

    The exit status is 1 if no value is shown to be safe.
    """
    from rbl_sim.config.units import to_si
    from rbl_sim.scenario.resolve import resolve
    from rbl_sim.scenario.world import World, reference
    from rbl_sim.studies.envelope import Envelope, EnvelopeQuery
    from rbl_sim.studies.runners.runner import open_runner

    try:
        start, end = map(to_si, between)
    except ValueError as error:
        raise InputError(f"--between: {error}") from None
    changes, source = parse_overrides(overrides, seed), reference("world", world, Path())
    base = World.read(world)
    # Check the bounds as written: a wrong unit is refused, and a missing unit gets a warning.
    ends = [resolve(base.with_overrides(changes | {vary: bound})) for bound in between]
    for warning in dict.fromkeys(one for scenario in ends for one in scenario.input_warnings):
        say(f"warning: {warning}")
    query = EnvelopeQuery(base, source, changes, vary, start, end, risk, confidence, runs)
    with open_runner(workers, cluster) as runner, progress("Searching") as show:
        result = Envelope(query, runner, show).search()
    if as_json:
        print_json(result)
    else:
        _show_envelope(result)
    raise typer.Exit(0 if result["confirmed"] else FAILED)


def _show_envelope(result: dict[str, Any]) -> None:
    from rbl_sim.studies.finding import percent

    key, (start, end), value = result["key"], result["between"], result["value"]
    limit = f"below {100 * result['risk']:g}% at {100 * result['confidence']:.10g}% confidence"
    if result["confirmed"]:
        last = result["confirmations"][-1]
        unsafe = last["collisions"] + last["no_verdict"]
        print(f"{'Up' if end > start else 'Down'} to {key} = {value:g}, the risk is {limit}.")
        print(f"Confirmed at that value on {last['runs']} fresh seeds, {unsafe} of them unsafe.")
        if last["not_arrived"]:
            print(f"But in {last['not_arrived']} of them NOT EVERY ROBOT ARRIVED.")
        if last["identical"]:
            print("But EVERY SEED GAVE THE SAME RUN, so the evidence is that of a single run.")
        if value == end:
            print("That is the end of the range: the limit may lie beyond it.")
    else:
        print(f"NO SAFE VALUE: even at {key} = {start:g}, the risk is not shown to be {limit}.")
    if not result["monotonic"]:
        print("The risk is NOT MONOTONIC in these runs: it falls again, so values that")
        print("were not tried are not covered. Sweep the key with a study.")
    if breaks := result["breaks"]:
        print(f"The nearest failing value is {breaks['value']:g}: {breaks['reason']}")
        print(f"  {breaks['replay']}")
    rows = [["seeds", "value", "runs", "collided", "no verdict", "not arrived", "risk below"]]
    search = sorted(result["search"], key=lambda trial: abs(trial["value"] - start))
    for name, trials in (("search", search), ("fresh", result["confirmations"])):
        for trial in trials:
            counts = (
                f"{trial[key]:g}"
                for key in ("value", "runs", "collisions", "no_verdict", "not_arrived")
            )
            rows.append([name, *counts, percent(trial["risk_bound"])])
    print()
    print_table(rows)


def falsify(
    world: WorldName,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The world file to write for the worst case. Default: WORLD-worst.yaml.",
        ),
    ] = None,
    runs: Annotated[
        int, typer.Option(metavar="N", min=1, help="The maximum number of runs.")
    ] = 400,
    keep_going: Annotated[
        bool, typer.Option("--keep-going", help="After a collision, search for a deeper overlap.")
    ] = False,
    seed: Seed = None,
    overrides: Overrides = None,
    workers: Workers = None,
    cluster: Cluster = None,
    as_json: AsJson = False,
) -> None:
    """Search a world's random ranges, starts and clock phases for a collision.

    The exit status is 1 if a collision is found, or if a run has no verdict.
    """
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
        result = search.falsify(
            base,
            runner,
            runs,
            keep_going,
            lambda n, minimum: show(n / runs, f"minimum clearance {minimum:.3f} m"),
        )
    if result.worst is None:
        raise SimulationError(
            f"none of {result.runs} run(s) gave a verdict: {result.outcome.error}"
        )
    if result.no_verdict:
        say(f"warning: {result.no_verdict} run(s) crashed or timed out, and have no verdict")
    names = (f"{base.name}-worst{f'-{n}' * (n > 1)}.yaml" for n in itertools.count(1))
    out = out or next(path for path in map(Path, names) if not path.exists())
    with replacing(out) as scratch:
        scratch.write_text(result.worst.scenario.to_yaml(), encoding="utf-8")
    safe, minimum = result.outcome.safe, result.outcome.summary["min_clearance"]
    if as_json:
        counts = {"runs": result.runs, "no_verdict": result.no_verdict, "min_clearance": minimum}
        first = {"collision": not safe, "first_collision": result.first_collision}
        print_json(first | counts | {"coordinates": result.coordinates, "world": str(out)})
    else:
        if safe:
            print(f"No collision found in {result.runs} run(s). That is no proof of safety.")
        else:
            print(f"COLLISION found in run {result.first_collision} of {result.runs}.")
        if result.runs < runs and safe:
            print("The search stopped early: every seed gives the same run. Add random ranges.")
        clearance = "no pair could collide" if minimum is None else f"{minimum:.3f} m"
        print(f"Minimum clearance: {clearance}, over {result.coordinates} random quantities.")
        print(f"Repeat the worst case with: rbl-sim run {shlex.quote(str(out))}")
    raise typer.Exit(0 if safe and not result.no_verdict else FAILED)
