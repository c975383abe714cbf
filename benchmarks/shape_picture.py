"""Draw docs/images/shape.png: how a track learns a box's sides as the box turns."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from rbl_sim.config.interfaces import TrackerSettings
from rbl_sim.messages import BOUND, RADIUS
from rbl_sim.perception.tracking.tracker import Tracker
from tests.perception.rig import Rig, box

PATH = Path(__file__).resolve().parents[1] / "docs/images/shape.png"
LENGTH, WIDTH, DISTANCE = 0.7, 0.3, 1.5  # m
YAWS = np.concatenate([np.zeros(5), np.linspace(0, np.pi, 40)])  # rad, one for each scan at 10 Hz
TITLES = {
    4: "Only an end face has been seen",
    17: "Both faces are in view",
    44: "An end face again",
}


def rectangle(x: float, y: float, sides: tuple[float, float], yaw: float, **style) -> Rectangle:
    corner = x - sides[0] / 2, y - sides[1] / 2
    return Rectangle(corner, *sides, angle=np.degrees(yaw), rotation_point="center", **style)


def main() -> None:
    rig, robot = Rig("ust10lx"), np.zeros(1, np.int64)
    tracker = Tracker([TrackerSettings()])
    figure = Figure(figsize=(10, 4.3), layout="constrained")
    panels = dict(zip(TITLES, figure.subplots(1, 3, sharey=True), strict=True))
    for number, yaw in enumerate(YAWS):
        scan, state = rig.capture([box((LENGTH, WIDTH, 0.4), DISTANCE, 0, yaw)])
        tracker.update(
            robot, rig.detector.detect(scan, state), state[None], number / 10, number / 10
        )
        if (axes := panels.get(number)) is None:
            continue
        row, shape = tracker.tracks(robot, number / 10).values[0], tracker.records(0)[0]["shape"]
        sides = shape["along"]["size"], shape["across"]["size"]
        outline = {"fill": False, "color": "tab:blue"}
        axes.add_patch(
            rectangle(DISTANCE, 0, (LENGTH, WIDTH), yaw, color="0.82", label="true body")
        )
        axes.add_patch(rectangle(*row[:2], sides, shape["heading"], label="track", **outline))
        limit = row[RADIUS] + row[BOUND]
        axes.add_patch(Circle(row[:2], limit, linestyle="--", label="radius + bound", **outline))
        hits = np.isfinite(scan.ranges) & (abs(scan.angles) < 1)
        points = scan.ranges[hits] * np.exp(1j * scan.angles[hits]) + scan.body_from_sensor[0, 3]
        axes.plot(points.real, points.imag, ".", color="tab:red", markersize=3, label="returns")
        axes.set(title=TITLES[number], xlim=(0.3, 2.3), ylim=(-1, 1), aspect="equal")
        axes.set_xlabel("x (m); the lidar is near x = 0")
    figure.axes[0].set_ylabel("y (m)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(PATH, dpi=110)


if __name__ == "__main__":
    main()
