"""What the launch files share. `ros2 launch` may run under a Python without the pip packages."""

import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import launch.logging
from ament_index_python.packages import get_package_prefix, get_package_share_path
from launch.actions import DeclareLaunchArgument, Shutdown
from launch.conditions import evaluate_condition_expression
from launch.events.process import ProcessExited
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from aorp_ros.errors import AorpError
from launch import LaunchContext, SomeSubstitutionsType

PACKAGE = "aorp_ros"
ROLES = {
    "all": ("ingestion", "predictor", "planner", "executive"),
    "robot": ("ingestion", "executive"),
    "base": ("predictor", "planner"),
}
RADIO_NODES = ("wifi", "signal_topics", "transfer")
# As in Nav2, each namespace has a tf tree of its own.
TF_REMAPPINGS = [("/tf", "tf"), ("/tf_static", "tf_static")]
BAD_INPUT = 2
RESPAWN_DELAY_S = 2.0


def shared_file(*parts: str) -> str:
    """The path of a file that is installed in the package's share folder."""
    return str(get_package_share_path(PACKAGE).joinpath(*parts))


def field_arguments(config: str) -> list[DeclareLaunchArgument]:
    """The arguments of a launch file that runs a real robot."""
    return [
        DeclareLaunchArgument("scenario", description="The scenario file"),
        *_arguments(config, use_sim_time=False),
        DeclareLaunchArgument(
            "role",
            default_value="all",
            choices=list(ROLES),
            description="robot runs ingestion and the executive, base the predictor and planner",
        ),
        DeclareLaunchArgument(
            "radio_nodes",
            default_value="",
            description=f"Any of {','.join(RADIO_NODES)} to run too, with commas between",
        ),
    ]


def simulation_arguments(
    config: SomeSubstitutionsType, example: str = "a generated world of three pairs"
) -> list[DeclareLaunchArgument]:
    """The arguments of a launch file that simulates the radios."""
    description = f"The scenario file; by default {example}"
    return [
        DeclareLaunchArgument("scenario", default_value="", description=description),
        *_arguments(config, use_sim_time=True),
    ]


def field_nodes(context: LaunchContext, fixed: dict[str, Any]) -> list[Node]:
    """The nodes of the chosen role. `fixed` parameters override the scenario."""
    radio_nodes = argument(context, "radio_nodes").replace(",", " ").split()
    if unknown := set(radio_nodes).difference(RADIO_NODES):
        raise AorpError(f"radio_nodes: no {min(unknown)}. Choose from {', '.join(RADIO_NODES)}.")
    programs = [*ROLES[argument(context, "role")], *dict.fromkeys(radio_nodes)]
    return _nodes(context, programs, {"scenario": path_argument(context, "scenario"), **fixed})


def simulation_nodes(
    context: LaunchContext, scenario: str, fixed: dict[str, Any], onlookers: Iterable[str] = ()
) -> list[Node]:
    """The four nodes and the simulator, whatever robot the scenario was written for.

    `onlookers` are more nodes, without which the mission goes on.
    """
    simulated = {
        "scenario": scenario,
        # Simulated readings must never join the log of a real site.
        "state_folder": str(run_folder() / "state"),
        "pose.source": "odometry",
        "pose.topic": "odom",
        "pose.origin": [0.0, 0.0, 0.0],
    }
    return _nodes(context, [*ROLES["all"], "simulator"], simulated | fixed, onlookers)


def scenario_or_example(context: LaunchContext, example: str = "") -> str:
    """The path of the given scenario, or else `example`, or else a newly generated world's."""
    if argument(context, "scenario"):
        return path_argument(context, "scenario")
    if example:
        return example
    folder = run_folder() / "example"
    run_program("bin/aorp", "generate", "--pairs", "3", "--seed", "1", "--out", str(folder))
    return str(folder / "scenario.yaml")


def run_folder() -> Path:
    """This launch's log folder."""
    return Path(launch.logging.launch_config.log_dir)


def run_program(program: str, *arguments: str) -> None:
    """Run an installed program to its end, and fail the launch with its message if it fails."""
    command = [str(Path(get_package_prefix(PACKAGE), program)), *arguments]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise AorpError(done.stderr.strip())


def argument(context: LaunchContext, name: str) -> str:
    """The text of a launch argument."""
    return str(LaunchConfiguration(name).perform(context))


def path_argument(context: LaunchContext, name: str) -> str:
    """A launch argument as an absolute path. Raises `AorpError` if there is no such file."""
    path = Path(argument(context, name)).expanduser().absolute()
    if not path.is_file():
        raise AorpError(f"{name}: there is no file {path}. Check the path.")
    return str(path)


def is_set(context: LaunchContext, name: str) -> bool:
    """The truth of a launch argument such as `rviz:=true`."""
    return bool(evaluate_condition_expression(context, [LaunchConfiguration(name)]))


def _arguments(config: SomeSubstitutionsType, *, use_sim_time: bool) -> list[DeclareLaunchArgument]:
    described = {
        "config": (config, "Defaults for this kind of robot, which the scenario overrides"),
        "namespace": ("", "Namespace of the nodes and their topics"),
        "use_sim_time": (str(use_sim_time).lower(), "Take time from /clock"),
        "policy": ("", "best, route, aorp, aorpt or tour; by default planner.policy"),
        "rviz": ("false", "Show regions, stops and route in RViz"),
    }
    return [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in described.items()
    ]


def _nodes(
    context: LaunchContext,
    programs: Iterable[str],
    fixed: dict[str, Any],
    onlookers: Iterable[str] = (),
) -> list[Node]:
    clock = {"use_sim_time": is_set(context, "use_sim_time")}
    parameters = {"config": path_argument(context, "config"), **clock, **fixed}
    if policy := argument(context, "policy"):
        parameters["planner.policy"] = policy
    common = {"namespace": argument(context, "namespace"), "remappings": TF_REMAPPINGS}
    nodes = [
        Node(
            package=PACKAGE,
            executable=program,
            parameters=[parameters],
            output="screen",
            respawn=True,
            respawn_delay=RESPAWN_DELAY_S,
            on_exit=_end_unless_it_crashed,
            **common,
        )
        for program in programs
    ]
    nodes += [
        Node(package=PACKAGE, executable=program, parameters=[parameters], **common)
        for program in onlookers
    ]
    if is_set(context, "rviz"):
        view = ["-d", shared_file("config", "aorp.rviz")]
        nodes.append(
            Node(package="rviz2", executable="rviz2", arguments=view, parameters=[clock], **common)
        )
    return nodes


def _end_unless_it_crashed(event: ProcessExited, context: LaunchContext) -> Shutdown | None:
    """A node that crashed is restarted and resumes. One that refused its input would only loop."""
    if context.is_shutdown:
        return None
    if event.returncode == BAD_INPUT:
        raise AorpError(f"{event.process_name} could not start: see its message above.")
    return Shutdown(reason=f"{event.process_name} has finished") if event.returncode == 0 else None
