"""Every launch file under the real `ros2 launch`, from the installed package."""

import json
import os
import shutil
import sys
from pathlib import Path
from xml.etree import ElementTree

import psutil
import pytest
import yaml

pytest.importorskip("launch_ros", reason="launch and launch_ros are not installed")
if not shutil.which("ros2"):
    pytest.skip("the ros2 command is not installed", allow_module_level=True)

from geometry_msgs.msg import TransformStamped
from launch_files.stand_ins import StandIns
from navigation.counterparts import DriveBase, Mavros
from navigation.yard import write_yard
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage

from aorp_ros.ros import topics
from aorp_ros.scenario.loading import load_scenario

ROOT = Path(__file__).parents[2]
LAUNCH_FILES = sorted(path.name for path in (ROOT / "launch").glob("*.py"))


@pytest.fixture
def stand_ins(tmp_path):
    return StandIns(tmp_path / "stand_ins")


@pytest.fixture
def ros2(graph, stand_ins):
    """Start a `ros2` command. The package is in a sourced workspace, or beside this Python."""
    prefixes = [stand_ins.prefix, os.environ.get("AMENT_PREFIX_PATH"), sys.prefix]
    programs = [stand_ins.prefix / "bin", Path(sys.executable).parent, os.environ["PATH"]]
    modules = [os.environ.get("PYTHONPATH"), ROOT]
    paths = {"AMENT_PREFIX_PATH": prefixes, "PATH": programs, "PYTHONPATH": modules}
    environment = {name: ":".join(map(str, filter(None, path))) for name, path in paths.items()}
    started = []

    def start(*arguments):
        started.append(graph.run(["ros2", *arguments], name="ros2", env=environment))
        return started[-1]

    yield start
    for process in started:
        process.expected_to_end = True
    for process in started:
        if process.running:
            children = psutil.Process(process.popen.pid).children(recursive=True)
            process.interrupt()  # launch leaves its nodes behind on SIGTERM
            process.popen.wait(120)
            assert not psutil.wait_procs(children, timeout=30)[1], "Ctrl-C left a process behind"


@pytest.fixture
def launch(ros2):
    def start(name, **arguments):
        given = (f"{key}:={value}" for key, value in arguments.items())
        return ros2("launch", "--noninteractive", "aorp_ros", f"{name}.launch.py", *given)

    return start


def programs_of(process):
    children = psutil.Process(process.popen.pid).children()
    return {
        Path(word).name: child for child in children for word in child.cmdline() if "/lib/" in word
    }


def wait_until_each_is_visited(graph, namespace=""):
    statuses = graph.record(topics.STATUS, namespace=namespace)
    graph.wait_for(
        lambda: statuses and all(pair.visits for pair in statuses[-1].pairs),
        "a visit to each pair",
        timeout=400,
    )


@pytest.mark.parametrize("name", LAUNCH_FILES)
def test_the_arguments_are_described(graph, ros2, name):
    shown = ros2("launch", "aorp_ros", name, "--show-args")
    assert graph.wait_for_exit(shown) == 0
    for argument in ("scenario", "namespace", "use_sim_time", "policy", "rviz"):
        assert f"'{argument}':" in shown.log
    assert "no description given" not in shown.log


def test_sim_needs_no_arguments_and_ros2_param_set_retunes_its_planner(graph, launch, ros2):
    plans = graph.record(topics.PLAN)
    simulation = launch("sim")
    graph.wait_for(lambda: plans, "a plan", timeout=400)
    assert (plans[0].policy, plans[0].speed) == ("best", 1.0)
    for name, value in {"planner.policy": "tour", "robot.speed": 2}.items():
        setting = ros2("param", "set", "--no-daemon", "--spin-time=5", "/aorp_planner", name, value)
        assert graph.wait_for_exit(setting) == 0 and "successful" in setting.log
    graph.wait_for(lambda: (plans[-1].policy, plans[-1].speed) == ("tour", 2.0), "the new plan")
    wait_until_each_is_visited(graph)
    assert "Start Nav2" not in simulation.log


def test_sim_ends_after_its_hours_whatever_robot_the_scenario_names(graph, launch, tmp_path):
    changes = {"navigation.backend": "mavros", "pose.source": "pose", "pose.origin": [9, 9, 1]}
    scenario = write_yard(tmp_path, changes | {"simulator": {"hours": 0.01, "out": "out"}})
    assert graph.wait_for_exit(launch("sim", scenario=scenario, namespace="one")) == 0
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert all(pair["visits"] >= 2 for pair in summary["pairs"].values())


def test_relay_splits_between_robot_and_base_and_restarts_a_crashed_node(graph, launch, tmp_path):
    changes = {"navigation.backend": "velocity", "transfer.command": ["touch", "{pair}.sent"]}
    scenario = write_yard(tmp_path, changes)
    DriveBase(graph.node, (1, 3, 0, 0), frame="map")
    plans = graph.record(topics.PLAN)
    base = launch("relay", scenario=scenario, role="base", policy="tour")
    robot = launch("relay", scenario=scenario, role="robot", radio_nodes="transfer")
    wait_until_each_is_visited(graph)
    assert plans[0].policy == "tour" and list(tmp_path.glob("*.sent"))
    assert set(programs_of(base)) == {"predictor", "planner"}
    assert set(programs_of(robot)) == {"ingestion", "executive", "transfer"}
    crashed = programs_of(base)["planner"]
    crashed.kill()
    graph.wait_for(lambda: base.log.count("process started") == 3, "the planner's restart")


