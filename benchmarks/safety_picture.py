"""Draw the figure of docs/concepts/safety-argument.md: python -m benchmarks.safety_picture."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

PICTURE = Path(__file__).parent.parent / "docs/images/safety-argument.png"
COLORS = {"i": "#D55E00", "j": "#0072B2"}  # Okabe–Ito
RADIUS, ERROR, MARGIN = 0.22, 0.04, 0.02  # m: r, e and m of both robots
CAPTURES = {"i": -0.6, "j": 0.0}  # s
WINDOWS = {"i": 0.4, "j": 1.2}  # s
POSITIONS = {"i": np.array([4.4, 0.3]), "j": np.array([0.0, 0.0])}  # m, at t = 0
VELOCITIES = {"i": np.array([1.3, 0.35]), "j": np.array([1.3, -0.25])}  # m/s
X_LIMITS, Y_LIMITS = (-2.0, 5.2), (-1.1, 1.3)  # m


def position(robot: str, time: float) -> np.ndarray:
    return POSITIONS[robot] + time * VELOCITIES[robot]


def boundary(robot: str, time: float, ys: np.ndarray) -> np.ndarray:
    """The x of the edge of the robot's half-plane of this instant, at each y."""
    own, other = position(robot, time), position("j" if robot == "i" else "i", time)
    distance = np.linalg.norm(other - own)
    normal = (other - own) / distance
    offset = normal @ own + (distance - 2 * RADIUS - ERROR) / 2 - MARGIN
    return (offset - normal[1] * ys) / normal[0]


def draw_timeline(axes: Axes) -> None:
    for robot, height in (("i", 1), ("j", 0)):
        color, end, window = COLORS[robot], CAPTURES[robot], WINDOWS[robot]
        axes.plot([end - window, end], [height] * 2, color=color, lw=9, alpha=0.3)
        axes.plot(end - window * np.array([0, 0.5, 1]), [height] * 3, "o", color=color, ms=5)
        axes.text(end + 0.04, height, f"$t_{robot}$, capture", va="center", color=color)
        label = f"$t_{robot} - W_{robot}$"
        axes.text(end - window - 0.04, height, label, va="center", ha="right", color=color)
    axes.axvline(CAPTURES["i"], color="black", ls=":", lw=1)
    axes.set(xlim=(-1.5, 0.4), ylim=(-0.6, 1.6), yticks=[0, 1], xlabel="Time (s)")
    axes.set_yticklabels(["Robot $j$", "Robot $i$"])
    axes.set_title("(a) The window of robot $j$ contains the capture time of robot $i$", loc="left")


def draw_regions(axes: Axes, has_window: bool) -> None:
    ys, edges = np.linspace(*Y_LIMITS, 201), {}
    for robot, color in COLORS.items():
        fractions = np.array([0, 0.5, 1] if has_window else [0])
        times = CAPTURES[robot] - WINDOWS[robot] * fractions
        lines = np.array([boundary(robot, time, ys) for time in times])
        for time, line in zip(times, lines, strict=True):
            is_bold = not has_window or np.isclose(time, CAPTURES["i"])
            axes.plot(line, ys, color=color, lw=2 if is_bold else 0.8, ls="-" if is_bold else "--")
            is_capture = time == CAPTURES[robot]
            axes.add_patch(Circle(position(robot, time), RADIUS, color=color, fill=is_capture))
        is_left = robot == "j"
        edges[robot] = lines.min(axis=0) if is_left else lines.max(axis=0)
        axes.fill_betweenx(ys, edges[robot], X_LIMITS[not is_left], color=color, alpha=0.15, lw=0)
        centre = position(robot, CAPTURES[robot])
        axes.arrow(*centre, *0.5 * VELOCITIES[robot], color=color, head_width=0.08)
        axes.text(*centre - (0, 0.5), f"$p_{robot}(t_{robot})$", color=color, ha="center")
        axes.text(-1.8 if is_left else 3.7, 1.0, f"Safe region $S_{robot}$", color=color)
    if has_window:
        left, right = (boundary(robot, CAPTURES["i"], np.array(0.75)) for robot in "ji")
        arrow = {"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", (left, 0.75), (right, 0.75), arrowprops=arrow)
        label = r"$\geq \Delta + m_i + m_j$"
        axes.text(right + 0.05, 0.75, label, va="center", bbox={"fc": "white", "lw": 0, "pad": 1})
        title = "(c) With the window, both robots use the half-planes of $t_i$ (bold)"
    else:
        axes.fill_betweenx(ys, edges["i"], edges["j"], fc="none", hatch="xxx", ec="0.3", lw=0)
        title = "(b) Without the window, the safe regions overlap"
    axes.set(xlim=X_LIMITS, ylim=Y_LIMITS, aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.set_title(title, loc="left")


def main() -> None:
    figure = Figure(figsize=(7.5, 7.4), layout="constrained")
    timeline, without, with_window = figure.subplots(3, height_ratios=[0.35, 1, 1])
    draw_timeline(timeline)
    draw_regions(without, has_window=False)
    draw_regions(with_window, has_window=True)
    figure.savefig(PICTURE, dpi=110)


if __name__ == "__main__":
    main()
