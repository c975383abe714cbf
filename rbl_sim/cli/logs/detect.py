"""``detect``: the onboard detector and tracker, on recorded scans."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rbl_sim.cli.logs import log_options as options
from rbl_sim.cli.logs import scoring
from rbl_sim.cli.logs.log_options import format_number
from rbl_sim.cli.terminal import AsJson, print_json, print_table, progress, say

if TYPE_CHECKING:
    from rbl_sim.logs.scoring.ground_truth import TrueBody
    from rbl_sim.logs.scoring.track_errors import TrackErrors

_LISTED = 12  # tracks


def detect(
    path: Annotated[
        Path, typer.Argument(metavar="LOG", help="A ROS bag, a text table or an .npz file.")
    ],
    out: Annotated[
        Path | None,
        options.text_option(
            "--out", "DIR", "The folder for tracks.csv and the plots. Default: a new one in runs/."
        ),
    ] = None,
    mapping: options.Map = None,
    only: options.Only = None,
    pose: options.Pose = None,
    mount: options.Mount = None,
    fov: options.Fov = None,
    noise: options.Noise = None,
    sweep: options.Sweep = None,
    no_return: options.NoReturn = None,
    changes: options.Set = None,
    truth_footprint: scoring.TruthFootprint = None,
    truth_radius: scoring.TruthRadius = None,
    truth_offset: scoring.TruthOffset = None,
    overwrite: options.Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Find and track robots and people in recorded lidar scans, and score the tracks."""
    from rbl_sim.logs.output import check_free, free_folder, write_all

    folder = out or free_folder(f"detect-{path.stem}")
    table, picture = folder / "tracks.csv", folder / "tracks.png"
    sizes = scoring.true_sizes(truth_footprint, truth_radius, truth_offset)
    errors_picture = folder / "errors.png"
    check_free([table, picture, *[errors_picture] * bool(sizes)], overwrite, [path, pose or path])
    settings = options.onboard_settings(changes or [])
    lidar = replace(options.lidar_of(noise, mount, sweep, no_return), detector=settings.detector)
    (log,) = options.read_logs([path], mapping, only, pose, fov)

    from rbl_sim.logs import tracks as onboard
    from rbl_sim.logs.scoring.ground_truth import SIZE_OPTIONS, true_bodies
    from rbl_sim.logs.scoring.plots import errors_plot
    from rbl_sim.logs.scoring.track_errors import track_errors
    from rbl_sim.logs.track_files import tracks_plot, tracks_text

    bodies = true_bodies(log, sizes) if sizes else []
    if log.others and not sizes:
        say(f"The log has other bodies' true poses. To score the tracks, add {SIZE_OPTIONS}.")
    with progress("Detecting") as show:
        found = onboard.detect(log, lidar, lambda fraction: show(fraction, path.name))
        tracks = onboard.track(found, settings.tracker)
    if log.pose is None:
        say("warning: the log has no pose, so positions and speeds are relative to the robot")
    if skipped := len(found.scans.times) - len(found.numbers):
        say(f"warning: left out {skipped} scan(s) that the pose does not cover")
    track_summaries, distances = onboard.track_summaries(found, tracks), found.label_distances()
    longest = [int(one["track"]) for one in track_summaries[:_LISTED]]
    files: dict[Path, str | bytes] = {
        table: tracks_text(found, tracks),
        picture: tracks_plot(found, tracks, longest, path.name),
    }
    scores: dict[str, Any] | None = None
    if bodies:
        errors = track_errors(found, tracks, bodies)
        files[errors_picture] = errors_plot(errors, bodies, found.times[0], path.name)
        scores = _scores(errors, bodies) | {"picture": str(errors_picture)}
    write_all(files)
    scans = len(found.numbers)
    result: dict[str, Any] = {
        "scans": scans,
        "duration": float(found.times[-1] - found.times[0]),
        "detections_per_scan": sum(len(one.bodies.values) for one in found.detections) / scans,
        "has_pose": log.pose is not None,
        "labels": len(distances),
        "recall": float((distances <= onboard.MATCH_DISTANCE).mean()) if len(distances) else None,
        "table": str(table),
        "picture": str(picture),
        "clocks": [log.clock_summary()] if log.clock else [],
        "scores": scores,
        "tracks": track_summaries,
    }
    if as_json:
        print_json(result)
        return
    print(
        f"{scans} scans in {result['duration']:.1f} s: {result['detections_per_scan']:.1f} "
        f"detections per scan, and {len(track_summaries)} track(s)."
    )
    if len(distances):
        print(
            f"{result['recall']:.1%} of {len(distances)} labelled bodies "
            f"have a detection within {onboard.MATCH_DISTANCE} m."
        )
    if track_summaries:
        digits = {
            "track": 0,
            "from": 1,
            "to": 1,
            "scans": 0,
            "radius": 2,
            "speed": 2,
            "x": 2,
            "y": 2,
        }
        header = [
            "Track",
            "From (s)",
            "To (s)",
            "Scans",
            "Radius (m)",
            "Speed (m/s)",
            "Last x",
            "Last y",
        ]
        print()
        print_table(
            [
                header,
                *(
                    [format_number(one[k], n) for k, n in digits.items()]
                    for one in track_summaries[:_LISTED]
                ),
            ]
        )
    if scores:
        print("\nThe tracks against the ground truth:\n")
        rows = list(scores["bodies"].items())
        scoring.print_scores(rows + [("All", scores)] * (len(rows) > 1))
    print("", *files, sep="\n")


def _scores(errors: "TrackErrors", bodies: "list[TrueBody]") -> dict[str, Any]:
    """Over all bodies, and for each one."""
    from rbl_sim.logs.scoring.constants import MIN_RETURNS
    from rbl_sim.logs.scoring.track_errors import scores

    each = {body.name: scores([errors.of_body(i)])._asdict() for i, body in enumerate(bodies)}
    if unseen := [name for name, one in each.items() if not one["samples"]]:
        say(
            f"warning: no scan has {MIN_RETURNS} returns on {', '.join(unseen)}. Check --mount and "
            "--truth-offset, and that all poses have the same frame and the scans' clock"
        )
    return scores([errors])._asdict() | {"bodies": each}