def test_nav2_in_a_namespace_takes_its_pose_from_that_tf_tree(graph, launch, stand_ins, tmp_path):
    from nav2_msgs.action import NavigateToPose
    from rclpy.action import ActionServer

    goals, transform = [], TransformStamped(child_frame_id="base_link")
    transform.header.frame_id = "map"
    transform.transform.translation.x, transform.transform.translation.y = 1.0, 3.0
    tf = graph.node.create_publisher(TFMessage, "/one/tf", 10)

    def send_transform():
        transform.header.stamp = graph.node.get_clock().now().to_msg()
        tf.publish(TFMessage(transforms=[transform]))

    def arrive(goal):
        goals.append(goal.request.pose)
        position, translation = goal.request.pose.pose.position, transform.transform.translation
        translation.x, translation.y = position.x, position.y
        goal.succeed()
        return NavigateToPose.Result()

    graph.node.create_timer(0.05, send_transform)
    server = ActionServer(graph.node, NavigateToPose, "/one/navigate_to_pose", arrive)
    launch("nav2", scenario=write_yard(tmp_path), namespace="one", rviz="true")
    wait_until_each_is_visited(graph, "/one")
    server.destroy()
    assert {goal.header.frame_id for goal in goals} == {"map"}
    assert graph.get_parameter("/one/aorp_executive", "pose.source") == "tf"
    assert graph.node.count_subscribers("/one/tf") >= 2 and not graph.node.count_subscribers("/tf")
    _, view, *rest = stand_ins.arguments_of("rviz2")
    assert Path(view).is_file() and "__ns:=/one" in rest


def test_uav_waits_for_the_operator_and_then_flies(graph, launch, ros2, tmp_path):
    mavros = Mavros(graph.node, (0, 0, 0, 0))
    mavros.take_off(2.0)
    plans, statuses = graph.record(topics.PLAN), graph.record(topics.STATUS)
    changes = {"robot.altitude": 3, "pose.origin": [1, 3, 0], "navigation.feedback_timeout_s": 5}
    launch("uav", scenario=write_yard(tmp_path, changes))
    graph.wait_for(lambda: plans and statuses and mavros.setpoints, "the stream")
    mavros.switch_to("OFFBOARD")
    graph.spin_for(2)
    assert statuses[-1].phase == "idle" and plans[0].power_w >= 200
    start = ros2("service", "call", "/aorp/start", "std_srvs/srv/Trigger")
    assert graph.wait_for_exit(start) == 0 and "success=True" in start.log
    wait_until_each_is_visited(graph)


@pytest.mark.parametrize("arguments", [{}, {"vehicle": "multicopter", "gui": "false"}])
def test_gazebo_gets_the_scenarios_world_and_the_robot_gets_commands(
    graph, launch, stand_ins, arguments
):
    flies = bool(arguments)
    launch("gazebo", **arguments)
    *options, world = graph.wait_for(lambda: stand_ins.arguments_of("gz"), "Gazebo's start")
    assert options == ["sim", "-r", *["-s"] * flies]
    models = {model.get("name"): model for model in ElementTree.parse(world).iter("model")}
    assert (models["relay"].find("link[@name='rotor_0']") is not None) == flies

    base = DriveBase(graph.node, (*map(float, models["relay"].findtext("pose").split()[:2]), 0, 0))
    clock = graph.advertise(topics.CLOCK)
    graph.node.create_timer(
        0.02, lambda: clock.publish(Clock(clock=graph.node.get_clock().now().to_msg()))
    )
    queues = graph.record(topics.QUEUE_STATUS)
    graph.wait_for(
        lambda: queues and any(c.linear.z if flies else c.linear.x for c in base.commands),
        "a command",
        timeout=400,
    )
    scenario = load_scenario(graph.get_parameter("aorp_simulator", "scenario"))
    assert graph.get_parameter("aorp_executive", "robot.speed") == (2 if flies else 1)
    for name, radio in scenario.radios.items():
        shown = models[f"radio_{name}"].findtext("pose").split()[:2]
        assert tuple(map(float, shown)) == radio.position
    settings = yaml.full_load(Path(stand_ins.arguments_of("ros_gz_bridge")[-1]).read_text())
    assert Path(settings["/**"]["ros__parameters"]["config_file"]).is_file()


@pytest.mark.parametrize(
    ("name", "arguments", "complaint"),
    [
        ("relay", {"scenario": "absent.yaml"}, "there is no file"),
        ("relay", {"radio_nodes": "wify"}, "Choose from wifi"),
        ("nav2", {}, "Did you mean 'speed'?"),
        ("gazebo", {}, "Did you mean 'speed'?"),
    ],
)
def test_bad_input_ends_the_launch_with_its_cause(
    graph, launch, tmp_path, name, arguments, complaint
):
    scenario = write_yard(tmp_path)
    scenario.write_text(scenario.read_text().replace("speed", "sped"))
    process = launch(name, **{"scenario": scenario} | arguments)
    assert graph.wait_for_exit(process) != 0
    assert complaint in process.log and "Traceback" not in process.log
