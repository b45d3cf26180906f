"""Velocity commands that follow a path, by pursuing a point ahead on it."""

import math
from abc import abstractmethod
from typing import NamedTuple

from aorp_ros.arrays import Floats, Point
from aorp_ros.control.course import Course
from aorp_ros.control.follower import PathFollower, clamp
from aorp_ros.control.stall import SlideWatch, StallWatch
from aorp_ros.pose import Pose
from aorp_ros.scenario.battery import DOCK_REACH_M
from aorp_ros.scenario.sections.robot import Robot
from aorp_ros.scenario.sections.vehicle import VelocitySettings

# These suit a base whose lag and delay add up to half a second or less.
RESPONSE_S = 1.0
DRIFT = 1.5  # the fastest sideways drift, in arrival tolerances for each RESPONSE_S
LEAST_LOOKAHEAD_M = 0.5
LEAST_STRAY_M = 0.5
HEADING_GAIN = 1.5  # 1/s
SETS_OFF_WITHIN_RAD = 0.5
TURNS_ON_THE_SPOT_RAD = 1.5
AT_ALTITUDE_M = 0.3
MOST_DESCENT_M = 1.0
# After a stall the vehicle goes this far back the way it came, for room to turn. The middle of
# what it has met is taken to be as far beyond its edge.
BACK_OFF_M, BACK_OFF_S = 0.5, 2.0
STALLED = "the robot has stalled: it is blocked, or its drive does not respond"


class Velocity(NamedTuple):
    """A command in the robot's own frame, in m/s, with `turn` in rad/s counter-clockwise."""

    forward: float = 0.0
    left: float = 0.0
    up: float = 0.0
    turn: float = 0.0


STILL = Velocity()


class _Retreat(NamedTuple):
    velocity: Velocity
    start: Pose
    metres: float


class Steering(PathFollower):
    """Turns a path into velocity commands, within the `limits` of the drive."""

    default_tolerance_m = 0.1
    lookahead_s = RESPONSE_S

    def __init__(
        self, robot: Robot, climb_speed: float, timeout_s: float, limits: VelocitySettings
    ) -> None:
        super().__init__(robot, climb_speed, timeout_s)
        self._limits = limits
        self._radius_m, self._given_altitude = robot.radius, robot.altitude
        self._last = STILL
        self._has_moved = False
        self._stall, self._slide = StallWatch(), SlideWatch()
        self._retreat: _Retreat | None = None
        self._aim: Point = 0.0, 0.0

    def see(self, pose: Pose, now: float) -> bool:
        """Take in a pose that arrives at `now` seconds, and return whether it is a new one."""
        return not self.poses.may_precede_reset(pose, now) and super().see(pose, now)

    def follow(self, points: Floats, *, docks: bool = False) -> None:
        """Follow the path through `points` (k, 2), in metres."""
        super().follow(points, docks=docks)
        if self._retreat:
            self._retreat, self._last = None, STILL

    def step(self, now: float) -> Velocity:
        """Return the command for `now` seconds. Without a fresh pose, it is to stand still."""
        pose, seconds = self._begin_step(now)
        self.hazard = self._find_hazard(pose)
        self._raise_alarm(self.hazard)
        self._watch_for_stall(pose, seconds)
        if pose is None:
            self._last = STILL
        elif self.path and self._retreat:
            self._last = self._back_off(self._retreat, pose)
        elif (path := self.path) is not None and (target := self._target(path, pose)):
            self._has_moved = True
            self._last = self._towards(target, pose, self._pace(path, pose, seconds))
        else:
            self._last = self._at_rest(pose)
        return self._last

    def excuse(self) -> None:
        """The last command did not reach the drive, so a vehicle at rest has not stalled."""
        self._stall.reset()

    @abstractmethod
    def _towards(self, target: Point, pose: Pose, speed: float) -> Velocity: ...

    def _find_hazard(self, pose: Pose | None) -> str | None:
        return None

    def _on_jump(self, pose: Pose, rise_m: float, message: str) -> None:
        if self._has_moved:  # before that, localisation is still being given its first pose
            self._raise_alarm(message)

    def _on_reset(self, now: float) -> None:
        super()._on_reset(now)
        self._has_moved, self._retreat, self.altitude = False, None, self._given_altitude

    def _watch_for_stall(self, pose: Pose | None, seconds: float) -> None:
        last, speed = self._last, self._last_speed
        if pose:
            self._slide.see(pose, last.forward * seconds, last.left * seconds)
        if pose is None or self.path is None or self._retreat or not (speed or last.turn):
            self._stall.reset()
        elif self._stall.has_stalled(pose, speed * seconds, last.turn * seconds):
            self._give_way(pose)

    def _give_way(self, pose: Pose) -> None:
        """Back off from what lies between the vehicle and the point that it steers for."""
        last, speed = self._last, self._last_speed
        if not speed:  # whatever keeps it from turning could be on any side
            self.end(STALLED)
            return
        heading = math.atan2(self._aim[1] - pose.y, self._aim[0] - pose.x)
        ahead_m = self._radius_m + BACK_OFF_M
        self.obstacle = pose.x + ahead_m * math.cos(heading), pose.y + ahead_m * math.sin(heading)
        pace = -min(self.speed, BACK_OFF_M / RESPONSE_S) / speed
        back = Velocity(pace * last.forward, pace * last.left)
        self._retreat = _Retreat(back, pose, min(BACK_OFF_M, self._position))

    def _back_off(self, retreat: _Retreat, pose: Pose) -> Velocity:
        is_clear = math.dist(pose.point, retreat.start.point) >= retreat.metres
        if not is_clear and pose.time < retreat.start.time + BACK_OFF_S:
            return retreat.velocity
        self.end(STALLED)
        return STILL

    def _at_rest(self, pose: Pose) -> Velocity:
        return STILL

    def _is_level(self, pose: Pose) -> bool:
        return True

    def _target(self, path: Course, pose: Pose) -> Point | None:
        self._position = path.progress(pose.point, self._position)
        ahead = max(self._last_speed * self.lookahead_s, LEAST_LOOKAHEAD_M)
        aim = self._position + min(ahead, path.lookahead(self._position))
        stray = math.dist(pose.point, path.point_at(self._position))
        is_there = aim >= path.length and math.dist(pose.point, path.end) <= self._end_within_m
        if is_there and self._is_level(pose):
            self.end(None)
        elif stray > max(LEAST_STRAY_M, 3 * self.tolerance_m):
            if self._slide.is_sliding and self._last_speed:
                self._give_way(pose)
            else:  # a straight line back to the path might cross a wall
                self.end(f"the robot is {stray:.1f} m off its path")
        self._aim = path.point_at(aim)
        return self._aim if self.path and not self._retreat else None

    def _pace(self, path: Course, pose: Pose, seconds: float) -> float:
        """The speed that suits the corners and the end, with half the braking to spare."""
        acceleration = self._limits.acceleration
        to_go = max(path.length - self._position, math.dist(pose.point, path.end))
        return min(
            self.speed,
            self._last_speed + acceleration * seconds,
            path.top_speed(self._position, RESPONSE_S, acceleration / 2),
            math.sqrt(acceleration * to_go),
            min(to_go + self._end_within_m, path.lookahead(self._position)) / RESPONSE_S,
        )

    @property
    def _end_within_m(self) -> float:
        """Half of the tolerance is left for the vehicle to come to rest in."""
        return min(self.tolerance_m, DOCK_REACH_M if self._docks else math.inf) / 2

    @property
    def _last_speed(self) -> float:
        return math.hypot(self._last.forward, self._last.left)


