"""Driving to the end of a leg: the path, its deadline, and a check that the robot got there."""

import math

import numpy as np

from aorp_ros.arrays import Floats, Point
from aorp_ros.errors import RegionError
from aorp_ros.executive.events import GoalResult
from aorp_ros.executive.goals import Goals
from aorp_ros.executive.obstacles import Obstacles
from aorp_ros.executive.travel import TravelModel
from aorp_ros.maps.free_space import FreeSpace
from aorp_ros.maps.path import Path
from aorp_ros.scenario.sections.mission import MissionSettings

SAME_PLACE_M = 1e-3
ATTEMPTS = 2
# Allowed for a trip whose start, or whose way, is unknown.
BLIND_TRIP_S = 600.0
# The pose may trail the navigator's answer by this long.
POSE_LAG_S = 3.0
# The next goal is sent this long before the end of a leg that needs no halt.
HAND_OVER_S = 2.0


class Motion:
    """Counts the robot's `arrivals` and the seconds that it has travelled, and teaches `travel`.

    The navigator may halt `tolerance_m` metres short of a goal. Where there are
    `keep_outs`, of which the navigator knows nothing, it must always keep to the path.
    """

    def __init__(
        self,
        settings: MissionSettings,
        space: FreeSpace,
        travel: TravelModel,
        goals: Goals,
        obstacles: Obstacles,
        *,
        tolerance_m: float,
        keep_outs: bool,
        dock: Point | None = None,
    ) -> None:
        self.space, self.goals, self.obstacles = space, goals, obstacles
        self.arrivals = 0
        self.travelled_s = 0.0
        self._settings, self._travel = settings, travel
        self._tolerance_m, self._keep_outs = tolerance_m, keep_outs
        self._dock, self._docks, self._undocks = dock, False, False
        self._path: Path | None = None
        """That of the live goal, or else of the one that the robot has arrived by."""
        self._metres = self._driven_m = self._set_off_at = self._located_at = 0.0
        self._standing = False
        self._unconfirmed_s: float | None = None
        """The seconds that a trip took, while the pose has yet to show its arrival."""
        self._pose_due = math.inf
        self._failures = 0

    @property
    def end(self) -> Point | None:
        """Where the robot was last sent, in metres."""
        return self._path.end if self._path else None

    def wakeup(self, now: float) -> float:
        """The time in seconds of the next deadline or retry."""
        # Nobody checks the pose of a robot that is seen to charge, so that deadline can pass.
        return min(self.goals.wakeup(now), self._pose_due if self._pose_due > now else math.inf)

    def go(
        self,
        point: Point,
        position: Point | None,
        now: float,
        *,
        keep_shape: bool = False,
        docks: bool = False,
    ) -> GoalResult | None:
        """Call until it gives FAILED, or for as long as it gives ARRIVED and the robot is to stay.

        A goal that is refused is simply sent again. One to another point is replaced in motion.
        With `docks`, the point is the dock.
        """
        if self._standing:
            self._check_pose(position, now)
        trip = self.goals.take_trip()
        if trip and trip.result is GoalResult.ARRIVED:
            self._standing, self._unconfirmed_s = True, trip.seconds
            self._check_pose(position, now)
        elif trip and trip.result is GoalResult.FAILED:
            self._failures = (self._failures + 1) % ATTEMPTS
            if not self._failures:
                return GoalResult.FAILED
        on_course = self.end is not None and math.dist(self.end, point) <= SAME_PLACE_M
        on_course &= docks == self._docks
        if self._standing and on_course:
            return GoalResult.ARRIVED if self._pose_due == math.inf else None
        if self.goals.can_send(now) or (self.goals.is_driving and not on_course):
            self._set_off(point, position, now, keep_shape or self._keep_outs, docks)
        return None

    def seconds_to_go(self, position: Point | None, now: float) -> float | None:
        """The time to the end of the path, if the robot is so near it that the next goal is due."""
        path, near_m = self._path, HAND_OVER_S * self._travel.speed + self._tolerance_m
        if not (path and position and self.goals.is_driving):
            return None
        if math.dist(position, path.end) > near_m:
            return None
        self._locate(path, position, now)
        metres = path.length - self._driven_m
        return metres / self._travel.speed if metres <= near_m else None

    def halt(self, now: float) -> None:
        """Cancel any goal. Whoever has the robot meanwhile may move it."""
        self.goals.cancel(now)
        self._standing, self._pose_due, self._failures = False, math.inf, 0

    def _check_pose(self, position: Point | None, now: float) -> None:
        """A navigator may claim to have arrived, and a robot may be driven off while it serves."""
        assert self._path is not None
        off_m = math.dist(position, self._path.end) if position else 0.0
        if off_m <= self._tolerance_m + self._settings.arrival_slack_m:
            if self._unconfirmed_s is not None:
                self._count_trip(self._metres, self._unconfirmed_s, halted=True)
            self._unconfirmed_s, self._pose_due = None, math.inf
        elif now < self._pose_due:
            self._pose_due = min(self._pose_due, now + POSE_LAG_S)
        else:
            self._standing, self._pose_due = False, math.inf
            if self._unconfirmed_s is None:
                self.goals.trouble = f"the robot was moved {off_m:.1f} m from its stop"
            else:
                self.goals.fail(f"the navigator says arrived, but it is {off_m:.1f} m away", now)

    def _count_trip(self, metres: float, seconds: float, *, halted: bool) -> None:
        if not (self._docks or self._undocks):  # docking says nothing of other trips
            self._travel.observe(metres, seconds, halted=halted)
        self.goals.succeeded()
        self.arrivals, self._failures = self.arrivals + 1, 0
        self.travelled_s += seconds

    def _locate(self, path: Path, position: Point, now: float) -> None:
        furthest_m = self._driven_m + 2 * self._travel.speed * (now - self._located_at) + 1.0
        self._driven_m = path.locate(position, self._driven_m, min(furthest_m, path.length))
        self._located_at = now

    def _set_off(
        self, end: Point, position: Point | None, now: float, keep_shape: bool, docks: bool
    ) -> None:
        old, before = self._path, np.empty((0, 2))
        start = position or (old.end if old and self._standing else None)
        undocks = not self.goals.is_driving and self._may_be_docked(position)
        if old and position and self.goals.is_driving:
            self._locate(old, position, now)
            self._count_trip(self._driven_m, now - self._set_off_at, halted=False)
            before, start = np.vstack([position, old.corners_after(self._driven_m)]), old.end
        self._standing, self._pose_due, self._metres = False, math.inf, math.inf
        try:
            path = Path(np.vstack([before, self._way(start, end, now, docks) if start else end]))
            self._metres = path.length if start else math.inf
        except RegionError as error:
            if self._keep_outs or not self.goals.navigator.finds_own_way:
                self.goals.fail(str(error), now)
                return
            # The navigator's map may have a way that this one lacks.
            path, keep_shape = Path(np.array([position or start, end])), False
        self._path, self._driven_m, self._set_off_at, self._located_at = path, 0.0, now, now
        expected_s = self._travel.seconds(self._metres) if self._metres < math.inf else BLIND_TRIP_S
        factor, slack_s = self._settings.goal_timeout_factor, self._settings.goal_timeout_slack_s
        self._docks, self._undocks = docks, undocks
        slack_s += (docks + undocks) * self._settings.dock_timeout_s
        manner = {"keep_shape": keep_shape, "docks": docks, "undocks": undocks}
        self.goals.send(path, factor * expected_s + slack_s, now, **manner)

    def _way(self, start: Point, end: Point, now: float, docks: bool) -> Floats:
        shortest = self.space.path(start, end)
        if (clear := self.obstacles.detour(self.space, shortest, now)) is not None:
            return clear
        if docks:  # the battery may not last until the place is forgotten
            return shortest
        raise RegionError("the only way leads past a place where the robot has stalled")

    def _may_be_docked(self, position: Point | None) -> bool:
        if self._dock is None:
            return False
        if position is None:
            return self._docks or self._path is None
        return math.dist(position, self._dock) <= self._tolerance_m + self._settings.arrival_slack_m
