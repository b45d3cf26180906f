"""`aorp check --live` as a process of its own, against publishers and servers in this one."""

import re
import sys

import pytest
import shapely

pytest.importorskip("rclpy")

from geometry_msgs.msg import TwistStamped
from lifecycle_msgs.srv import GetState
from nav_msgs.msg import Odometry
from ros.sites import RADIOS, surveyed, write_scenario
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Header

from aorp_ros import msg
from aorp_ros.ros import topics
from aorp_ros.ros.conversions.basic import to_stamp
from aorp_ros.ros.readiness import probe
from aorp_ros.scenario.loading import load_scenario


def publish(graph, topic, make):
    publisher = graph.node.create_publisher(type(make()), topic, 10)
    graph.node.create_timer(0.1, lambda: publisher.publish(make()))


def header(graph, frame="map", late_s=0.0):
    return Header(
        stamp=to_stamp(graph.node.get_clock().now().nanoseconds / 1e9 - late_s), frame_id=frame
    )


def hear(graph, radios, prefix="", late_s=0.0):
    for radio in radios:
        reading = {"radio": radio, "rssi_dbm": -61.0}
        publish(
            graph,
            prefix + topics.SIGNAL_STRENGTH.name,
            lambda r=reading: msg.SignalStrength(header=header(graph, late_s=late_s), **r),
        )


def test_a_system_that_is_ready_says_so_and_is_sent_nothing(graph):
    commands = []
    graph.node.create_subscription(TwistStamped, "rover/cmd_vel", commands.append, 10)
    publish(graph, "rover/odom", lambda: Odometry(header=header(graph, "odom")))
    hear(graph, RADIOS, "rover/")
    site = surveyed(graph.folder, pose={"origin": [3.0, 4.0, 0.0]})
    defaults = {
        "navigation.backend": "velocity",
        "velocity.stamped": True,
        "pose.origin": [0, 0, 0],
    }
    config = write_scenario(graph.folder / "config.yaml", defaults)
    options = ["--namespace", "rover", "--config", config, "--wait", 100]
    check = graph.run([sys.executable, "-m", "aorp_ros", "check", "--live", site, *options])
    assert graph.wait_for_exit(check) == 0, check.log
    assert re.search(r"ready +pose +The robot is at \(3.0, 4.0\)", check.log)
    assert len(re.findall(r"ready +radio \w+ +Heard at -61 dBm", check.log)) == 4
    assert re.search(r"note +battery", check.log)
    assert "Ready for a mission" in check.log
    assert commands == []


def wait_for_findings(graph, expected, **changes):
    """Judge the graph from a second node in this process, until all that is expected is said."""
    node = probe.Probe(load_scenario(surveyed(graph.folder, **changes)), "", graph.context)
    graph.executor.add_node(node)
    checks, missing = probe.checks_of(node), list(expected)

    def all_are_said():
        findings = [finding for check in checks for finding in check()]
        said = "\n".join(f"{f.blocks} {f.subject}: {f.seen} {f.remedy}" for f in findings)
        missing[:] = [pattern for pattern in expected if not re.search(pattern, said)]
        return not missing

    try:
        graph.wait_for(all_are_said)
    finally:
        assert missing == []
        graph.executor.remove_node(node)
        node.destroy_node()


