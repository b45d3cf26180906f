"""A NavigateToPose server that misbehaves on demand, and a robot that jumps to its goals.

Parameter `mode`: arrive, hold (never gets there), abort, reject (as when inactive), silent (no
feedback, no result, no cancel) or late (ignores a cancel, and succeeds once the next goal comes).
"""

import json

import rclpy
from nav2_msgs.action import NavigateToPose
from nav_msgs.msg import Odometry
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

EVENTS = "fake_nav2/events"
EVENTS_QOS = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class FakeNav2(Node):
    def __init__(self):
        super().__init__("fake_nav2")
        self.declare_parameters("", [("mode", "arrive"), ("odometry", True)])
        self.odometry = Odometry()
        self.odometry.header.frame_id = "map"
        self.live, self.held = [], None
        self.events = self.create_publisher(String, EVENTS, EVENTS_QOS)
        self.odometry_publisher = self.create_publisher(Odometry, "odom", 10)
        self.create_timer(0.1, self.tick)
        self.server = ActionServer(
            self,
            NavigateToPose,
            "navigate_to_pose",
            self.conclude,
            goal_callback=self.on_goal,
            handle_accepted_callback=self.live.append,
            cancel_callback=self.on_cancel,
        )

    @property
    def mode(self):
        return self.get_parameter("mode").value

    def tell(self, kind, target):
        position, header = target.pose.position, target.header
        event = {"kind": kind, "point": [position.x, position.y], "live": len(self.live)}
        event |= {"frame": header.frame_id, "stamp": header.stamp.sec}
        self.events.publish(String(data=json.dumps(event)))

    def on_goal(self, request):
        rejected = self.mode == "reject"
        self.tell("rejected" if rejected else "goal", request.pose)
        return GoalResponse.REJECT if rejected else GoalResponse.ACCEPT

    def on_cancel(self, goal):
        self.tell("cancel", goal.request.pose)
        return CancelResponse.REJECT if self.mode in ("silent", "late") else CancelResponse.ACCEPT

    def tick(self):
        if self.get_parameter("odometry").value:
            self.odometry_publisher.publish(self.odometry)
        for goal in list(self.live):
            overtaken = self.mode == "late" and goal is not self.live[-1]
            if goal.is_cancel_requested or overtaken or self.mode in ("arrive", "abort"):
                self.live.remove(goal)
                goal.execute()
            elif self.mode != "silent":
                if goal is not self.held:
                    self.held = goal
                    self.tell("held", goal.request.pose)
                goal.publish_feedback(NavigateToPose.Feedback())

    def conclude(self, goal):
        result = NavigateToPose.Result()
        if goal.is_cancel_requested:
            goal.canceled()
        elif self.mode == "abort":
            goal.abort()  # with error code 0, as Nav2 can
        else:
            self.odometry.pose.pose = goal.request.pose.pose
            self.tell("arrived", goal.request.pose)
            goal.succeed()
        return result


if __name__ == "__main__":
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    rclpy.spin(FakeNav2())
