"""A charger, a battery and Nav2's docking server, for the robot of fake_nav2.py.

The server does as opennav_docking with its simple charging dock. It sends the robot to a staging
pose with a navigate_to_pose goal of its own, and once more if that ends badly. It docks at once if
the robot is near that pose, and succeeds at once if it is docked. It aborts, with no code, an
undocking off the dock, and both goals if a second comes. Humble's heeds no cancel while it stages.

Its `dock_mode` is work, inactive, blind (sees no dock), dead (the dock gives no charge, and the
server notices), duped (nor does it notice), hold (never makes contact) or stuck (cannot undock).
"""

import json
import math

from geometry_msgs.msg import PoseStamped
from nav2_msgs.action import DockRobot, NavigateToPose, UndockRobot
from rclpy.action import ActionClient, ActionServer, CancelResponse, GoalResponse
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from ros.fake_battery import FakeBattery
from std_msgs.msg import Header, String

from aorp_ros.ros.conversions.basic import to_pose, to_yaw

DOCK_ID = "home"
STAGING_M, PRESTAGING_M, CONTACT_M = 0.7, 0.5, 0.05
NAV_TO_STAGING_POSE, CONTROLLING = 1, 3
NOT_IN_DB, FAILED_TO_STAGE, NOT_DETECTED, FAILED_TO_CONTROL, NO_CHARGE = 901, 903, 904, 905, 906
SUCCEEDED = 4
DEFAULTS = {
    "dock_mode": "work",
    "server": True,
    "humble": False,
    "place": [0.0, -10.0, -math.pi / 2],
}


def before(x, y, yaw):
    return x - STAGING_M * math.cos(yaw), y - STAGING_M * math.sin(yaw), yaw


class FakeDocking(Node):
    """Each request is a generator, which yields for a tick and returns an error code or None."""

    def __init__(self, nav2):
        super().__init__("fake_docking")
        self.declare_parameters("", list(DEFAULTS.items()))
        self.nav2, self.work, self.codes = nav2, {}, {}
        self.battery = FakeBattery(self)
        self.tree = ActionClient(self, NavigateToPose, "navigate_to_pose")
        self.create_timer(0.1, self.tick, clock=Clock(clock_type=ClockType.STEADY_TIME))
        for kind, name in [(DockRobot, "dock_robot"), (UndockRobot, "undock_robot")]:
            if self.value("server"):
                ActionServer(
                    self,
                    kind,
                    name,
                    lambda goal, kind=kind: self.conclude(goal, kind),
                    goal_callback=self.on_goal,
                    handle_accepted_callback=self.on_accepted,
                    cancel_callback=lambda _: CancelResponse.ACCEPT,
                )

    def value(self, name):
        return self.get_parameter(name).value

    @property
    def point(self):
        place = self.nav2.robot.pose.position
        return place.x, place.y

    @property
    def is_docked(self):
        return math.dist(self.point, self.value("place")[:2]) < CONTACT_M

    def tell(self, kind, **more):
        event = {"kind": kind, "robot": self.point, "charge_wh": self.battery.charge_wh, **more}
        self.nav2.events.publish(String(data=json.dumps(event)))

    def move(self, x, y, yaw):
        self.nav2.odometry.pose.pose = to_pose(x, y, yaw)
        self.nav2.odometry_publisher.publish(self.nav2.odometry)

    def on_goal(self, _):
        return GoalResponse.REJECT if self.value("dock_mode") == "inactive" else GoalResponse.ACCEPT

    def on_accepted(self, goal):
        docks = isinstance(goal.request, DockRobot.Goal)
        rivals = [g for g, _ in self.work.values() if type(g.request) is type(goal.request)]
        self.work[id(goal)] = goal, self.dock(goal) if docks else self.undock(goal)
        for each in [*rivals, goal] if rivals else []:
            self.end(each, 0)

    def tick(self):
        for goal, work in list(self.work.values()):
            try:
                next(work)
            except StopIteration as ending:
                self.end(goal, ending.value)
        charges = self.is_docked and self.value("dock_mode") not in ("dead", "duped")
        self.battery.step(self.get_clock().now().nanoseconds / 1e9, self.point, charges=charges)

    def dock(self, goal):
        request, pose = goal.request, goal.request.dock_pose.pose
        asked = pose.position.x, pose.position.y, to_yaw(pose.orientation)
        self.tell("dock", id=request.use_dock_id and request.dock_id, pose=asked)
        if request.use_dock_id and request.dock_id != DOCK_ID:
            return NOT_IN_DB
        if self.is_docked:
            return None
        place = self.value("place")
        staging = before(*(place if request.use_dock_id else asked))
        goal.publish_feedback(DockRobot.Feedback(state=NAV_TO_STAGING_POSE))
        if request.navigate_to_staging_pose and math.dist(self.point, staging[:2]) >= PRESTAGING_M:
            is_staged = (yield from self.stage(goal, staging)) or (
                yield from self.stage(goal, staging)
            )
            if not is_staged:
                return FAILED_TO_STAGE
        if (
            self.value("dock_mode") == "blind"
            or math.dist(self.point, before(*place)[:2]) > STAGING_M
        ):
            return NOT_DETECTED
        self.tell("controlling")
        while not goal.is_cancel_requested:
            goal.publish_feedback(DockRobot.Feedback(state=CONTROLLING))
            yield
            if self.value("dock_mode") != "hold":
                self.move(*place)
                self.tell("docked")
                return NO_CHARGE if self.value("dock_mode") == "dead" else None
        return 0

    def stage(self, goal, staging):
        heeds_cancel = not self.value("humble")
        if heeds_cancel and goal.is_cancel_requested:
            return False
        while not self.tree.server_is_ready():
            yield
        pose = PoseStamped(header=Header(frame_id="map"), pose=to_pose(*staging))
        answer = self.tree.send_goal_async(NavigateToPose.Goal(pose=pose))
        while not answer.done():
            yield
        result = answer.result().get_result_async()
        while not result.done():
            if heeds_cancel and goal.is_cancel_requested:
                answer.result().cancel_goal_async()
                return False
            yield
        return result.result().status == SUCCEEDED

    def undock(self, goal):
        self.tell("undock")
        if not self.is_docked:
            return 0
        while self.value("dock_mode") == "hold" and not goal.is_cancel_requested:
            yield
        if goal.is_cancel_requested or self.value("dock_mode") == "stuck":
            return FAILED_TO_CONTROL
        self.move(*before(*self.value("place")))
        self.tell("undocked")
        yield
        return None

    def end(self, goal, error_code):
        del self.work[id(goal)]
        self.codes[bytes(goal.goal_id.uuid)] = error_code
        goal.execute()

    def conclude(self, goal, kind):
        error_code = self.codes.pop(bytes(goal.goal_id.uuid))
        if goal.is_cancel_requested:
            goal.canceled()
            self.tell("docking cancelled")
        elif error_code is None:
            goal.succeed()
        else:
            goal.abort()
        return kind.Result(success=error_code is None, error_code=error_code or 0)
