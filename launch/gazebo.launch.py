"""The relay in Gazebo Harmonic. The simulator node supplies the radios from Gazebo's pose."""

from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from aorp_ros.ros import launching
from launch import Action, LaunchContext, LaunchDescription

DRIVES = {"rover": "differential", "multicopter": "multicopter"}


def gazebo_and_nodes(context: LaunchContext) -> list[Action]:
    scenario = launching.scenario_or_example(context, launching.shared_file("worlds", "site.yaml"))
    template, world = (
        launching.path_argument(context, "world"),
        launching.run_folder() / "world.sdf",
    )
    options = ["--config", launching.path_argument(context, "config")]
    options += ["--solid"] if launching.is_set(context, "solid") else []
    launching.run_program("lib/aorp_ros/gazebo_world", scenario, template, str(world), *options)
    headless, view = ([], ["gazebo_view"]) if launching.is_set(context, "gui") else (["-s"], [])
    driven = {
        "navigation.backend": "velocity",
        "velocity.drive": DRIVES[launching.argument(context, "vehicle")],
        "velocity.stamped": False,
    }
    return [
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            namespace=launching.argument(context, "namespace"),
            parameters=[{"config_file": launching.shared_file("config", "gazebo_bridge.yaml")}],
        ),
        ExecuteProcess(
            cmd=["gz", "sim", "-r", *headless, str(world)], output="screen", on_exit=Shutdown()
        ),
        *launching.simulation_nodes(context, scenario, driven, view),
    ]


def generate_launch_description() -> LaunchDescription:
    vehicle = LaunchConfiguration("vehicle")
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "vehicle", default_value="rover", choices=list(DRIVES), description="The robot"
            ),
            DeclareLaunchArgument(
                "world",
                default_value=[launching.shared_file("worlds"), "/", vehicle, ".sdf"],
                description="An SDF world with a model named relay; the radios are added to it",
            ),
            DeclareLaunchArgument("gui", default_value="true", description="Open Gazebo's window"),
            DeclareLaunchArgument(
                "solid", default_value="false", description="Let the robot hit walls and keep-outs"
            ),
            *launching.simulation_arguments(
                [launching.shared_file("config", "gazebo_"), vehicle, ".yaml"], "a small example"
            ),
            OpaqueFunction(function=gazebo_and_nodes),
        ]
    )
