"""The ``ros`` command group. Its commands import rclpy only when they run."""

import typer

from rbl_sim.cli.options import with_plugin_option
from rbl_sim.cli.ros.arguments import RosCommand
from rbl_sim.cli.ros.bridge import bridge
from rbl_sim.cli.ros.node import node

app = typer.Typer(
    help="Run the onboard software or the simulator as a ROS 2 node.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
app.command("node", cls=RosCommand)(node)
app.command("bridge", cls=RosCommand)(bridge)

for _command in app.registered_commands:
    if _command.callback:
        _command.callback = with_plugin_option(_command.callback, hidden=False)
