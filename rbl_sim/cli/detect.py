"""``detect``: the onboard detector and tracker, on recorded scans."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from rbl_sim.cli import log_options as options
from rbl_sim.cli.log_options import format_number
from rbl_sim.cli.terminal import AsJson, print_json, print_table, progress, say

_LISTED = 12  # tracks


def detect(
    path: Annotated[
        Path, typer.Argument(metavar="LOG", help="A ROS bag, a text table or an .npz file.")
    ],
    out: Annotated[
        Path | None,
        options.text_option(
            "--out", "DIR", "The folder for tracks.csv and tracks.png. Default: a new one in runs/."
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
    overwrite: options.Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Find and track robots and people in recorded lidar scans."""
    from rbl_sim.logs.output import check_free, free_folder, write_all

    folder = out or free_folder(f"detect-{path.stem}")
    table, picture = folder / "tracks.csv", folder / "tracks.png"
    check_free([table, picture], overwrite, [path, pose or path])
    settings = options.onboard_settings(changes or [])
    lidar = replace(options.lidar_of(noise, mount, sweep, no_return), detector=settings.detector)
    (log,) = options.read_logs([path], mapping, only, pose, fov)

    from rbl_sim.logs import tracks as onboard
    from rbl_sim.logs.track_files import tracks_plot, tracks_text

    with progress("Detecting") as show:
        found = onboard.detect(log, lidar, lambda fraction: show(fraction, path.name))
        tracks = onboard.track(found, settings.tracker)
    if log.pose is None:
        say("warning: the log has no pose, so positions and speeds are relative to the robot")
    if skipped := len(found.scans.times) - len(found.numbers):
        say(f"warning: left out {skipped} scan(s) that the pose does not cover")
    track_summaries, distances = onboard.track_summaries(found, tracks), found.label_distances()
    longest = [int(one["track"]) for one in track_summaries[:_LISTED]]
    write_all(
        {
            table: tracks_text(found, tracks),
            picture: tracks_plot(found, tracks, longest, path.name),
        }
    )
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
        "tracks": track_summaries,
    }
    if as_json:
        print_json(result)
        return
    print(
        f"{scans} scans in {result['duration']:.1f} s: {result['detections_per_scan']:.1f} "
        f"detections per scan, and {len(track_summaries)} tracks."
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
    print(f"\n{table}\n{picture}")
