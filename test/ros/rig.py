"""The real executive, with the test playing planner and radios, and a Nav2 that it can break."""

import json

from ros.fake_nav2 import EVENTS, EVENTS_QOS
from ros.sites import TOUR, given_regions
from std_msgs.msg import Header, String

from aorp_ros.ros import topics
from aorp_ros.ros.conversions.messages import plan_message

EXECUTIVE = "aorp_executive"
# The robot jumps, which must not be learnt as its speed, and a loaded machine is no stale pose.
STEADY = {"mission.recovery": False, "mission.pose_timeout_s": 100}


class Rig:
    def __init__(self, graph, parameters=None, *, mode="arrive", scenario=None, plan=TOUR):
        self.graph = graph
        self.events = []
        self.statuses = graph.record(topics.STATUS)
        self.servings = graph.record(topics.SERVING)
        graph.listen(topics.Topic(EVENTS, String, "", EVENTS_QOS), self._keep_event)
        self.plans = graph.advertise(topics.PLAN)
        if plan:
            self.offer(plan)
        self.nav2 = graph.start("ros.fake_nav2", {"mode": mode}) if mode else None
        files = {"scenario": scenario or given_regions(graph.folder), "state_folder": graph.folder}
        self.executive = graph.start("executive", files | STEADY | (parameters or {}))

    @property
    def phase(self):
        return self.statuses[-1].phase if self.statuses else None

    @property
    def serving(self):
        return self.servings[-1].pair if self.servings else ""

    @property
    def visits(self):
        return {p.pair: p.visits for p in self.statuses[-1].pairs} if self.statuses else {}

    def of_kind(self, kind):
        return [event for event in self.events if event["kind"] == kind]

    def offer(self, plan):
        self.plans.publish(plan_message(Header(frame_id="map"), plan))

    def set_nav2(self, name, value):
        assert self.graph.set_parameter("fake_nav2", name, value).successful

    def hold_a_goal(self):
        held = len(self.of_kind("held"))
        self.set_nav2("mode", "hold")
        self.wait_for_event("held", held + 1)

    def wait_for_event(self, kind, count=1):
        self.graph.wait_for(lambda: len(self.of_kind(kind)) >= count, f"{kind} number {count}")
        return self.of_kind(kind)[count - 1]

    def wait_for_phase(self, phase):
        self.graph.wait_for(lambda: self.phase == phase, f"the phase {phase}")

    def wait_for_time(self, seconds):
        """Until the executive has acted at that time of its clock."""
        self.graph.wait_for(
            lambda: self.statuses and self.statuses[-1].header.stamp.sec >= int(seconds),
            f"the time {seconds}",
        )

    def wait_for_problem(self, text):
        self.graph.wait_for_diagnosis(EXECUTIVE, text)

    def wait_for_round(self, pairs="abc"):
        """Until each pair has been served again."""
        self.graph.wait_for(lambda: self.visits, "a status")
        before = self.visits
        self.graph.wait_for(lambda: all(self.visits[p] > before[p] for p in pairs), "a round")

    def _keep_event(self, message):
        self.events.append(json.loads(message.data))
