"""The navigator's goals, their deadlines and retries. A navigator may fail in any way."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from aorp_ros.executive.commands import Cancel, Command, Navigate
from aorp_ros.executive.events import GoalEnded, GoalResult, NavigatorSeen
from aorp_ros.maps.path import Path

# A navigator that has not confirmed a cancel by then is taken to have lost the goal.
CANCEL_TIMEOUT_S = 5.0
FIRST_RETRY_S = 1.0
LONGEST_RETRY_S = 15.0


@dataclass
class _Goal:
    id: int
    sent: float
    deadline: float
    cancelled: bool = False
    overdue: bool = False


@dataclass(frozen=True)
class Trip:
    """How a goal ended, and the seconds from when it was sent."""

    result: GoalResult
    seconds: float


class Goals:
    """At most one goal is live: the next replaces it, or waits until it has ended if cancelled."""

    def __init__(self, outbox: list[Command], ids: Iterator[int]) -> None:
        self.navigator = NavigatorSeen(ready=True)
        self.trouble = ""
        self._outbox, self._ids = outbox, ids
        self._goal: _Goal | None = None
        self._trip: Trip | None = None
        self._retry_s = FIRST_RETRY_S
        self._not_before = -math.inf

    @property
    def busy(self) -> bool:
        """Whether a goal is live."""
        return self._goal is not None

    @property
    def is_driving(self) -> bool:
        """Whether a goal is live and has not been cancelled."""
        return self._goal is not None and not self._goal.cancelled

    def can_send(self, now: float) -> bool:
        """Whether the navigator is there and free, and any delay before a retry is over."""
        return self.navigator.ready and not self.busy and now >= self._not_before

    def wakeup(self, now: float) -> float:
        """The time in seconds of the next deadline or retry."""
        if self._goal:
            return self._goal.deadline
        return self._not_before if self._not_before > now else math.inf

    def send(self, path: Path, allowed_s: float, now: float, **manner: bool) -> None:
        """Send the robot along `path`, and give the goal up after `allowed_s` seconds.

        `manner` has the flags of `Navigate`.
        """
        self._goal = _Goal(next(self._ids), now, now + allowed_s)
        self._outbox.append(Navigate(self._goal.id, path, **manner))

    def fail(self, reason: str, now: float) -> None:
        """Count a goal as failed that the navigator never got, or wrongly says it has reached."""
        self.cancel(now)
        self._setback(Trip(GoalResult.FAILED, 0.0), f"goal failed: {reason}", now)

    def succeeded(self) -> None:
        """The robot has really got somewhere, so the navigator is well."""
        self.trouble, self._retry_s = "", FIRST_RETRY_S

    def cancel(self, now: float) -> None:
        """Stop, and drop whatever comes of the goal."""
        self._trip = None
        if self._goal:
            self._goal.overdue = False
            self._ask_to_stop(self._goal, now)

    def take_trip(self) -> Trip | None:
        """How the last goal ended, once."""
        trip, self._trip = self._trip, None
        return trip

    def see_end(self, event: GoalEnded, now: float) -> None:
        """Take the navigator's answer, unless it is to an earlier goal."""
        if self._goal and self._goal.id == event.goal_id:
            self._end(self._goal, event.result, f"goal {event.result.value}: {event.reason}", now)

    def see_navigator(self, event: NavigatorSeen, now: float) -> None:
        """Take note of whether the navigator is there."""
        self.navigator = event
        if not event.ready and self._goal:
            # It may only be out of sight, and still driving.
            self._ask_to_stop(self._goal, now)
            self._end(self._goal, GoalResult.REFUSED, "the navigator went away mid-goal", now)

    def watch(self, now: float) -> None:
        """Cancel a goal that is overdue, and give up one whose cancel is."""
        goal = self._goal
        if goal is None or now < goal.deadline:
            return
        if goal.cancelled:
            self._end(goal, GoalResult.REFUSED, "", now)
        else:
            goal.overdue = True
            self.trouble = f"no result for a goal after {now - goal.sent:.0f} s"
            self._ask_to_stop(goal, now)

    def _ask_to_stop(self, goal: _Goal, now: float) -> None:
        if not goal.cancelled:
            goal.cancelled, goal.deadline = True, now + CANCEL_TIMEOUT_S
            self._outbox.append(Cancel(goal.id))

    def _end(self, goal: _Goal, result: GoalResult, trouble: str, now: float) -> None:
        self._goal = None
        if goal.overdue:
            result, trouble = GoalResult.FAILED, self.trouble
        elif goal.cancelled:
            return
        if result is GoalResult.ARRIVED:
            self._trip = Trip(result, now - goal.sent)
        else:
            self._setback(Trip(result, now - goal.sent), trouble, now)

    def _setback(self, trip: Trip, trouble: str, now: float) -> None:
        self._trip, self.trouble, self._not_before = trip, trouble.rstrip(": "), now + self._retry_s
        self._retry_s = min(2 * self._retry_s, LONGEST_RETRY_S)
