"""Position setpoints for an autopilot, and the rules on when it may be given them."""

import math
from dataclasses import dataclass

import numpy as np

from aorp_ros.arrays import Floats
from aorp_ros.control.autopilot_frame import AutopilotFrame, Origin
from aorp_ros.control.course import Course
from aorp_ros.control.fence import Fence
from aorp_ros.control.follower import PathFollower, clamp
from aorp_ros.control.landing import LANDING_MODES
from aorp_ros.pose import Pose
from aorp_ros.scenario.sections.robot import Robot

# The mode in which each autopilot obeys setpoints.
OBEYING_MODE = {"px4": "OFFBOARD", "ardupilot": "GUIDED"}
# An autopilot trails a moving setpoint by about a second.
LEASH_S = 2.0
LEAST_LEASH_M = 1.0
AT_ALTITUDE_M = 0.5
SURELY_AIRBORNE_M = 1.0
PILOTS_TOP_SPEED = 25.0
HOLD_REPEATS = 10  # ArduPilot keeps its last setpoint, but one may be lost on the way


@dataclass(frozen=True)
class Autopilot:
    """What the autopilot says of itself. `in_air` is None where it does not say.

    While it takes off or lands, it is neither `in_air` nor `landed`.
    """

    mode: str
    armed: bool
    in_air: bool | None = None
    landed: bool = False


