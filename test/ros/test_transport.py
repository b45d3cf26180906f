"""No process of ours waits on shared memory that a killed neighbour may have left locked."""

import os
import re
from pathlib import Path

import psutil
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed: run `make test`")

from navigation.yard import write_yard
from rclpy.utilities import get_rmw_implementation_identifier
from ros.isolation import loopback_only

from aorp_ros.ros.common.transport import udp_only

if "fastrtps" not in get_rmw_implementation_identifier():
    pytest.skip("only Fast DDS is configured", allow_module_level=True)

# As on a robot, where nobody has written a profile.
PLAIN = {
    "FASTRTPS_DEFAULT_PROFILES_FILE": "",
    "FASTDDS_DEFAULT_PROFILES_FILE": "",
    "FASTDDS_BUILTIN_TRANSPORTS": "",
}
LOCALHOST = PLAIN | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
SUBNET = PLAIN | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}


def uses_shared_memory(pid):
    return "/dev/shm/fast" in Path(f"/proc/{pid}/maps").read_text()


def multicasts(pid):
    """Whether it listens on the port on which DDS finds the nodes of other machines."""
    port = 7400 + 250 * int(os.environ["ROS_DOMAIN_ID"])
    return any(each.laddr.port == port for each in psutil.Process(pid).net_connections("udp"))


def start_spool(graph, name, env):
    scenario = write_yard(graph.folder, {"spool.pair": "east", "spool.folder": "."})
    arguments = ["-r", f"__node:={name}"]
    return graph.start("spool", {"scenario": scenario}, arguments=arguments, env=env).popen.pid


def test_the_executive_and_its_follower_use_udp_and_stay_on_localhost(graph):
    scenario = write_yard(graph.folder, {"navigation.backend": "velocity"})
    executive = graph.start("executive", {"scenario": scenario}, env=LOCALHOST).popen.pid
    graph.wait_for(lambda: "aorp_executive_follower" in graph.node.get_node_names())
    (follower,) = psutil.Process(executive).children()
    for pid in (executive, follower.pid):
        assert not uses_shared_memory(pid) and not multicasts(pid)


def test_a_node_on_the_subnet_uses_udp_unless_the_user_has_chosen(graph):
    with loopback_only() as isolated:
        if not isolated:
            pytest.skip("keeping multicast off the network needs root")
    plain = start_spool(graph, "plain", SUBNET)
    chosen = start_spool(graph, "chosen", SUBNET | {"FASTDDS_BUILTIN_TRANSPORTS": "DEFAULT"})
    graph.wait_for(lambda: {"plain", "chosen"} <= set(graph.node.get_node_names()))
    assert multicasts(plain) and not uses_shared_memory(plain)
    assert uses_shared_memory(chosen)


def test_the_processes_of_the_tests_use_udp_too(graph):
    stand_in = graph.start("ros.fake_nav2").popen.pid
    graph.wait_for(lambda: len(graph.node.get_node_names()) > 1)
    assert not uses_shared_memory(stand_in) and not multicasts(stand_in)
    assert not uses_shared_memory(os.getpid())


def test_static_peers_are_kept_and_a_profile_of_the_user_is_not_replaced(tmp_path):
    profile = tmp_path / "profile.xml"
    udp_only(LOCALHOST | {"ROS_STATIC_PEERS": "127.0.0.2;127.0.0.3"}, profile)
    assert re.findall("<address>(.*?)<", profile.read_text()) == [f"127.0.0.{n}" for n in (1, 2, 3)]
    own = LOCALHOST | {"FASTDDS_DEFAULT_PROFILES_FILE": "mine.xml"}
    assert udp_only(own, profile).keys() == {"FASTDDS_BUILTIN_TRANSPORTS"}
