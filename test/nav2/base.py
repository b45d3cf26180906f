"""A differential-drive base with perfect localisation, which also keeps the clock.

Each velocity command moves it, and the clock, by one step, so a busy machine does not change how
it drives. Without commands it stands, and the clock runs in real time.
"""

import math
import time

import rclpy
from geometry_msgs.msg import TransformStamped, Twist
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from ros.fake_battery import FakeBattery
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from aorp_ros.ros.conversions.basic import to_pose, to_stamp

STEP_S = 0.1
IDLE_S = 0.5
DOCK, CONTACT_M = (6.2, 0.3), 0.1


class Base(Node):
    """Parameters: `place` [x, y, yaw] carries it there, `stuck` holds it, `lost` stops the
    transform from map to odom, and without `charger` the dock is dead.
    """

    def __init__(self):
        super().__init__("base")
        self.declare_parameters("", [("place", [1.0, 1.0, 0.0]), ("stuck", False), ("lost", False)])
        self.declare_parameter("charger", True)
        self.battery = FakeBattery(self)
        self.x, self.y, self.yaw = self.get_parameter("place").value
        self.time, self.commanded = 1.0, 0.0
        self.clock = self.create_publisher(Clock, "/clock", 10)
        self.odometry = self.create_publisher(Odometry, "odom", 100)
        self.transforms = self.create_publisher(TFMessage, "/tf", 100)
        self.create_subscription(Twist, "cmd_vel", self.on_command, 10)
        self.create_timer(STEP_S, self.idle)
        self.add_on_set_parameters_callback(self.on_parameters)

    def on_parameters(self, parameters):
        for parameter in parameters:
            if parameter.name == "place":
                self.x, self.y, self.yaw = parameter.value
        return SetParametersResult(successful=True)

    def on_command(self, twist):
        self.commanded = time.monotonic()
        twist = Twist() if self.get_parameter("stuck").value else twist
        heading = self.yaw + twist.angular.z * STEP_S / 2
        self.x += twist.linear.x * math.cos(heading) * STEP_S
        self.y += twist.linear.x * math.sin(heading) * STEP_S
        self.yaw += twist.angular.z * STEP_S
        self.step(twist, "commanded")

    def idle(self):
        if time.monotonic() > self.commanded + IDLE_S:
            self.step(Twist(), "idle")

    def step(self, twist, state):
        self.time += STEP_S
        stamp, pose = to_stamp(self.time), to_pose(self.x, self.y, self.yaw)
        base = TransformStamped(header=Header(stamp=stamp, frame_id="odom"))
        base.child_frame_id, base.transform.rotation = "base_link", pose.orientation
        base.transform.translation.x, base.transform.translation.y = self.x, self.y
        # Dated ahead, as AMCL does.
        odom = TransformStamped(header=Header(stamp=to_stamp(self.time + 0.5), frame_id="map"))
        odom.child_frame_id = "odom"
        lost = self.get_parameter("lost").value
        self.transforms.publish(TFMessage(transforms=[base] if lost else [odom, base]))
        self.clock.publish(Clock(clock=stamp))
        message = Odometry(header=Header(stamp=stamp, frame_id="map"), child_frame_id=state)
        message.pose.pose, message.twist.twist = pose, twist
        self.odometry.publish(message)
        point, has_charger = (self.x, self.y), self.get_parameter("charger").value
        charges = has_charger and math.dist(point, DOCK) < CONTACT_M
        self.battery.step(self.time, point, charges=charges)


if __name__ == "__main__":
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    rclpy.spin(Base())