class Flight(PathFollower):
    """The setpoint follows the vehicle while the pilot flies, and otherwise moves only on a path.

    There is none on the ground, where any setpoint above the vehicle is a command to take off.
    Poses and setpoints are in the autopilot's `frame`, and paths are on the map. `stood_at` is the
    last pose on the ground.
    """

    default_tolerance_m = 0.5

    def __init__(
        self,
        robot: Robot,
        climb_speed: float,
        timeout_s: float,
        *,
        autopilot: str,
        frame: AutopilotFrame,
        fence: Fence,
    ) -> None:
        super().__init__(robot, climb_speed, timeout_s)
        self.frame, self._fence = frame, fence
        self._mode, self._needs_stream = OBEYING_MODE[autopilot], autopilot == "px4"
        self.stood_at: Pose | None = None
        self._pose: Pose | None = None
        self._setpoint: Pose | None = None
        self._lead = 0.0
        self._repeats = 0
        self._airborne = self._obeyed = self._has_moved = self._is_cruising = False
        self._was_sent = False
        """Whether the autopilot may still be heading for a setpoint of ours."""

    @property
    def reach_m(self) -> float:
        """The furthest that a setpoint ever is from the last fresh pose."""
        return 2 * self._leash

    def place_frame(self, by_gps: Origin | None) -> None:
        """Take in the frame's [x, y, yaw] on the map, as the autopilot's GPS origin gives it."""
        before, self.frame.by_gps = self.frame.by_gps, by_gps
        if before and by_gps and (moved := math.dist(before[:2], by_gps[:2])) > self.tolerance_m:
            self._raise_alarm(
                f"the autopilot's GPS origin moved by {moved:.1f} m. Check that the vehicle is "
                "where the map shows it, and then resume"
            )

    def follow(self, points: Floats, *, docks: bool = False) -> None:
        """Fly through `points` (k, 2), unless there is an alarm or they leave the fence."""
        if self.alarm or self._pose is None or self._setpoint is None:
            self.path, self.failure = None, self.alarm or "there is no pose yet"
            return
        here, course = self.frame.to_map(self._pose), Course(points, self._corner_slack_m)
        if math.dist(here, course.point_at(course.progress(here, 0.0))) > 2 * self.tolerance_m:
            points = np.vstack([here, points])
        if (admitted := self._fence.admit(points)) is None:
            self.path, self.failure = None, "the path leaves the workspace or crosses a keep-out"
            return
        self._is_cruising &= self.path is not None
        ahead = self._lead - self._position if self._is_cruising else 0.0
        if not self._is_sending:
            self._setpoint = self._pose  # somebody else may have moved it since
        super().follow(admitted, docks=docks)
        assert self.path is not None
        self._position = self.path.progress(here, 0.0)
        self._lead = self._position + min(ahead, self.path.lookahead(self._position))
        self._has_moved = self._was_sent = True

    def step(self, autopilot: Autopilot | None, now: float) -> Pose | None:
        """Return the setpoint to send at `now` seconds, if any. A stale `autopilot` is None."""
        pose, seconds = self._begin_step(now)
        self._pose = pose
        if autopilot is not None:
            self._see_autopilot(pose, autopilot)
        self.hazard = self._find_hazard(pose, autopilot)
        self._raise_alarm(self.hazard)
        if not self._obeyed:
            self._setpoint = pose if self._airborne else None
            self._has_moved, self._was_sent, self._repeats = False, False, 0
        elif pose:
            self._keep_in_reach(pose)
        if self.path and pose and self._setpoint:
            self._setpoint = self._advance(self.path, self._setpoint, pose, seconds)
            self._repeats = HOLD_REPEATS + 1
        setpoint = self._setpoint if self._is_sending else None
        self._repeats = max(self._repeats - 1, 0)
        return setpoint

    @property
    def _is_sending(self) -> bool:
        """On ArduPilot a setpoint overrides the yaw stick, the ground station and a take-off."""
        return self._needs_stream or self._repeats > 0

    @property
    def _leash(self) -> float:
        """How far the setpoint may run ahead of the vehicle."""
        return max(LEASH_S * self._fastest, LEAST_LEASH_M)

    def _top_speed(self) -> float:
        is_ours = self._obeyed and (self._needs_stream or self._has_moved)
        return super()._top_speed() if is_ours else max(PILOTS_TOP_SPEED, super()._top_speed())

    def _on_jump(self, pose: Pose, rise_m: float, message: str) -> None:
        self.frame.shift_ground(rise_m, in_air=self._airborne)
        self._raise_alarm(message)
        if self._obeyed:
            self._setpoint, self._repeats = pose, HOLD_REPEATS if self._was_sent else 0

    def _see_autopilot(self, pose: Pose | None, autopilot: Autopilot) -> None:
        ground = self.frame.ground
        if not autopilot.armed or autopilot.in_air is not None:
            self._airborne = autopilot.armed and bool(autopilot.in_air)
        elif pose and ground is not None:
            self._airborne = self._obeyed or pose.z >= ground + SURELY_AIRBORNE_M
        self._obeyed = self._airborne and autopilot.mode == self._mode
        if self._airborne:
            self.frame.see_flying()
        elif pose and (autopilot.landed or not autopilot.armed):
            self.stood_at = pose
            self.frame.see_standing(pose.z)

    def _keep_in_reach(self, pose: Pose) -> None:
        if self._setpoint is None:
            self._setpoint = pose
        elif math.dist(pose[:3], self._setpoint[:3]) > self.reach_m:
            # An old setpoint would pull the vehicle back at the autopilot's top speed.
            if self._needs_stream or self._has_moved:
                self._raise_alarm(
                    "the vehicle has left its setpoint. Check who is flying it, and the wind"
                )
            self._setpoint, self._has_moved, self._repeats = pose, False, 0

    def _find_hazard(self, pose: Pose | None, autopilot: Autopilot | None) -> str | None:
        if autopilot is None:
            return "the autopilot is not connected. Check MAVROS and its link"
        if pose is None:
            return f"there is no fresh pose from the autopilot: {self.poses.problem}"
        if self.frame.problem:
            return self.frame.problem
        if autopilot.armed and autopilot.mode in LANDING_MODES.values():
            return (
                f"the autopilot is bringing the vehicle down (mode {autopilot.mode}). Start again "
                f"once it is flying in {self._mode}"
            )
        if not self._airborne:
            return "the vehicle is not in the air. Arm it and take off first"
        if not self._obeyed:
            return f"the pilot has control (mode {autopilot.mode}). Switch to {self._mode}"
        if (outside := self._fence.distance_to(self.frame.to_map(pose))) > 2 * self.tolerance_m:
            return (
                f"the vehicle is {math.ceil(outside)} m outside the workspace or in a keep-out. "
                "Fly it back, and check pose.origin or workspace.origin"
            )
        return None

    def _advance(self, path: Course, setpoint: Pose, pose: Pose, seconds: float) -> Pose:
        assert self.frame.ground is not None
        altitude = self.frame.ground + self.altitude
        z = setpoint.z + clamp(altitude - setpoint.z, self.climb_speed * seconds)
        if abs(z - pose.z) <= max(self._leash, abs(setpoint.z - pose.z)):
            setpoint = setpoint._replace(z=z)
        self._is_cruising |= math.isclose(setpoint.z, altitude, abs_tol=1e-9) and (
            abs(altitude - pose.z) <= AT_ALTITUDE_M
        )
        if not self._is_cruising:
            return setpoint
        here = self.frame.to_map(pose)
        self._position = path.progress(here, self._position)
        furthest = self._position + min(self._leash, path.lookahead(self._position))
        self._lead = max(self._lead, min(self._lead + self.speed * seconds, furthest))
        target = self._fence.nearest_inside(path.point_at(self._lead))
        x, y = self.frame.from_map(target)
        if math.dist(pose[:3], (x, y, setpoint.z)) > self.reach_m:
            self._raise_alarm("the vehicle has been driven off its path. Check the wind")
            return setpoint
        if self._lead >= path.length and math.dist(here, target) <= self.tolerance_m:
            self.end(None)
        return setpoint._replace(x=x, y=y)
