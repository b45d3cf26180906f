import json
import math
import resource

import pytest

pytest.importorskip("nav2_msgs")

from ros.clock import DrivenClock
from ros.rig import EXECUTIVE, Rig
from ros.sites import TOUR, surveyed
from std_msgs.msg import Header

from aorp_ros import msg
from aorp_ros.planning.plan import Plan, Stop, Visit
from aorp_ros.ros import topics
from aorp_ros.ros.conversions.basic import to_stamp
from aorp_ros.ros.conversions.messages import plan_message

# On a driven clock, only the time-out that a test is about may run out.
PATIENT = {
    "use_sim_time": True,
    "mission.pose_timeout_s": 80_000,
    "mission.goal_timeout_slack_s": 80_000,
}


def test_the_operator_starts_pauses_and_resumes(graph):
    rig = Rig(graph, {"mission.autostart": False}, mode="hold")
    rig.wait_for_phase("idle")
    refused = graph.call(topics.RESUME)
    assert not refused.success
    assert topics.START.name in refused.message
    graph.wait_for(lambda: graph.diagnosis(EXECUTIVE) == "active", "Nav2 to be found")
    assert not rig.events

    assert graph.call(topics.START).success
    rig.wait_for_event("goal")
    assert graph.call(topics.PAUSE).success
    rig.wait_for_event("cancel")
    rig.wait_for_phase("paused")
    rig.wait_for_problem("paused by the operator")

    rig.executive.kill()
    rig.executive.restart()
    rig.wait_for_problem("paused before the restart")
    assert len(rig.of_kind("goal")) == 1

    rig.set_nav2("mode", "arrive")
    assert graph.call(topics.RESUME).success
    rig.wait_for_round()


def test_a_pair_is_disabled_and_enabled_and_the_node_deactivated(graph):
    rig = Rig(graph)
    rig.wait_for_round()
    assert graph.set_parameter(EXECUTIVE, "pairs.b.enabled", False).successful
    graph.wait_for(lambda: not rig.statuses[-1].pairs[1].enabled, "b to be disabled")
    visits_of_b = rig.visits["b"]
    rig.wait_for_round("ac")
    rig.wait_for_round("ac")
    assert rig.visits["b"] == visits_of_b

    rig.executive.kill()
    rig.statuses.clear()
    rig.executive.restart()
    graph.wait_for(lambda: rig.visits and rig.visits["b"] == 0, "the new executive")
    rig.wait_for_round("ac")
    assert (rig.visits["b"], graph.get_parameter(EXECUTIVE, "pairs.b.enabled")) == (0, False)
    assert graph.set_parameter(EXECUTIVE, "pairs.b.enabled", True).successful
    rig.wait_for_round()

    rig.hold_a_goal()
    assert graph.transition(EXECUTIVE, "deactivate")
    rig.wait_for_event("cancel")
    goals = len(rig.of_kind("goal"))
    rig.set_nav2("mode", "arrive")
    assert graph.transition(EXECUTIVE, "activate")
    rig.wait_for_event("goal", goals + 4)


def test_serves_until_the_queue_is_empty_and_by_the_rates_once_its_status_is_stale(graph):
    clock = DrivenClock(graph)
    limits = {"mission.status_timeout_s": 500, "mission.max_visit_s": 3600}
    rig = Rig(graph, PATIENT | limits | {"mission.autostart": False}, mode="hold")
    rig.wait_for_time(clock.now)
    graph.call(topics.START)
    queues, backlog = graph.advertise(topics.QUEUE_STATUS), {"a": 1e6, "b": 1e6}

    def send():
        for pair, bits in backlog.items():
            queues.publish(msg.QueueStatus(pair=pair, backlog_bits=bits))

    graph.node.create_timer(0.1, send)
    graph.wait_for(lambda: rig.statuses[-1].pairs[0].backlog_bits == 1e6)
    rig.set_nav2("mode", "arrive")
    graph.wait_for(lambda: rig.serving == "a")
    clock.step_s = 0.1
    rig.wait_for_time(clock.now + 2)  # by the rates, a twentieth of this would do
    assert rig.serving == "a"

    backlog["a"] = 0.0
    graph.wait_for(lambda: rig.serving == "b")
    backlog.clear()
    clock.step_s = 10.0
    rig.wait_for_problem("is stale, so service is timed")
    rig.wait_for_round()


