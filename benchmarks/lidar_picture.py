"""Draw a scan and a cloud with what is found in them: ``python -m benchmarks.lidar_picture``."""

import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from rbl_sim.messages import Scan
from tests.perception.rig import OTHERS, Rig, SceneObject, bounds, robot, room

PATH = Path(__file__).resolve().parents[1] / "docs/images/lidar.png"
ESTIMATE, OBSTACLE, RAW = "#0072B2", "#D55E00", "#777777"

ON_FLOOR = [
    robot("jackal", 1.5, 0.3, 0.6),
    robot("dingo", 0.3, 1.8, 1.0),
    robot("jetracer", 0.6, -1.2, 2.0),
    robot("dingo", 2.2, 1.1, 0.3),
    SceneObject("person", OTHERS["person"], 1.9, -1.4, -0.5),
    SceneObject("L", OTHERS["L"], -0.9, -1.9, 0.3),
]
ALOFT = [robot("x500", 1.6, 0.8, 0.4), robot("f450", -1.2, 1.5), robot("x500", -0.4, -2.0, 1.0)]


def draw(axes, sensor, carrier, targets):
    data, state = (rig := Rig(sensor, carrier)).capture(targets + room(3.0))
    found = rig.detector.detect(data, state)
    if isinstance(data, Scan):
        ranges = np.where(np.isfinite(data.ranges), data.ranges, np.nan)
        x, y = ranges * np.cos(data.angles), ranges * np.sin(data.angles)
    else:
        x, y = data.points[:, :2].T
    axes.plot(x, y, ".", color=RAW, markersize=2, markeredgewidth=0)
    axes.plot(*found.obstacles.values.T, "x", color=OBSTACLE, markersize=4)
    for target in targets:
        radius = target.body.radius
        axes.add_patch(Circle((target.x, target.y), radius, fill=False, linestyle="--", zorder=4))
        axes.annotate(target.name, (target.x, target.y + radius + 0.2), ha="center", fontsize=9)
    for body, bound in zip(found.bodies.values, bounds(found.bodies.values), strict=True):
        axes.add_patch(Circle(body[:2], body[2] + bound, color=ESTIMATE, alpha=0.12, linewidth=0))
        axes.add_patch(Circle(body[:2], body[2], fill=False, color=ESTIMATE, zorder=3))
    axes.plot(0, 0, "k>")
    title = f"{sensor} on {carrier}, {math.degrees(rig.settings.fov):.0f}°, from above"
    axes.set(title=title, aspect="equal", xlim=(-3.2, 3.2), ylim=(-3.2, 3.2), xlabel="x (m)")


def main():
    figure = Figure(figsize=(10, 5.9), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    draw(left, "ust10lx", "jackal", ON_FLOOR)
    draw(right, "mid360", "f450", ALOFT)
    left.set_ylabel("y (m)")
    keys = {
        "sensor": {"color": "k", "marker": ">", "linestyle": ""},
        "return": {"color": RAW, "marker": ".", "linestyle": ""},
        "truth": {"color": "k", "linestyle": "--"},
        "estimate": {"color": ESTIMATE},
        "99% bound": {"color": ESTIMATE, "alpha": 0.12, "linewidth": 8},
        "obstacle point": {"color": OBSTACLE, "marker": "x", "linestyle": ""},
    }
    handles = [Line2D([], [], label=label, **style) for label, style in keys.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(keys), frameon=False)
    PATH.parent.mkdir(exist_ok=True)
    figure.savefig(PATH, dpi=100)


if __name__ == "__main__":
    main()
