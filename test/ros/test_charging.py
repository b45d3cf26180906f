"""The real nodes with a battery, against the stand-ins for Nav2 and its docking server."""

import json
import math
from dataclasses import replace

import pytest

if not hasattr(pytest.importorskip("nav2_msgs.action"), "DockRobot"):
    pytest.skip("Humble's nav2_msgs has no docking actions", allow_module_level=True)

from action_msgs.msg import GoalStatusArray
from ros.clock import DrivenClock
from ros.rig import EXECUTIVE, Rig
from ros.sites import TOUR, given_regions

from aorp_ros.ros import topics
from aorp_ros.ros.common.files import MISSION_STATE
from aorp_ros.ros.navigation.nav2_staging import LAG_S
from aorp_ros.ros.navigation.nav2_watch import ANSWER_S

DOCK = (0.0, -10.0)
ROBOT = {"battery_wh": 1.0, "battery_reserve": 0.3, "dock": list(DOCK), "charge_power_w": 50.0}
ROBOT |= {"speed": 5.0}
# A lap takes a quarter of the battery. Standing costs nothing, so a busy machine drains none.
TRUTH = {"battery_wh": 1.0, "charge_w": 50.0, "joules_a_metre": 7.5, "speed": 5.0}
# On a driven clock, only the time-out that a test is about may run out.
PATIENT = {
    "use_sim_time": True,
    "mission.pose_timeout_s": 80_000,
    "mission.goal_timeout_slack_s": 80_000,
}


def start(graph, stand_in, parameters, *, planned=False):
    """With `planned` the real planner gives the plan, and otherwise a tour with no charge in it."""
    DrivenClock(graph, step_s=1.0)
    scenario = given_regions(graph.folder, robot=ROBOT, navigation={"dock_id": "home"})
    plan = None if planned else TOUR
    rig = Rig(graph, PATIENT | parameters, mode=None, scenario=scenario, plan=plan)
    rig.nav2 = graph.start("ros.fake_nav2", {"dock": True, "use_sim_time": True} | TRUTH | stand_in)
    for node in ("predictor", "planner") if planned else ():
        graph.start(
            node, {"scenario": scenario, "use_sim_time": True, "state_folder": graph.folder}
        )
    return rig


def set_dock(rig, mode):
    assert rig.graph.set_parameter("fake_docking", "dock_mode", mode).successful


def test_two_charges_then_a_dock_that_fails_and_one_that_gives_no_charge(graph):
    plans = graph.record(topics.PLAN)
    patient = {"mission.status_timeout_s": 80_000, "mission.retry_s": 5, "mission.max_retry_s": 5}
    rig = start(graph, {}, patient, planned=True)
    rig.wait_for_event("undocked", 2)
    graph.wait_for(lambda: all(rig.visits.values()), "a visit to each pair")
    assert plans[-1].charging
    for docked, undocked in zip(rig.of_kind("docked")[:2], rig.of_kind("undocked"), strict=False):
        assert 0.15 < docked["charge_wh"] < undocked["charge_wh"] - 0.05
    assert "paused" not in {status.phase for status in rig.statuses}
    assert rig.statuses[-1].docked_s > 0
    assert 0.15 < rig.statuses[-1].lowest_charge_wh < 0.9

    for mode, report in [("blind", "the dock was not reached"), ("duped", "gives no charge")]:
        set_dock(rig, mode)
        asked = len(rig.of_kind("dock"))
        rig.wait_for_problem(report)
        rig.wait_for_event("dock", asked + 3)
        seen, visits = len(rig.events), rig.visits
        rig.wait_for_event("dock", len(rig.of_kind("dock")) + 2)
        assert max(math.dist(event["robot"], DOCK) for event in rig.events[seen:]) < 2.1
        assert rig.visits == visits

        set_dock(rig, "work")
        graph.wait_for(lambda visits=visits: rig.visits != visits, "the mission to go on")
        assert not any(report in problem for problem in rig.statuses[-1].problems)


def test_with_no_docking_server_and_a_silent_battery_it_drives_home_by_the_model(graph):
    stand_in = {"server": False, "battery_topic": False}
    rig = start(graph, stand_in, {"navigation.dock_id": "", "robot.battery_wh": 0.6})
    rig.wait_for_problem("reckoned from the model")

    def has_been_home():
        return list(DOCK) in [event["point"] for event in rig.of_kind("arrived")[:-1]]

    graph.wait_for(has_been_home, "a stop after the dock")
    graph.wait_for(lambda: rig.statuses[-1].docked_s > 0, "the time on the dock")


def start_to_stage(graph, **stand_in):
    parameters = {"mission.status_timeout_s": 80_000}
    stand_in |= {"mode": "hold", "start_share": 0.3, "start": [1.0, -8.5]}
    rig = start(graph, stand_in, parameters)
    wait_for_staging(rig, 1)
    return rig


def wait_for_staging(rig, count):
    def is_staging():
        assert "somebody else" not in rig.executive.log
        dockings = [index for index, event in enumerate(rig.events) if event["kind"] == "dock"]
        since = rig.events[dockings[count - 1] :] if len(dockings) >= count else []
        return any(event["kind"] == "held" and event["point"][1] < -9 for event in since)

    rig.graph.wait_for(is_staging, f"staging number {count}")


def let_it_dock(rig, count):
    wait_for_staging(rig, count)
    rig.wait_for_event("docking cancelled", count - 1)
    rig.set_nav2("mode", "arrive")
    rig.wait_for_event("docked")
    assert "somebody else" not in rig.executive.log + rig.graph.diagnosis(EXECUTIVE)


def test_a_pause_and_a_crash_while_the_server_stages(graph):
    rig = start_to_stage(graph)
    graph.call(topics.PAUSE)
    rig.wait_for_event("docking cancelled")
    rig.wait_for_problem("paused by the operator")
    graph.call(topics.RESUME)
    wait_for_staging(rig, 2)
    saved = graph.folder / MISSION_STATE
    graph.wait_for(lambda: not json.loads(saved.read_text())["paused"], "the resume to be saved")

    rig.executive.kill()
    rig.executive.restart()
    let_it_dock(rig, 3)


@pytest.mark.parametrize(("action", "humble"), [("dock_robot", False), ("navigate_to_pose", True)])
def test_a_restarted_executive_that_discovers_a_server_late_blames_no_operator(
    graph, action, humble
):
    """The action's status reaches the new executive only when the test passes it on."""
    rig = start_to_stage(graph, humble=humble)
    status = topics.Topic(f"{action}/_action/status", GoalStatusArray, "", topics.LATCHED)
    rig.executive.kill()
    rig.executive.command += ["-r", f"{status.name}:=late_status"]
    rig.executive.restart()
    rig.statuses.clear()
    graph.wait_for(lambda: len(rig.statuses) > 2, "the new executive")
    graph.spin_for(LAG_S + ANSWER_S)
    graph.listen(status, graph.advertise(replace(status, name="late_status")).publish)
    let_it_dock(rig, 2)
