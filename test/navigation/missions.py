"""Real nodes on the yard, and what the tests ask of them."""

import math

import numpy as np
import psutil
from navigation.yard import REGIONS, write_yard
from std_msgs.msg import Header

from aorp_ros.planning.plan import Plan, Stop, Visit
from aorp_ros.ros import topics
from aorp_ros.ros.conversions.messages import plan_message

# For a vehicle that drives the clock. Time-outs also run by the wall clock, which must not matter.
DRIVEN_CLOCK = {
    "use_sim_time": True,
    "navigation.feedback_timeout_s": 60.0,
    "mission.pose_timeout_s": 1e3,
}
TOUR = Plan(
    policy="tour",
    wait_s=10.0,
    lower_bound_s=5.0,
    stops=[Stop(pair=name, x=area.centroid.x, y=area.centroid.y) for name, area in REGIONS.items()],
    table=[Visit(stop=index) for index in range(len(REGIONS))],
)


class Mission:
    """The executive and `others`. Where they have no planner, the plan is a fixed one."""

    def __init__(self, graph, changes, *, others=("predictor", "planner"), plan=TOUR, **options):
        self.graph = graph
        self.parameters = {"scenario": write_yard(graph.folder, changes)}
        self.statuses = graph.record(topics.STATUS)
        self.executive = graph.start("executive", self.parameters, **options)
        self.others = {name: graph.start(name, self.parameters) for name in others}
        if "planner" not in others:
            self.plan_publisher = graph.advertise(topics.PLAN)
            self.plan_publisher.publish(plan_message(Header(frame_id="map"), plan))

    @property
    def phase(self):
        return self.statuses[-1].phase if self.statuses else None

    @property
    def follower(self):
        return psutil.Process(self.executive.popen.pid).children()[0]

    @staticmethod
    def has_ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    def wait_for_phase(self, phase):
        self.graph.wait_for(lambda: self.phase == phase, f"the phase {phase}")
        return self.statuses[-1]

    def wait_for_visits(self, count, **options):
        def is_done():
            return self.statuses and all(pair.visits >= count for pair in self.statuses[-1].pairs)

        self.graph.wait_for(is_done, f"{count} visits to each pair", **options)

    def wait_for_pause(self, reason):
        def is_paused():
            return self.phase == "paused" and reason in str(self.statuses[-1].problems)

        self.graph.wait_for(is_paused, f"a pause because of {reason!r}")

    def ask_until(self, service, text):
        """Call `service` until its answer holds `text`, as the follower hears things later."""
        answers = []

        def is_answered():
            self.graph.spin_for(0.1)
            answers.append(self.graph.call(service))
            return text in answers[-1].message

        self.graph.wait_for(is_answered, f"{service.name} to say {text!r}")
        return answers[-1]


def on_the_map(poses, origin):
    """The xy (n, 2) of poses given in a frame whose origin is [x, y, yaw]."""
    x, y, yaw = origin
    turn = np.array([[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]])
    return np.array(poses)[:, :2] @ turn + (x, y)