class DifferentialSteering(Steering):
    """Steers a robot that follows paths forwards, and turns on the spot where it must."""

    lookahead_s = 2 * RESPONSE_S  # with less, late commands make it weave

    def _towards(self, target: Point, pose: Pose, speed: float) -> Velocity:
        forward, left = pose.sees(target)
        error = math.atan2(left, forward)
        turn = clamp(HEADING_GAIN * error, self._limits.turn_rate)
        if abs(error) > (TURNS_ON_THE_SPOT_RAD if self._last.forward else SETS_OFF_WITHIN_RAD):
            return Velocity(turn=turn)
        if sine := abs(math.sin(error)):
            radius = math.hypot(forward, left) / (2 * sine)  # of the arc through the target
            drift = DRIFT * self.tolerance_m / RESPONSE_S
            speed = min(speed, self._limits.turn_rate * radius, drift / sine)
        return Velocity(forward=speed, turn=turn)


class MulticopterSteering(Steering):
    """Climbs to `robot.altitude` at its first goal, and from then on holds its place at rest."""

    default_tolerance_m = 0.3
    _anchor: Pose | None = None

    def _find_hazard(self, pose: Pose | None) -> str | None:
        if pose is None and self._has_moved:
            return f"there is no fresh pose: {self.poses.problem}"
        if pose and not self._has_moved and pose.z > self.altitude + MOST_DESCENT_M:
            return (
                f"the pose's z is {pose.z:.0f} m, above robot.altitude, and the vehicle may be "
                "standing there. Set robot.altitude to the z to fly at, or bring it down to that"
            )
        return None

    def _on_jump(self, pose: Pose, rise_m: float, message: str) -> None:
        super()._on_jump(pose, rise_m, message)
        self._anchor = None
        if self._has_moved:
            self.altitude += rise_m

    def _towards(self, target: Point, pose: Pose, speed: float) -> Velocity:
        self._anchor = None
        forward, left = pose.sees(target)
        distance = math.hypot(forward, left)
        share = speed / distance if self._is_level(pose) and distance > 0 else 0.0
        return Velocity(share * forward, share * left, self._climb(pose, self.altitude))

    def _at_rest(self, pose: Pose) -> Velocity:
        if not self._has_moved:
            return STILL
        self._anchor = self._anchor or pose
        forward, left = (
            clamp(offset / RESPONSE_S, self.speed / math.sqrt(2))
            for offset in pose.sees(self._anchor.point)
        )
        return Velocity(forward, left, self._climb(pose, self._anchor.z))

    def _is_level(self, pose: Pose) -> bool:
        return abs(pose.z - self.altitude) <= AT_ALTITUDE_M

    def _climb(self, pose: Pose, height: float) -> float:
        return clamp((height - pose.z) / RESPONSE_S, self.climb_speed)


STEERING: dict[str, type[Steering]] = {
    "differential": DifferentialSteering,
    "multicopter": MulticopterSteering,
}
