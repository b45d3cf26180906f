"""Nav2's two actions, which misbehave on demand, and a robot that jumps to its goals.

Parameter `mode`: arrive, hold (never gets there), abort (with `error_code`), lie (succeeds without
moving), reject (as when inactive), silent (no feedback, no result, no cancel) or late (ignores a
cancel, and succeeds once the next goal comes). With `blocked`, follow_path alone aborts.
With `dock`, the node of fake_docking.py runs beside it. With a `speed` in m/s, the robot
takes its time on the way to a pose. `progress_checkers` is a list of names, with commas between.

As in Nav2, a goal that another replaces is aborted with no code, one that comes during a cancel
is lost, a goal outlives its client, and the controller arrives once it is near the last pose.
"""

import json
import math

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped
from nav2_msgs.action import FollowPath, NavigateToPose
from nav_msgs.msg import Odometry, Path
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

from aorp_ros.ros.conversions.basic import to_pose

EVENTS = "fake_nav2/events"
EVENTS_QOS = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
GOAL_TOLERANCE_M = 0.25
POSES_A_TICK = 20
UNKNOWN, PATIENCE_EXCEEDED = 100, 104


def follows(request):
    return isinstance(request, FollowPath.Goal)


def end_of(request):
    return request.path.poses[-1] if follows(request) else request.pose


def point_of(pose):
    return [pose.position.x, pose.position.y]


class FakeNav2(Node):
    def __init__(self):
        super().__init__("fake_nav2")
        defaults = {
            "mode": "arrive",
            "odometry": True,
            "error_code": 0,
            "dock": False,
            "speed": 0.0,
            "progress_checkers": "progress_checker",
        }
        self.declare_parameters("", [*defaults.items(), ("follow_path", True), ("blocked", False)])
        self.odometry = Odometry()
        self.odometry.header.frame_id = "map"
        place = self.odometry.pose.pose.position
        place.x, place.y = self.declare_parameter("start", [0.0, 0.0]).value
        self.live, self.held, self.codes, self.passed = [], None, {}, 0
        self.reach_m = self.ticked = 0.0
        self.events = self.create_publisher(String, EVENTS, EVENTS_QOS)
        self.odometry_publisher = self.create_publisher(Odometry, "odom", 10)
        self.plan_publisher = self.create_publisher(Path, "plan", 1)
        self.create_timer(0.1, self.tick)
        self.serve(NavigateToPose, "navigate_to_pose")
        if self.value("follow_path"):
            self.serve(FollowPath, "follow_path")

    def serve(self, kind, name):
        ActionServer(
            self,
            kind,
            name,
            self.conclude,
            goal_callback=self.on_goal,
            handle_accepted_callback=self.on_accepted,
            cancel_callback=self.on_cancel,
        )

    def value(self, name):
        return self.get_parameter(name).value

    @property
    def mode(self):
        return self.value("mode")

    @property
    def robot(self):
        return PoseStamped(header=self.odometry.header, pose=self.odometry.pose.pose)

    def tell(self, kind, request):
        end = end_of(request)
        event = {"kind": kind, "point": point_of(end.pose), "live": len(self.live)}
        event |= {"frame": end.header.frame_id, "stamp": end.header.stamp.sec}
        event |= {"yaw": 2 * math.atan2(end.pose.orientation.z, end.pose.orientation.w)}
        event |= {"follows": follows(request), "robot": point_of(self.robot.pose)}
        self.events.publish(String(data=json.dumps(event)))

    def on_goal(self, request):
        rejected = self.mode == "reject"
        self.tell("rejected" if rejected else "goal", request)
        return GoalResponse.REJECT if rejected else GoalResponse.ACCEPT

    def on_accepted(self, goal):
        rivals = [g for g in self.live if follows(g.request) == follows(goal.request)]
        self.live.append(goal)
        self.passed = 0
        if any(rival.is_cancel_requested for rival in rivals):
            self.end(goal, 0)
        elif self.mode not in ("silent", "late"):
            for rival in rivals:
                self.end(rival, 0)

    def on_cancel(self, goal):
        self.tell("cancel", goal.request)
        return CancelResponse.REJECT if self.mode in ("silent", "late") else CancelResponse.ACCEPT

    def tick(self):
        now = self.get_clock().now().nanoseconds / 1e9
        self.reach_m, self.ticked = self.value("speed") * min(now - self.ticked, 1.0), now
        for goal in list(self.live):
            if goal.is_cancel_requested or self.mode == "lie":
                self.end(goal)
            elif self.mode == "abort":
                self.end(goal, self.value("error_code"))
            elif follows(goal.request) and not self.has_progress_checker(goal.request):
                self.end(goal, UNKNOWN)
            elif follows(goal.request) and self.value("blocked"):
                self.end(goal, PATIENCE_EXCEEDED)
            elif self.mode == "arrive" or (self.mode == "late" and goal is not self.live[-1]):
                self.drive(goal)
            elif self.mode != "silent":
                self.hold(goal)
        if self.value("odometry"):
            self.odometry_publisher.publish(self.odometry)

    def has_progress_checker(self, request):
        """An empty name will do only if there is just one. Humble's goal has no such field."""
        names = self.value("progress_checkers").split(",")
        name = getattr(request, "progress_checker_id", "")
        return name in names or (not name and len(names) == 1)

    def drive(self, goal):
        end = end_of(goal.request)
        here, there = np.array([point_of(self.robot.pose), point_of(end.pose)])
        if self.value("speed") and (metres := math.dist(here, there)) > self.reach_m:
            self.odometry.pose.pose = to_pose(*(here + (there - here) * self.reach_m / metres))
            return
        ahead = goal.request.path.poses[self.passed :] if follows(goal.request) else [end]
        self.passed += POSES_A_TICK
        for step in ahead[:POSES_A_TICK]:
            self.odometry.pose.pose = step.pose
            if math.dist(point_of(step.pose), point_of(end.pose)) <= GOAL_TOLERANCE_M:
                self.odometry.pose.pose = end.pose
                self.tell("arrived", goal.request)
                self.end(goal)
                return

    def hold(self, goal):
        if goal is not self.held:
            self.held = goal
            self.tell("held", goal.request)
        if follows(goal.request):
            goal.publish_feedback(FollowPath.Feedback())
        else:
            goal.publish_feedback(NavigateToPose.Feedback(current_pose=self.robot))
            straight = [self.robot, goal.request.pose]
            self.plan_publisher.publish(Path(header=self.odometry.header, poses=straight))

    def end(self, goal, error_code=None):
        """With an `error_code` the goal is aborted."""
        self.live.remove(goal)
        self.codes[bytes(goal.goal_id.uuid)] = error_code
        if self.value("odometry"):
            self.odometry_publisher.publish(self.odometry)
        goal.execute()

    def conclude(self, goal):
        result = (FollowPath if follows(goal.request) else NavigateToPose).Result()
        error_code = self.codes.pop(bytes(goal.goal_id.uuid))
        if goal.is_cancel_requested:
            goal.canceled()
            self.tell("cancelled", goal.request)
        elif error_code is None:
            goal.succeed()
        else:
            if error_code:
                result.error_code = error_code
            goal.abort()
        return result


if __name__ == "__main__":
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    nav2, executor = FakeNav2(), SingleThreadedExecutor()
    executor.add_node(nav2)
    if nav2.value("dock"):
        from ros.fake_docking import FakeDocking

        executor.add_node(FakeDocking(nav2))
    executor.spin()
