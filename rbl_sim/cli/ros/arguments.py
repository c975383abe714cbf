"""Take ROS's own arguments out of a command line, before the options are parsed."""

from typing import Any

from typer.core import TyperCommand

_START, _END = "--ros-args", "--"


def split_ros_arguments(arguments: list[str]) -> tuple[list[str], list[str]]:
    """Return our arguments, and those for rclpy: from each ``--ros-args`` to ``--`` or the end."""
    ours: list[str] = []
    theirs: list[str] = []
    is_theirs = False
    for argument in arguments:
        is_theirs = is_theirs or argument == _START
        (theirs if is_theirs else ours).append(argument)
        is_theirs = is_theirs and argument != _END
    return ours, theirs


class RosCommand(TyperCommand):
    """A command that accepts ``--ros-args``. It finds them in ``context.meta["ros_args"]``."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ours, ctx.meta["ros_args"] = split_ros_arguments(args)
        return super().parse_args(ctx, ours)