def test_each_fault_is_named_with_its_remedy(graph):
    pytest.importorskip("nav2_msgs")
    nothing = [
        "True pose: No odometry message arrives on /odom",
        "True navigator: Nothing serves the action /navigate_to_pose. Start Nav2",
        "True radio b2: Not heard. Nothing publishes /aorp/signal_strength",
        "True clocks: use_sim_time is set, but /clock does not run",
    ]
    wait_for_findings(graph, nothing, use_sim_time=True)

    def inactive(_, response):
        response.current_state.label = "inactive"
        return response

    service = graph.node.create_service(GetState, "bt_navigator/get_state", inactive)
    graph.node.create_subscription(TwistStamped, "cmd_vel", lambda _: None, 10)
    publish(graph, "odom", lambda: Odometry(header=header(graph, "wheels")))
    publish(graph, "power", lambda: BatteryState(percentage=12.0))
    hear(graph, ["a1", "al"], late_s=600.0)
    faults = [
        "True pose: .*frame 'wheels'.*set pose.origin",
        "True clocks: The stamps of the readings are 6.* s behind.*chrony",
        "True navigator: Nav2's bt_navigator is inactive",
        "False radio a1: Heard",
        "True radio a2: Not heard. If it should be in reach",
        "readings: .*unknown radio 'al'",
        "True battery: 12% charged, by /power. Charge it",
    ]
    wait_for_findings(graph, faults)
    others = [
        "True pose: No pose message arrives on /pose.*published on '/odom'",
        "True navigator: .*Set velocity.stamped to true",
    ]
    wait_for_findings(graph, others, pose={"source": "pose"}, navigation={"backend": "velocity"})

    graph.node.destroy_service(service)
    graph.start("ros.fake_nav2", {"odometry": False})
    outside = ["False navigator: Nav2 takes goals and paths", "True pose: .*outside the workspace"]
    wait_for_findings(graph, outside, pose={"origin": [500.0, 0.0, 0.0]})


def test_the_battery_is_judged_by_the_reserve_the_way_home_and_the_docking_server(graph):
    pytest.importorskip("nav2_msgs")
    # 36 J a metre from a battery of 10 Wh is 0.1% a metre.
    robot = {"battery_wh": 10, "dock": [50, 0], "charge_power_w": 9}
    robot |= {"motion_force_n": 36, "motion_power_w": 0}
    nothing = ["False battery: Nothing publishes /battery_state", "False docking: Nothing serves"]
    wait_for_findings(graph, nothing, robot=robot)

    state = BatteryState(percentage=24.0)
    publish(graph, "bms", lambda: state)
    publish(graph, "odom", lambda: Odometry(header=header(graph)))
    missing = ["True battery: .*battery_topic: there is '/bms'", "True docking: .*Start Nav2's"]
    wait_for_findings(graph, missing, robot=robot, navigation={"docking": True})

    graph.start("ros.fake_nav2", {"odometry": False, "dock": True})
    named = {"navigation": {"battery_topic": "bms"}}
    short = [
        r"True battery: 24% charged, by /bms. The reserve is 20%.* takes 5.0%. Charge it",
        r"False dock: The way to \(50, 0\) is 50.0 m long",
        "False docking: .*guessed direction",
    ]
    wait_for_findings(graph, short, robot=robot, **named)
    state.percentage = 26.0
    wait_for_findings(graph, ["False battery: 26% charged"], robot=robot, **named)

    state.percentage = float("inf")
    walled = {"bounds": [-20, -20, 60, 20], "keep_out": shapely.box(30, -30, 31, 30).wkt}
    faults = ["True battery: /bms cannot be used: percentage is inf", "True dock: No way leads"]
    wait_for_findings(graph, faults, robot=robot, workspace=walled, **named)


def test_mavros_must_reach_its_autopilot(graph):
    state = pytest.importorskip("mavros_msgs.msg").State(mode="POSCTL")
    publish(graph, "mavros/state", lambda: state)
    flies = {"navigation": {"backend": "mavros"}}
    wait_for_findings(graph, ["True navigator: .*fcu_url"], **flies)
    robot = {"battery_wh": 10, "dock": [0, 0], "swap_time": 60}
    swaps = ["True navigator: pose.origin would be wrong", "Nothing publishes /mavros/battery"]
    wait_for_findings(graph, swaps, robot=robot, pose={"origin": [1, 2, 0]}, **flies)
    state.connected = True
    wait_for_findings(graph, ["False navigator: .*disarmed, mode 'POSCTL'"], **flies)


def test_what_is_not_ready_gives_status_1(graph, aorp):
    site = surveyed(graph.folder, **{"radios.a1.address": "127.0.0.1:1"})
    outcome = aorp("check", "--live", site, "--wait", 0.1)
    assert re.search(r"NOT READY +SSH .*set radios.a2.address", outcome.out)
    assert "set radios.a2.address" in aorp("check", "--hosts", site).err
    assert (outcome.status, "NOT READY  pose" in outcome.out) == (1, True)
    assert aorp("check", "--live", surveyed(graph.folder), "--namespace", "a b").status == 2
