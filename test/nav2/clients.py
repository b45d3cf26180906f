"""In the test's own process: the back end alone, an operator, and a handle on the stand-in."""

import json

import numpy as np
from action_msgs.msg import GoalStatus
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped
from nav2_msgs.action import NavigateToPose
from nav_msgs.msg import Odometry
from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.parameter import Parameter
from ros.fake_nav2 import EVENTS, EVENTS_QOS
from std_msgs.msg import Header, String

from aorp_ros.maps.free_space import load_free_space
from aorp_ros.pose import Pose
from aorp_ros.ros import topics
from aorp_ros.ros.common.diagnostics import Diagnostics
from aorp_ros.ros.conversions.basic import to_pose, to_yaw
from aorp_ros.ros.navigation.base import Goal
from aorp_ros.ros.navigation.nav2 import Nav2Navigator
from aorp_ros.scenario.loading import build_scenario


class BackEnd(Node):
    """Gives the back end what the executive does, and lists its `reports` as (kind, reason)."""

    def __init__(self, graph, values=None, *, with_pose=True, sim_time=False):
        overrides = [Parameter("use_sim_time", value=sim_time)]
        super().__init__("back_end", context=graph.context, parameter_overrides=overrides)
        self.graph, self.scenario = graph, build_scenario(values or {})
        self.space = load_free_space(self.scenario)
        self.diagnostics = Diagnostics(self)
        self.latest, self.reports, self.goals, self.ahead_s = None, [], 0, 0.0
        if with_pose:
            self.create_subscription(Odometry, "odom", self._on_odometry, 1)
        self.navigator = Nav2Navigator(self, self, self)
        self.navigator.set_running(True)
        self.create_timer(0.05, self.navigator.step)
        graph.executor.add_node(self)
        graph.wait_for(lambda: not self.navigator.why_unavailable(), "Nav2's server")
        graph.wait_for(lambda: self.latest or not with_pose, "a pose")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.navigator.halt()
        self.graph.wait_for(self.navigator.is_settled, "a halt")
        self.graph.executor.remove_node(self)
        self.navigator.close()
        self.destroy_node()

    def go(self, *points, keep_shape=False, **flags):
        """Send the shortest path from the robot through `points`, and return it."""
        ends = [self.latest.point, *points] if self.latest else points
        legs = [self.space.path(a, b)[1:] for a, b in zip(ends, ends[1:], strict=False)]  # noqa: RUF007
        path = np.vstack([ends[0], *legs]).astype(float)
        self.goals += 1
        self.navigator.go(Goal(self.goals, path, keep_shape, self.space, **flags))
        return path

    def next_report(self):
        self.graph.wait_for(lambda: self.reports, "a report")
        return self.reports.pop(0)

    def arrived(self, goal_id):
        self._keep(goal_id, "arrived", "")

    def failed(self, goal_id, reason):
        self._keep(goal_id, "failed", reason)

    def refused(self, goal_id, reason):
        self._keep(goal_id, "refused", reason)

    def pause(self, reason):
        self.reports.append(("pause", reason))
        self.navigator.set_running(False)

    def now(self):
        return self.get_clock().now().nanoseconds / 1e9 + self.ahead_s

    def listen(self, topic, callback):
        self.create_subscription(topic.type, topic.name, callback, topic.qos)

    def _keep(self, goal_id, kind, reason):
        assert goal_id == self.goals
        self.reports.append((kind, reason))

    def _on_odometry(self, message):
        place, turn = message.pose.pose.position, message.pose.pose.orientation
        self.latest = Pose(place.x, place.y, 0.0, to_yaw(turn))


class Operator:
    """Does what RViz and `ros2 action` do."""

    def __init__(self, graph):
        self.graph = graph
        self.client = ActionClient(graph.node, NavigateToPose, "navigate_to_pose")

    def send(self, x, y):
        """Returns a future of the goal's result."""
        self.graph.wait_for(self.client.server_is_ready, "Nav2's server")
        pose = PoseStamped(header=Header(frame_id="map"), pose=to_pose(x, y))
        answer = self.client.send_goal_async(NavigateToPose.Goal(pose=pose))
        self.graph.wait_for(answer.done, "an answer to the operator")
        return answer.result().get_result_async()

    def status_of(self, result):
        self.graph.wait_for(result.done, "the end of the operator's goal")
        return result.result().status

    def cancel_all(self, action="navigate_to_pose"):
        return self.graph.request(CancelGoal, f"{action}/_action/cancel_goal").goals_canceling


class Fake:
    """Starts the stand-in for Nav2, and lists its `events`."""

    def __init__(self, graph, **parameters):
        self.graph, self.events = graph, []
        graph.listen(topics.Topic(EVENTS, String, "", EVENTS_QOS), self._keep)
        graph.start("ros.fake_nav2", parameters)

    def set(self, node="fake_nav2", **parameters):
        for name, value in parameters.items():
            assert self.graph.set_parameter(node, name, value).successful

    def of_kind(self, kind, count=0):
        def found():
            return [event for event in self.events if event["kind"] == kind]

        self.graph.wait_for(lambda: len(found()) >= count, f"{kind} number {count}")
        return found()

    def place(self, x, y):
        """Carry the robot there, and forget the events so far."""
        operator, seen = Operator(self.graph), len(self.events)
        # As in Nav2, every goal is lost for as long as the last test's is being cancelled.
        self.graph.wait_for(
            lambda: operator.status_of(operator.send(x, y)) == GoalStatus.STATUS_SUCCEEDED,
            "the last test's goal to end",
        )
        self.graph.wait_for(
            lambda: any(
                (e["kind"], e.get("point")) == ("arrived", [x, y]) for e in self.events[seen:]
            )
        )
        operator.client.destroy()
        self.events.clear()

    def _keep(self, message):
        self.events.append(json.loads(message.data))
