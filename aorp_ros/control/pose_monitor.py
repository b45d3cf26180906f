"""Checks on the poses that a vehicle is steered by: their age, and jumps of the estimator."""

import math
from collections import deque
from itertools import pairwise

from aorp_ros.pose import Pose

# An offset between two clocks is believed once this many poses in a row show it.
OFFSET_POSES = 5
AGREEING_CLOCKS_S = 0.25
CLOCK_DRIFT = 1e-3  # seconds a second: twice the fastest that NTP slews a clock
# When a world is reset, the clock and the poses go back within this time of each other.
RESET_S = 0.5
JUMP_WINDOW_S = 1.0
POSITION_NOISE_M = 1.0
LEAST_INTERVAL_S = 0.02
LONGEST_JITTER_S = 0.5


class PoseAge:
    """Judges poses by their stamps, which may come from another clock than `now` does.

    The least lag seen between a stamp and its arrival is taken for `offset_s`, the constant offset
    between the clocks. Any lag beyond that is delay.
    """

    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self.start_again(-math.inf)

    def start_again(self, now: float) -> None:
        """Forget all poses, even those on their way, as the clock is reset to `now` seconds."""
        self.offset_s = math.inf
        self.problem: str | None = "none has come"
        self._deaf_until = now + RESET_S
        self._lags: deque[float] = deque(maxlen=OFFSET_POSES)
        self.last: Pose | None = None
        self._received = 0.0
        self._missed_some = False

    def put(self, pose: Pose, now: float) -> bool:
        """Keep `pose`, received at `now` seconds, unless it repeats the last one's stamp."""
        if now < self._deaf_until:
            return False
        if self.last is not None:
            if pose.time == self.last.time:
                return False
            self._missed_some |= (
                min(pose.time - self.last.time, now - self._received) > self._timeout_s
            )
        self._lags.append(now - pose.time)
        drifted = self.offset_s + CLOCK_DRIFT * max(now - self._received, 0.0)
        self.offset_s = min(drifted, max(self._lags))
        if len(self._lags) == OFFSET_POSES and max(map(abs, self._lags)) <= AGREEING_CLOCKS_S:
            self.offset_s = max(self.offset_s, 0.0)  # a clock that was ahead has been set right
        self.last, self._received = pose, now
        return True

    def forget(self) -> None:
        """Count the last pose as too old, whatever the clock says."""
        self._missed_some = True

    def fresh(self, now: float) -> Pose | None:
        """Return the last pose, or None with the reason in `problem`. No gap goes unreported."""
        if self.last is None:
            return None
        missed_some, self._missed_some = self._missed_some, False
        if missed_some or abs(now - self._received) > self._timeout_s:
            self.problem = "they have stopped coming"
        elif now - self.last.time - self.offset_s > self._timeout_s:
            self.problem = (
                "their stamps have fallen behind, so they are delayed on the way. "
                "If instead a clock was set, restart the executive"
            )
        else:
            self.problem = None
        return None if self.problem else self.last

    def may_precede_reset(self, pose: Pose, now: float) -> bool:
        """Whether its stamp has just gone far back, so that the clock may be about to follow."""
        if self.last is None or pose.time >= self.last.time:
            return False
        is_late = now - pose.time - self.offset_s > self._timeout_s
        return is_late and 0 <= now - self._received < min(RESET_S, self._timeout_s / 2)


class JumpDetector:
    """Finds a pose that the vehicle cannot have reached from those of the last second."""

    def __init__(self) -> None:
        self._recent: deque[Pose] = deque()

    def jumped_from(self, pose: Pose, top_speed: float) -> Pose | None:
        """Return the latest pose from which `pose` is out of reach at `top_speed` m/s, if any."""
        recent = self._recent
        if recent and pose.time < recent[-1].time:
            recent.clear()
        # MAVROS stamps poses on arrival until it has synchronised, and a link delivers in bursts.
        intervals = (later.time - earlier.time for earlier, later in pairwise(recent))
        jitter_s = min(max(intervals, default=0.0), LONGEST_JITTER_S)
        for earlier in reversed(recent):
            reach = POSITION_NOISE_M + top_speed * (pose.time - earlier.time + jitter_s)
            if math.dist(pose[:3], earlier[:3]) > reach:
                self._recent = deque([pose])
                return earlier
        if not recent or pose.time - recent[-1].time >= LEAST_INTERVAL_S:
            recent.append(pose)
        while len(recent) > 2 and pose.time - recent[0].time > JUMP_WINDOW_S:
            recent.popleft()
        return None
