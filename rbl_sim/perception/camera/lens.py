"""Lens models: from pixels to directions in the sensor frame (x ahead, y left, z up), and back."""

from typing import NamedTuple

import numpy as np

from rbl_sim.messages import Floats


class PlumbBob(NamedTuple):
    """A pinhole with Brown's distortion, as OpenCV and ROS's ``plumb_bob`` define it.

    With a = -y/x, b = -z/x and s = a² + b², a direction appears in column
    ``cx + fx (a (1 + k1 s + k2 s² + k3 s³) + 2 p1 a b + p2 (s + 2 a²))``, and likewise in its row.
    """

    intrinsics: tuple[float, float, float, float]  # px: fx, fy, cx, cy
    distortion: tuple[float, float, float, float, float]  # k1, k2, p1, p2, k3

    def pixels(self, left: Floats, up: Floats) -> tuple[Floats, Floats]:
        """The columns and rows of the directions (1, left, up)."""
        (fx, fy, cx, cy), (k1, k2, p1, p2, k3) = self
        a, b = -left, -up
        square, mixed = a * a + b * b, 2 * a * b
        radial = 1 + square * (k1 + square * (k2 + square * k3))
        return (
            cx + fx * (a * radial + p1 * mixed + p2 * (square + 2 * a * a)),
            cy + fy * (b * radial + p2 * mixed + p1 * (square + 2 * b * b)),
        )

    def slopes(self, columns: Floats, rows: Floats) -> tuple[Floats, Floats]:
        """The inverse of ``pixels``, by Newton's method; NaN where the lens folds over."""
        fx, fy, cx, cy = self.intrinsics
        left, up, step = (cx - columns) / fx, (cy - rows) / fy, 1e-6
        with np.errstate(all="ignore"):
            for _ in range(25):
                u, v = self.pixels(left, up)
                ul, vl = np.subtract(self.pixels(left + step, up), (u, v)) / step
                uu, vu = np.subtract(self.pixels(left, up + step), (u, v)) / step
                du, dv, jacobian = columns - u, rows - v, ul * vu - uu * vl
                solved = (np.hypot(du, dv) < 1e-6) & (jacobian > 0) & (ul < 0)
                if solved.all():
                    break
                left, up = (
                    left + (du * vu - dv * uu) / jacobian,
                    up + (dv * ul - du * vl) / jacobian,
                )
        return np.where(solved, left, np.nan), np.where(solved, up, np.nan)

    def rim(self, width: int, height: int) -> tuple[Floats, Floats]:
        """``slopes`` (3, 3) at the image's corners, the middles of its edges, and its middle."""
        across, down = np.linspace(-0.5, width - 0.5, 3), np.linspace(-0.5, height - 0.5, 3)
        columns, rows = np.meshgrid(across, down)
        return self.slopes(columns, rows)


class Fisheye(NamedTuple):
    """An equidistant fisheye: what lies θ off the axis appears ``focal`` θ from the centre."""

    focal: float  # px/rad
    cx: float  # px
    cy: float  # px

    def pixels(self, directions: Floats) -> Floats:
        """The column and row (n, 2) of each direction (n, 3)."""
        off_axis = np.hypot(directions[:, 1], directions[:, 2]) + 1e-300
        scale = self.focal * np.arctan2(off_axis, directions[:, 0]) / off_axis
        return np.array([self.cx, self.cy]) - directions[:, 1:] * scale[:, None]

    def directions(self, pixels: Floats) -> Floats:
        """The unit direction (n, 3) of each pixel (n, 2)."""
        offsets = (np.array([self.cx, self.cy]) - pixels) / self.focal
        angles = np.hypot(offsets[:, 0], offsets[:, 1])
        return np.column_stack([np.cos(angles), offsets * np.sinc(angles / np.pi)[:, None]])
