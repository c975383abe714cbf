"""Markers that robots carry for cameras to find. They have no mass and touch nothing."""

from dataclasses import replace
from functools import lru_cache
from typing import Annotated

from rbl_sim.config.base import Settings
from rbl_sim.config.units import BodySize, Offset, quantity
from rbl_sim.config.vectors import Position
from rbl_sim.geometry.shapes import SPHERE, Body, shape_row, transform

_Channel = Annotated[float, quantity("number", minimum=0, maximum=1)]
Color = tuple[_Channel, _Channel, _Channel]  # RGB
BALL_RADIUS, BALL_COLOR = 0.05, (1.0, 0.1, 0.9)


class Ball(Settings):
    """A coloured ball above the body's origin."""

    height: Offset
    """The z of the ball's centre in the body frame."""
    radius: BodySize = BALL_RADIUS
    """The radius of the ball."""
    color: Color = BALL_COLOR
    """Red, green and blue, each from 0 to 1."""


class Markers(Settings):
    """The ``markers`` block of a ``robot.yaml``."""

    ball: Ball | None = None
    """A coloured ball, which only plain colour cameras see."""
    leds: tuple[Position, ...] = ()
    """The positions ``[x, y, z]`` of ultraviolet LEDs in the body frame, which only ``uvdar`` sees.
    """


@lru_cache(maxsize=1024)
def marked(body: Body, markers: Markers) -> Body:
    """The body with these markers on it."""
    if ball := markers.ball:
        pose = transform((0, 0, ball.height), 0, 0, 0)
        body = replace(body, ball=shape_row(SPHERE, [ball.radius] * 3, pose, ball.color))
    return replace(body, leds=markers.leds) if markers.leds else body
