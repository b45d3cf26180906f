"""The small interface between the executive and whatever moves the robot."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

from aorp_ros.arrays import Floats, Point
from aorp_ros.maps.free_space import FreeSpace
from aorp_ros.ros.common.node import ScenarioNode
from aorp_ros.ros.common.pose import PoseTracker


@dataclass(frozen=True)
class Goal:
    """`path` (k, 2) leads through free space from the robot to the stop, which is its last row."""

    id: int
    path: Floats
    keep_shape: bool = False
    """True if links or keep-outs depend on the path. Otherwise any way to its end will do."""
    space: FreeSpace | None = None
    """The free space in which the path was found."""
    docks: bool = False
    """True if it ends on `robot.dock`, and has arrived only once the robot is docked."""
    undocks: bool = False
    """True if the robot may be on the dock, and must then leave it first."""


class Reports(Protocol):
    """How a back end answers. Safe from any thread; reports of stale goals are dropped."""

    def arrived(self, goal_id: int) -> None:
        """The robot has come to rest at the end of the path."""

    def failed(self, goal_id: int, reason: str) -> None:
        """The robot tried and did not get there, so the stop may be at fault."""

    def refused(self, goal_id: int, reason: str) -> None:
        """The navigator is at fault, so the same goal is sent again later."""

    def pause(self, reason: str) -> None:
        """Pause the mission until the operator resumes it."""


class Navigator(ABC):
    """A back end lives from the executive's configuration to its clean-up.

    Its methods are called on the executor's thread and must not block. `node.scenario` is always
    current, so a changed `robot.speed` needs no call.
    """

    needs_operator_start = False
    """True makes the mission wait for the start service, whatever `mission.autostart` says."""

    judges_pose_age = False
    """True if it judges the stamps of poses itself, and pauses the mission when they lag."""

    flies = False
    """True if it only holds above the dock, so that the operator must bring it down."""

    follows_path = True
    """True holds goals back until there is a pose from which to find the path."""

    obstacle: Point | None = None
    """Set before each `reports.failed`: about where, in metres, the robot ran into something."""

    def __init__(self, node: ScenarioNode, pose: PoseTracker, reports: Reports) -> None:
        self.node = node
        self.pose = pose
        self.reports = reports

    @abstractmethod
    def go(self, goal: Goal) -> None:
        """Head for `goal` in place of any earlier one, with no halt. Only called while running."""

    @abstractmethod
    def halt(self) -> None:
        """Drop the goal, if there is one, and stay put."""

    def why_not_ready(self) -> str | None:
        """A reason, with its remedy, to refuse the operator's start or resume."""
        return None

    def why_unavailable(self) -> str | None:
        """A reason why goals cannot be taken just now, which may pass by itself."""
        return None

    def set_running(self, running: bool) -> None:  # noqa: B027
        """The mission was started or resumed (True), or paused or deactivated (False)."""

    def step(self) -> None:  # noqa: B027
        """Called after each batch of callbacks while the executive is active."""

    def is_settled(self) -> bool:
        """False while a halt is still on its way, which delays the exit by a few seconds."""
        return True

    def close(self) -> None:  # noqa: B027
        """End threads and leave the robot stopped. The node destroys publishers and timers."""
