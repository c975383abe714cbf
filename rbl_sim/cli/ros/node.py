"""``ros node``: one robot's onboard software as a ROS 2 node."""

from typing import Annotated

import typer

from rbl_sim.cli.options import Overrides, Seed, WorldName, parse_overrides

_MESSAGE_PACKAGES = ("diagnostic", "geometry", "nav", "rosgraph", "sensor", "visualization")


def node(
    context: typer.Context,
    world: WorldName,
    robot: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The robot, if the world has more than one."),
    ] = None,
    stamped: Annotated[
        bool, typer.Option("--stamped", help="Publish cmd_vel as TwistStamped, not as Twist.")
    ] = False,
    wait_for_goal: Annotated[
        bool,
        typer.Option("--wait-for-goal", help="Ignore the world's goal, and wait for goal_pose."),
    ] = False,
    localization: Annotated[
        str,
        typer.Option(
            metavar="SOURCE",
            help="Where the odometry lies in the world: 'tf' (the transform from map to odom), "
            "'start' (the robot stands at its start), 'world' (the odometry is in the world "
            "frame), or 'auto' (tf if it has that transform, else start).",
        ),
    ] = "auto",
    map_frame: Annotated[
        str, typer.Option(metavar="FRAME", help="The tf frame of the world's coordinates.")
    ] = "map",
    pose_frame: Annotated[
        str | None,
        typer.Option(
            metavar="LINK",
            help="The link of the URDF that the odometry describes, or 'center'. Default: the "
            "odometry's child frame.",
        ),
    ] = None,
    max_pose_age: Annotated[
        float, typer.Option(metavar="SECONDS", help="Stop when the odometry is older than this.")
    ] = 0.2,
    no_return: Annotated[
        str | None,
        typer.Option(
            metavar="VALUE", help="What the lidar's driver writes for no return: inf, zero or nan."
        ),
    ] = None,
    sweep: Annotated[
        str | None,
        typer.Option(
            metavar="DIRECTION",
            help="How the lidar really turns: clockwise or counterclockwise. Default: as its "
            "messages say.",
        ),
    ] = None,
    scan_stamp: Annotated[
        str,
        typer.Option(
            metavar="WHEN", help="The part of the sweep that the driver stamps: start, end or auto."
        ),
    ] = "auto",
    overrides: Overrides = None,
    seed: Seed = None,
) -> None:
    """Run one robot's onboard software as a ROS 2 node, until Ctrl-C.

    The robot drives to the world's goal as soon as scans and odometry arrive, unless
    --wait-for-goal is given. Arguments after --ros-args go to ROS.
    """
    from rbl_sim.compiled import on_compile
    from rbl_sim.compiled.notice import announce
    from rbl_sim.ros.imports import require
    from rbl_sim.ros.node.options import NodeOptions
    from rbl_sim.ros.node.stack import NodeStack
    from rbl_sim.scenario.resolve import load_scenario

    options = NodeOptions(
        stamped=stamped,
        wait_for_goal=wait_for_goal,
        localization=localization,
        map_frame=map_frame,
        pose_frame=pose_frame,
        max_pose_age=max_pose_age,
        no_return=no_return,
        sweep=sweep,
        scan_stamp=scan_stamp,
    )
    scenario = load_scenario(world, parse_overrides(overrides, seed))
    for name in ("rclpy", *(f"{package}_msgs.msg" for package in _MESSAGE_PACKAGES)):
        require(name)
    from rbl_sim.ros.node.shell import run_node

    with on_compile(announce):
        run_node(lambda: NodeStack(scenario, robot, options), options, context.meta["ros_args"])
