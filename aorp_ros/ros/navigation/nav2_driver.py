"""Legs as goals for Nav2: NavigateToPose, or FollowPath where the leg must keep its shape."""

import math
import time
from typing import Any

import nav2_msgs.action
import nav_msgs.msg
import numpy as np
import shapely
from geometry_msgs.msg import PoseStamped
from std_msgs.msg import Header

from aorp_ros.maps.easing import bevelled, eased
from aorp_ros.maps.path import Path
from aorp_ros.pose import Pose
from aorp_ros.ros import topics
from aorp_ros.ros.common.node import ScenarioNode
from aorp_ros.ros.common.pose import PoseTracker
from aorp_ros.ros.conversions.basic import to_pose, to_yaw
from aorp_ros.ros.navigation.base import Goal, Navigator, Reports
from aorp_ros.ros.navigation.nav2_action import TAKEN, Nav2Action
from aorp_ros.ros.navigation.nav2_leg import HEADING_M, Leg
from aorp_ros.ros.navigation.nav2_results import Cause, Ending
from aorp_ros.ros.navigation.nav2_watch import ANSWER_S, GoalWatch

# Controllers cut a right angle by about this much.
CORNER_MARGIN_M = 0.25
# A keep-out filter is drawn in cells, so Nav2's plan may graze the true outline.
GRAZE_M = 0.1
# Aborts that name no cause are put down to Nav2 for this long, and then to the stop.
DOUBT_S = 15.0
# Real seconds in which news of other clients' goals arrives, or a pause takes effect.
HOLD_S = 0.5
PLAN = topics.Topic("plan", nav_msgs.msg.Path, "The way that Nav2's planner found", topics.SENSOR)
ABSENT = (
    f"no Nav2 server answers on {topics.NAVIGATE_TO_POSE} yet. It must be in the same namespace"
)
TRESPASS = (
    "Nav2's own way crosses workspace.keep_out. Give Nav2 the same areas as a keep-out filter"
)


