"""What the back ends that follow a path by themselves have in common."""

import math
from abc import ABC, abstractmethod

from aorp_ros.arrays import Floats, Point
from aorp_ros.control.course import Course
from aorp_ros.control.pose_monitor import JumpDetector, PoseAge
from aorp_ros.pose import Pose
from aorp_ros.scenario.sections.robot import Robot

LONGEST_STEP_S = 0.25  # so that a jump of the clock is not a jump of the vehicle
GUST_M_S = 2.0


class PathFollower(ABC):
    """Follows one path at a time, at `speed` in m/s. A flying vehicle climbs at `climb_speed`.

    Once `path` is None again, `failure` says why, or is None on arrival, and `obstacle` is about
    where the vehicle ran into something, if it did. A `hazard` is a reason not to move that holds
    now. The first stays in `alarm`, and no path is taken, until `resume`.
    """

    default_tolerance_m: float

    def __init__(self, robot: Robot, climb_speed: float, timeout_s: float) -> None:
        self.speed, self.altitude, self.climb_speed = robot.speed, robot.altitude, climb_speed
        self.tolerance_m = robot.arrival_tolerance or self.default_tolerance_m
        self.poses = PoseAge(timeout_s)
        self.path: Course | None = None
        self.failure: str | None = None
        self.obstacle: Point | None = None
        self.hazard: str | None = None
        self.alarm: str | None = None
        # Paths bend round obstacles, so a corner is cut towards one that is `radius` away.
        self._corner_slack_m = min(max(robot.radius, self.tolerance_m / 2), self.tolerance_m)
        self._jumps = JumpDetector()
        self._position, self._docks = 0.0, False
        self._fastest = max(self.speed, climb_speed)
        self._stepped_at, self._now = math.inf, -math.inf

    @property
    def is_at_dock(self) -> bool:
        """Whether it has arrived on a path to the dock, and nothing has happened since."""
        return self._docks and self.path is None and self.failure is None

    def see(self, pose: Pose, now: float) -> bool:
        """Take in a pose that arrives at `now` seconds, and return whether it is a new one."""
        self._see_clock(now)
        last = self.poses.last
        if not self.poses.put(pose, now):
            return False
        if (before := self._jumps.jumped_from(pose, self._top_speed())) and last:
            # A fall that took several poses may be real, and must not lower the ground.
            self._on_jump(pose, pose.z - min(before.z, last.z), _jump_message(before, pose))
        return True

    def follow(self, points: Floats, *, docks: bool = False) -> None:
        """Follow the path through `points` (k, 2), in metres. A moving vehicle keeps its speed."""
        self._docks = docks
        self.path = None if self.alarm else Course(points, self._corner_slack_m)
        self.failure, self.obstacle, self._position = self.alarm, None, 0.0

    def end(self, failure: str | None) -> None:
        """Drop the path, if there is one, and stay put. No `failure` means that it has arrived."""
        self._docks &= failure is None
        if self.path is not None:
            self.path, self.failure = None, failure

    def resume(self) -> None:
        """Take paths again, on the operator's word, unless there is still a hazard."""
        self.alarm = self.hazard

    @abstractmethod
    def _on_jump(self, pose: Pose, rise_m: float, message: str) -> None:
        """The estimate has jumped to `pose`, while the vehicle stayed where it was."""

    def _on_reset(self, now: float) -> None:
        """The clock has gone back to `now`, as only a simulation's does when its world is reset."""
        self.poses.start_again(now)
        self._jumps = JumpDetector()

    def _see_clock(self, now: float) -> None:
        if now < self._now - LONGEST_STEP_S:
            self._on_reset(now)
        self._now = now

    def _top_speed(self) -> float:
        """The speed in m/s that the vehicle cannot exceed."""
        return 2 * self._fastest + GUST_M_S

    def _begin_step(self, now: float) -> tuple[Pose | None, float]:
        """The pose, if it is fresh, and the seconds since the last step."""
        self._see_clock(now)
        seconds, self._stepped_at = min(max(now - self._stepped_at, 0.0), LONGEST_STEP_S), now
        self._fastest = max(self._fastest, self.speed)
        return self.poses.fresh(now), seconds

    def _raise_alarm(self, reason: str | None) -> None:
        if reason:
            self.alarm = self.alarm or reason
            self.end(reason)


def clamp(value: float, limit: float) -> float:
    """Return `value`, kept between `-limit` and `limit`."""
    return max(-limit, min(limit, value))


def _jump_message(before: Pose, after: Pose) -> str:
    return (
        f"the pose jumped by {math.dist(before[:3], after[:3]):.1f} m, faster than the vehicle can "
        "move. Check that it is where the map shows it, and then resume"
    )
