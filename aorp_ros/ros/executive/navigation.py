"""Passes the executive's goals to a navigation back end, and its answers back as events."""

from collections.abc import Callable

from aorp_ros.executive.commands import Navigate
from aorp_ros.executive.events import Event, GoalEnded, GoalResult, Pause
from aorp_ros.maps.free_space import FreeSpace
from aorp_ros.ros.common.node import ScenarioNode
from aorp_ros.ros.common.pose import PoseTracker
from aorp_ros.ros.navigation import navigator_class
from aorp_ros.ros.navigation.base import Goal


class Navigation:
    """Makes the scenario's back end, and is the `Reports` that it answers to."""

    def __init__(
        self, node: ScenarioNode, pose: PoseTracker, tell: Callable[[Event], None]
    ) -> None:
        self.goal_id: int | None = None
        """The goal that the back end has yet to answer."""
        self._node, self._pose, self._tell = node, pose, tell
        self.goals_sent = 0
        self._halting = False
        self.backend = navigator_class(node.scenario.navigation.backend)(node, pose, self)

    def why_unavailable(self) -> str | None:
        """A reason why no goal can be sent just now."""
        if self.backend.follows_path and self._pose.latest is None:
            return "there is no pose yet. Check pose.source and pose.topic"
        return self.backend.why_unavailable()

    def go(self, command: Navigate, space: FreeSpace) -> None:
        """Hand a goal to the back end."""
        self.goal_id, self._halting = command.goal_id, False
        way = command.path.points, command.keep_shape, space
        self.backend.go(Goal(command.goal_id, *way, command.docks, command.undocks))
        self.goals_sent += 1

    def halt(self) -> None:
        """Stop the robot. The goal ends as refused once the back end has settled."""
        self._halting = True
        self.backend.halt()

    def step(self) -> None:
        """Let the back end act, after each batch of callbacks."""
        self.backend.step()
        if self._halting and self.goal_id is not None and self.backend.is_settled():
            self._end(GoalEnded(self.goal_id, GoalResult.REFUSED, "cancelled"))

    def arrived(self, goal_id: int) -> None:
        """The robot has got there."""
        self._node.post(lambda: self._end(GoalEnded(goal_id, GoalResult.ARRIVED)))

    def failed(self, goal_id: int, reason: str) -> None:
        """The robot tried and did not get there."""
        ended = GoalEnded(goal_id, GoalResult.FAILED, reason, self.backend.obstacle)
        self._node.post(lambda: self._end(ended))

    def refused(self, goal_id: int, reason: str) -> None:
        """The navigator is at fault."""
        self._node.post(lambda: self._end(GoalEnded(goal_id, GoalResult.REFUSED, reason)))

    def pause(self, reason: str) -> None:
        """Pause the mission until the operator resumes it."""
        self._node.post(lambda: self._tell(Pause(reason)))

    def _end(self, event: GoalEnded) -> None:
        if event.goal_id == self.goal_id:
            self.goal_id, self._halting = None, False
            self._tell(event)
