import shutil
import sys

import pytest

pytest.importorskip("nav2_msgs")

from ros.isolation import loopback_only


def test_the_robot_carries_on_through_an_outage_and_its_readings_arrive_afterwards(graph):
    with loopback_only() as isolated:
        if not (isolated and shutil.which("ip")):
            pytest.skip("making network namespaces needs root and iproute2")
    (graph.folder / "outage").mkdir()
    mission = graph.run([sys.executable, "-m", "ros.outage", graph.folder / "outage"])
    assert graph.wait_for_exit(mission, timeout=600) == 0, mission.log
