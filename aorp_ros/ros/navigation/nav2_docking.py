"""A client of Nav2's docking server."""

import importlib
from typing import Any

from geometry_msgs.msg import PoseStamped
from std_msgs.msg import Header

from aorp_ros.arrays import Point
from aorp_ros.ros.common.node import ScenarioNode
from aorp_ros.ros.conversions.basic import to_pose
from aorp_ros.ros.navigation.nav2_action import Nav2Action
from aorp_ros.ros.navigation.nav2_results import Ending
from aorp_ros.ros.navigation.nav2_staging import StagingGoals
from aorp_ros.ros.navigation.nav2_watch import GoalWatch

DOCK_ROBOT, UNDOCK_ROBOT = "dock_robot", "undock_robot"
NAV_TO_STAGING_POSE = 1


def docking_actions() -> Any:
    """The module that defines DockRobot and UndockRobot, or None. Humble's is not Nav2's own."""
    for package in ("nav2_msgs", "opennav_docking_msgs"):
        try:
            module = importlib.import_module(f"{package}.action")
        except ModuleNotFoundError:
            continue
        if hasattr(module, "DockRobot"):
            return module
    return None


class DockingServer:
    """One request at a time, since the server answers a second by aborting both."""

    def __init__(self, node: ScenarioNode, kinds: Any, tree: GoalWatch) -> None:
        self._node, self._kinds = node, kinds
        self._dock = Nav2Action(node, kinds.DockRobot, DOCK_ROBOT, self._on_feedback)
        self._undock = Nav2Action(node, kinds.UndockRobot, UNDOCK_ROBOT)
        self._staging = StagingGoals(tree, self._dock.watch)
        self._asked: Nav2Action | None = None
        self._is_past_staging = False
        self.dock_watch = self._dock.watch

    @property
    def is_offered(self) -> bool:
        """Whether a server is there. It may still be inactive."""
        return self._dock.is_offered and self._undock.is_offered

    @property
    def is_idle(self) -> bool:
        """Whether the server does nothing for this executive, or for one that was killed."""
        actions = self._dock, self._undock
        is_busy = any(not action.is_idle or action.watch.is_clearing for action in actions)
        return not is_busy and not self._staging.are_open

    @property
    def is_staging(self) -> bool:
        """Whether the server may be having the robot driven to the pose before the dock."""
        return self._dock.watch.is_clearing or not (self._dock.is_idle or self._is_past_staging)

    def dock(self, place: Point, yaw: float) -> None:
        """Dock at `navigation.dock_id`, or else at this pose in metres and radians."""
        scenario = self._node.scenario
        header, settings = Header(frame_id=scenario.workspace.frame), scenario.navigation
        request = self._kinds.DockRobot.Goal(
            use_dock_id=bool(settings.dock_id),
            dock_id=settings.dock_id,
            dock_pose=PoseStamped(header=header, pose=to_pose(*place, yaw)),
            dock_type=settings.dock_type,
            navigate_to_staging_pose=True,
        )
        self._staging.expect()
        self._asked, self._is_past_staging = self._dock, False
        self._dock.send(request)

    def undock(self) -> None:
        """Back off the dock. The server does not look out for obstacles as the tree does."""
        self._asked = self._undock
        dock_type = self._node.scenario.navigation.dock_type
        self._undock.send(self._kinds.UndockRobot.Goal(dock_type=dock_type))

    def cancel(self) -> None:
        """Stop whatever was asked for."""
        self._asked = None
        self._dock.cancel()
        self._undock.cancel()

    def step(self) -> Ending | None:
        """Returns the ending of the latest request, once."""
        endings = {}
        for action in (self._dock, self._undock):
            action.watch.step()
            endings[action] = action.step()
        # A user's tree may undock for us, so others' goals there are no operator's.
        self._undock.watch.newcomers.clear()
        ending = endings[self._asked] if self._asked else None
        if ending:
            self._asked = None
        return ending

    def claim_staging_goals(self, *, has_tree: bool) -> Ending | None:
        """Keep them from passing for an operator's. Returns an ending if one has stepped in."""
        if not has_tree:
            self._staging.wait()
        return self._staging.step(is_staging=self.is_staging, is_wanted=self._asked is self._dock)

    def close(self) -> None:
        """Destroy the action clients."""
        self._dock.close()
        self._undock.close()

    def _on_feedback(self, feedback: Any) -> None:
        self._is_past_staging |= feedback.state > NAV_TO_STAGING_POSE
