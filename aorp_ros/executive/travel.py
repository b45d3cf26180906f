"""Travel time as distance / speed + stop time, corrected by the trips that were driven."""

import math
from collections import deque

import numpy as np

from aorp_ros.arrays import Point

TRIPS_KEPT, LEAST_TRIPS = 20, 3
# The configured figures weigh as much as this many trips, which also settles how to split
# the time when all trips are equally long.
PRIOR_TRIPS = 0.25
# A trip that is this much slower or faster than the others, as when blocked, is left out.
OUTLIER_FACTOR = 1.5
WELL_PREDICTED = 0.01
# The robot's speed is taken between poses that lie this many seconds apart.
SHORTEST_BASE_S, LONGEST_BASE_S = 1.0, 3.0
SPEEDS_KEPT, LEAST_SPEEDS, TOP_SPEED_QUANTILE = 300, 10, 0.9


class TravelModel:
    """Estimates of `speed` in m/s, and of the `stop_time` in seconds lost at each stop."""

    def __init__(self, speed: float, stop_time: float) -> None:
        self.reset(speed, stop_time)

    def reset(self, speed: float, stop_time: float) -> None:
        """Forget all trips, and start from these figures."""
        self.speed, self.stop_time = speed, stop_time
        self._prior = np.array([1 / speed, stop_time])
        self._trips: deque[tuple[float, float, float]] = deque(maxlen=TRIPS_KEPT)
        self._speeds: deque[float] = deque(maxlen=SPEEDS_KEPT)
        self._point, self._seen_at = (0.0, 0.0), -math.inf

    def seconds(self, metres: float, halts: float = 1.0) -> float:
        """How long a trip of that length takes."""
        return metres / self.speed + halts * self.stop_time

    @property
    def likely_speed(self) -> float:
        """`speed`, or the mean that the poses show until enough trips have taught it."""
        is_untaught = len(self._trips) < LEAST_TRIPS and len(self._speeds) >= LEAST_SPEEDS
        return sum(self._speeds) / len(self._speeds) if is_untaught else self.speed

    def see_driving(self, point: Point, now: float) -> None:
        """Take a pose of the robot under way. It cannot be faster than it is seen to be."""
        if (seconds := now - self._seen_at) < SHORTEST_BASE_S - 1e-6:
            return
        if seconds <= LONGEST_BASE_S and point != self._point:
            self._speeds.append(math.dist(point, self._point) / seconds)
        self._point, self._seen_at = point, now

    def observe(self, metres: float, seconds: float, *, halted: bool = True) -> None:
        """Learn from a trip that was driven, which ended at rest or else in motion."""
        if not 0 < metres < math.inf or seconds <= 0:
            return
        self._trips.append((metres, float(halted), seconds))
        surprise = abs(seconds / self.seconds(metres, halted) - 1)
        if len(self._trips) >= LEAST_TRIPS and surprise > WELL_PREDICTED:
            self._fit()

    def departs_from(self, speed: float, stop_time: float, share: float) -> bool:
        """Whether the recent trips take `share` more or less time than those figures say."""
        if len(self._trips) < LEAST_TRIPS:
            return False
        metres, halts, _ = map(sum, zip(*self._trips, strict=True))
        return abs(self.seconds(metres, halts) / (metres / speed + halts * stop_time) - 1) > share

    def _fit(self) -> None:
        table = np.array(self._trips)
        slowness = np.log(table[:, 2] / (table[:, :2] @ [1 / self.speed, self.stop_time]))
        typical = np.sort(slowness)[(len(slowness) - 1) // 2]
        table = table[np.abs(slowness - typical) <= math.log(OUTLIER_FACTOR)]
        trips, (metres, halts, seconds) = table[:, :2], table.T
        ridge = PRIOR_TRIPS * np.array([np.mean(metres**2), 1.0])
        moments, targets = trips.T @ trips + np.diag(ridge), trips.T @ seconds + ridge * self._prior
        pace, stop_time = np.linalg.solve(moments, targets)
        if stop_time < 0 or pace <= 0:
            pace, stop_time = seconds.sum() / metres.sum(), 0.0
        if len(self._speeds) >= LEAST_SPEEDS:
            fastest = np.quantile(self._speeds, TOP_SPEED_QUANTILE)
        else:
            fastest = max(1 / self._prior[0], (metres / seconds).max())
        if pace < 1 / fastest:
            pace = 1 / fastest
            stop_time = max(0.0, (seconds - pace * metres).sum() / max(halts.sum(), 1.0))
        self.speed, self.stop_time = float(1 / pace), float(stop_time)