def test_a_stale_pose_holds_the_robot_until_it_is_back(graph):
    clock = DrivenClock(graph, step_s=0.1)
    rig = Rig(graph, PATIENT | {"mission.pose_timeout_s": 500, "mission.autostart": False})
    rig.wait_for_time(clock.now)
    graph.call(topics.START)
    rig.wait_for_round()
    rig.hold_a_goal()
    cancels = len(rig.of_kind("cancel"))
    rig.set_nav2("odometry", False)
    clock.step_s = 20.0
    rig.wait_for_phase("holding")
    rig.wait_for_event("cancel", cancels + 1)
    rig.wait_for_problem("the pose is stale")

    clock.step_s = 1.0
    rig.set_nav2("odometry", True)
    rig.set_nav2("mode", "arrive")
    rig.wait_for_round()


def test_bad_and_stale_messages_are_rejected_with_a_reason(graph):
    rig = Rig(graph, {"mission.status_timeout_s": 2}, scenario=surveyed(graph.folder))
    signals, queues = graph.advertise(topics.SIGNAL_STRENGTH), graph.advertise(topics.QUEUE_STATUS)
    rig.wait_for_problem("Rejected aorp/plan: unknown pair 'c'")
    stops = [Stop(pair="a", x=0, y=0), Stop(pair="b", x=40, y=0)]
    plan = Plan(**TOUR.model_dump() | {"stops": stops, "table": [Visit(stop=0), Visit(stop=1)]})
    broken = plan_message(Header(), plan)
    broken.table[0].stop = 7
    rig.plans.publish(broken)
    graph.wait_for(lambda: graph.health(EXECUTIVE).get("rejected aorp/plan") == "2")

    graph.repeat(queues, msg.QueueStatus(pair="a", backlog_bits=math.nan), EXECUTIVE, "is nan")
    old = msg.SignalStrength(header=Header(stamp=to_stamp(5.0)), radio="a1", rssi_dbm=-50.0)
    graph.repeat(signals, old, EXECUTIVE, "s old. Synchronise the clocks")
    signals.publish(msg.SignalStrength(radio="a1", rssi_dbm=-50.0))
    rig.wait_for_problem("readings are stale")

    rig.offer(plan)
    rig.wait_for_round("ab")
    # The status that counts a visit can overtake the message that began it.
    served, *_ = graph.wait_for(lambda: [each for each in rig.servings if each.pair == "b"])
    assert (served.source, served.destination) == ("b1", "b2")


def test_a_paused_clock_stops_deadlines_and_a_jump_back_sends_the_goal_again(graph):
    clock = DrivenClock(graph)
    parameters = {"use_sim_time": True, "robot.speed": 1000, "mission.goal_timeout_slack_s": 0.5}
    rig = Rig(graph, parameters | {"mission.autostart": False, "mission.retry_s": 0.1}, mode="hold")
    rig.wait_for_time(clock.now)
    graph.call(topics.START)
    first = rig.wait_for_event("goal")
    graph.spin_for(2.0)
    assert (len(rig.of_kind("goal")), rig.of_kind("cancel")) == (1, [])

    clock.now = 10.0
    second = rig.wait_for_event("goal", 2)
    assert (second["point"], second["live"]) == (first["point"], 0)

    rig.set_nav2("mode", "arrive")
    clock.step_s = 0.02
    rig.wait_for_round()


def test_damaged_state_and_a_full_disk_are_reported_and_survived(graph):
    state = graph.folder / "mission.json"
    state.write_text('{"format": 1, "site": ')
    rig = Rig(graph)
    rig.wait_for_problem("mission.json: not resumed")
    assert len(list(graph.folder.glob("mission.json.*.unused"))) == 1
    rig.wait_for_round()

    rig.executive.limit_file_size(100)
    rig.wait_for_problem("mission.json: cannot be written")
    rig.wait_for_round()
    assert json.loads(state.read_text())["plan"]["policy"] == "tour"

    rig.executive.limit_file_size(resource.RLIM_INFINITY)
    graph.wait_for(lambda: "cannot be written" not in graph.diagnosis(EXECUTIVE))
