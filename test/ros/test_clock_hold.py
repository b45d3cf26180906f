"""The simulated clock waits for the planner and the predictor."""

import re
import signal

import pytest

pytest.importorskip("nav2_msgs")

from ros.fleet import Fleet
from ros.sites import surveyed

from aorp_ros.ros import topics
from aorp_ros.ros.conversions.basic import to_seconds

INTERVAL_S, LEAD_S, STEP_S = 100, 30, 2.5


def test_replans_come_on_time_however_slow_the_planner_and_the_predictor_are(graph):
    regions, clocks = graph.record(topics.REGIONS), graph.record(topics.CLOCK)
    slow = {"planner.policy": "best", "planner.time_budget_s": 1.5, "simulator.speedup": 0}
    fleet = Fleet(graph, surveyed(graph.folder), slow | {"mission.replan_interval_s": INTERVAL_S})
    planner = fleet.nodes["planner"]

    def planned_at():
        return [int(time) for time in re.findall(r"Planning at (\d+) s", planner.log)]

    graph.wait_for(lambda: len(planned_at()) >= 2, "a routine replan")
    assert 0 <= planned_at()[1] - planned_at()[0] - INTERVAL_S <= STEP_S + 0.5

    assert graph.set_parameter("aorp_planner", "robot.speed", 2).successful
    graph.wait_for(lambda: fleet.plans[-1].speed == 2, "a forced replan")
    published_at = to_seconds(fleet.plans[-1].header.stamp)
    began_at = max(time for time in planned_at() if time <= published_at + 0.5)
    assert published_at - began_at <= LEAD_S + STEP_S + 0.5

    graph.wait_for(lambda: len(regions) >= 3, "a routine prediction")
    before = to_seconds(clocks[-1].clock)
    graph.wait_for(lambda: to_seconds(clocks[-1].clock) > before, "the clock to run")
    fleet.nodes["predictor"].popen.send_signal(signal.SIGSTOP)
    graph.wait_for(lambda: "predictor" in fleet.nodes["simulator"].log, "it to be left behind")
    fleet.wait_for_round()