class Nav2Driver(Navigator):
    """Where the controller cannot follow a path, Nav2's tree finds a way and gives the verdict."""

    def __init__(self, node: ScenarioNode, pose: PoseTracker, reports: Reports) -> None:
        super().__init__(node, pose, reports)
        kinds = nav2_msgs.action
        self._tree = Nav2Action(node, kinds.NavigateToPose, topics.NAVIGATE_TO_POSE, self._on_pose)
        self._actions = [self._tree]
        if hasattr(kinds, "FollowPath"):  # a stand-in for Nav2's messages may lack it
            self._actions.append(Nav2Action(node, kinds.FollowPath, "follow_path"))
        self.tree_watch = self._tree.watch
        # Not the controller's: the tree sends it goals of its own while it works for us.
        self.operator_watches = [self._tree.watch, GoalWatch(node, "navigate_through_poses")]
        self.keep_outs = shapely.union_all(shapely.from_wkt(node.scenario.workspace.keep_out))
        if not self.keep_outs.is_empty:
            node.listen(PLAN, self._on_plan)
        self.trespass: Ending | None = None
        """Set when the tree, driving for somebody else, plans a way through a keep-out."""
        self._goal: Goal | None = None
        self._driver: Nav2Action | None = None
        """The action that has the present stretch, or None while that is still to be sent."""
        self._nav2_pose: Pose | None = None
        self._running: bool | None = None
        self._was_offered = False
        self._hold_until = 0.0
        self._doubted_since = math.inf

    @property
    def robot(self) -> Pose | None:
        """The robot's latest pose, if any is known."""
        return self.pose.latest or self._nav2_pose

    @property
    def can_follow(self) -> bool:
        """Whether Nav2's controller takes paths."""
        return len(self._actions) > 1 and self._actions[-1].is_offered

    @property
    def is_clear(self) -> bool:
        """Whether nothing drives the robot, as far as is known."""
        return self.is_settled() and not self._is_held()

    def go(self, goal: Goal) -> None:
        """Head for the goal. One under way is replaced and not cancelled, so nothing halts."""
        points, robot = goal.path, self.robot
        if len(points) == 1 and robot:
            points = np.vstack([robot.point, points])
        path = Path(points)
        self._follows = goal.keep_shape and path.length > HEADING_M and self.can_follow
        if self._follows and goal.space is not None:
            path = eased(bevelled(path, goal.space), goal.space, CORNER_MARGIN_M)
        self._goal, self._leg, self._driver, self._blocked = goal, Leg(path), None, False
        self._replaces = not self._tree.is_idle
        self._deadline = time.monotonic() + ANSWER_S
        self.step()

    def halt(self) -> None:
        """Cancel our goals, and no one else's."""
        self._goal = self._driver = None
        for action in self._actions:
            action.cancel()

    def why_unavailable(self) -> str | None:
        """Say so if no Nav2 server is there."""
        return None if self._tree.is_offered else ABSENT

    def set_running(self, running: bool) -> None:
        """A resume takes the robot back from the goals that others gave it during the pause."""
        for watch in self.operator_watches if running else ():
            watch.newcomers &= watch.live
            watch.inherited &= watch.newcomers
            watch.cancel(watch.others - watch.newcomers)
        self._running = running

    def step(self) -> None:
        """Give way to other clients, report an ending, and send the next stretch when it is due."""
        for watch in self._watches():
            watch.step()
        self._notice_operator()
        for action in self._actions:
            ending = action.step()
            if ending and (action is self._driver or ending.cause is Cause.OPERATOR):
                self._conclude(ending)
        if not self._was_offered and self._tree.is_offered:
            self._was_offered, self._hold_until = True, time.monotonic() + HOLD_S
        is_following = self._driver not in (None, self._tree)
        if is_following and (robot := self.pose.latest) and self._leg.advance(robot.point):
            self._driver = None
        if self._goal is not None and self._driver is None:
            self._send(self._goal)

    def is_settled(self) -> bool:
        """Whether Nav2 has no goal of ours."""
        return all(action.is_idle for action in self._actions)

    def close(self) -> None:
        """Destroy the action clients."""
        for action in self._actions:
            action.close()

    def give_way(self, ending: Ending) -> None:
        """Halt for an operator, and pause the mission."""
        self.halt()
        self._hold_until = time.monotonic() + HOLD_S
        self.reports.pause(f"{ending.reason}. Call {topics.RESUME.name} to go on")

    def _is_held(self) -> bool:
        return time.monotonic() < self._hold_until or any(w.is_clearing for w in self._watches())

    def _watches(self) -> set[GoalWatch]:
        return {*self.operator_watches, *(action.watch for action in self._actions)}

    def _notice_operator(self) -> None:
        if self._running is None:
            return  # a goal that is still live at the start is noticed then
        if self._running and any(watch.newcomers for watch in self.operator_watches):
            self._conclude(TAKEN)
        for watch in self._watches():
            watch.newcomers.clear()

    def _send(self, goal: Goal) -> None:
        follows = self._follows and not self._blocked and self.can_follow
        action = self._actions[-1] if follows else self._tree
        others = [other for other in self._actions if other is not action]
        for other in others:
            other.cancel()
        is_clear = not action.is_cancelling and all(other.is_idle for other in others)
        if not action.is_offered:
            if time.monotonic() > self._deadline:
                self.halt()
                self.reports.refused(goal.id, ABSENT)
        elif is_clear and not self._is_held():
            self._driver = action
            action.send(self._path_request() if follows else self._pose_request())

    def _pose_request(self) -> Any:
        keep_outs = self.keep_outs if self._follows else shapely.Polygon()
        x, y, yaw = self._leg.next_detour(keep_outs, self.node.scenario.robot.radius)
        if (robot := self.robot) and math.dist(robot.point, (x, y)) < HEADING_M:
            yaw = robot.yaw
        pose = PoseStamped(header=self._header(), pose=to_pose(x, y, yaw))
        return nav2_msgs.action.NavigateToPose.Goal(pose=pose)

    def _path_request(self) -> Any:
        header, settings = self._header(), self.node.scenario.navigation
        poses = [PoseStamped(header=header, pose=to_pose(*p)) for p in self._leg.next_stretch()]
        request = nav2_msgs.action.FollowPath.Goal(
            path=nav_msgs.msg.Path(header=header, poses=poses),
            controller_id=settings.controller_id,
            goal_checker_id=settings.goal_checker_id,
        )
        if hasattr(request, "progress_checker_id"):  # Humble has only one
            request.progress_checker_id = settings.progress_checker_id
        return request

    def _header(self) -> Header:
        """A zero stamp asks for the latest transform, whichever clock Nav2 runs on."""
        return Header(frame_id=self.node.scenario.workspace.frame)

    def _conclude(self, ending: Ending) -> None:
        goal, driver = self._goal, self._driver
        self._driver = None
        if ending.cause is Cause.OPERATOR:
            self.give_way(ending)
        elif goal is None:
            return
        elif ending.cause is Cause.ARRIVAL:
            self._on_arrival(goal)
        elif driver is not self._tree:
            self._blocked = True
            self.node.diagnostics.notice(f"Nav2 could not follow the path: {ending.reason}")
        else:
            self._on_failure(goal, ending)

    def _on_arrival(self, goal: Goal) -> None:
        leg, robot, replaces = self._leg, self.robot, self._replaces
        self._doubted_since, self._blocked, self._replaces = math.inf, False, False
        if replaces and robot and math.dist(robot.point, leg.path.point_at(leg.end)) > HEADING_M:
            return  # the tree replans once a second, and reached the old goal first
        leg.position = leg.end
        if leg.is_last:
            self._goal = None
            self.reports.arrived(goal.id)

    def _on_failure(self, goal: Goal, ending: Ending) -> None:
        self.halt()
        blames_stop = ending.cause is Cause.STOP
        if ending.cause is Cause.NAVIGATOR:
            self._doubted_since = math.inf
        elif ending.cause is Cause.UNCLEAR:
            self._doubted_since = min(self._doubted_since, self.node.now())
            blames_stop = self.node.now() - self._doubted_since > DOUBT_S
        (self.reports.failed if blames_stop else self.reports.refused)(goal.id, ending.reason)

    def _on_pose(self, feedback: Any) -> None:
        """Without a pose of our own, Nav2's tells which way the robot will face on arrival."""
        seen, was_blind = feedback.current_pose, self.robot is None
        if seen.header.frame_id.lstrip("/") != self.node.scenario.workspace.frame:
            return
        place, yaw = seen.pose.position, to_yaw(seen.pose.orientation)
        if math.isfinite(place.x + place.y + yaw):
            self._nav2_pose = Pose(place.x, place.y, place.z, yaw, self.node.now())
            if was_blind and self._goal is not None:
                self.go(self._goal)

    def _on_plan(self, plan: nav_msgs.msg.Path) -> None:
        if len(plan.poses) < 2:
            return
        way = shapely.LineString([(p.pose.position.x, p.pose.position.y) for p in plan.poses])
        # A robot that stands in a keep-out must be let out.
        entered = shapely.get_parts(self.keep_outs.buffer(-GRAZE_M))
        entered = entered[~shapely.intersects_xy(entered, *way.coords[0])]
        if not shapely.intersects(entered, way).any():
            return
        ending = Ending(Cause.STOP, TRESPASS)
        if self._goal is None:
            self.trespass = ending
        elif self._driver is self._tree:
            end = self._leg.path.point_at(self._leg.end)
            if math.dist(way.coords[-1], end) < 2 * HEADING_M:
                self._on_failure(self._goal, ending)
