"""The one rule on time: the wall clock only stamps messages, since it may be set at any moment."""

import math
import time
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_msgs.msg import Header

from aorp_ros.ros.conversions.basic import NANOSECONDS, to_seconds

LEAST_STEP_S = 0.01
# For this long after a step, a message may still bear a stamp from before it.
IN_FLIGHT_S = 5.0


class SteadyNode(Node):
    """Its timers and `now` follow /clock with `use_sim_time`, and otherwise the steady clock."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._epoch_s = _wall_less_steady_s()
        self._lead_s = self._earlier_lead_s = 0.0
        """How far the wall clock is ahead of `now`, and was before its last step."""
        self._stepped_at = -math.inf
        super().__init__(*arguments, **options)

    def now(self) -> float:
        """The node's time in seconds. It starts at the wall clock's, and ignores its steps."""
        if self._is_simulated:
            return self.get_clock().now().nanoseconds / NANOSECONDS
        now, lead_s = time.monotonic() + self._epoch_s, _wall_less_steady_s() - self._epoch_s
        if abs(lead_s - self._lead_s) > LEAST_STEP_S:
            self._earlier_lead_s, self._lead_s, self._stepped_at = self._lead_s, lead_s, now
        return now

    def time_of(self, header: Header) -> float:
        """The node's time, in seconds, of a received message. A zero stamp means now."""
        now, stamp = self.now(), to_seconds(header.stamp)
        if not stamp or self._is_simulated:
            return stamp or now
        times = [stamp - self._lead_s]
        if now < self._stepped_at + IN_FLIGHT_S:
            times.append(stamp - self._earlier_lead_s)
        return min(times, key=lambda each: abs(each - now))

    def stamp_of(self, node_time: float) -> float:
        """The seconds with which to stamp, or to log, what happened at that time of the node."""
        return node_time if self._is_simulated else node_time + self._lead_s

    def create_timer(self, period_s: float, callback: Callable[[], object], **options: Any) -> Any:
        """As rclpy's, whose default timer falls silent for as long as the wall clock steps back."""
        if not self._is_simulated:
            options.setdefault("clock", Clock(clock_type=ClockType.STEADY_TIME))
        return super().create_timer(period_s, callback, **options)

    @property
    def _is_simulated(self) -> bool:
        return bool(self.get_clock().ros_time_is_active)


def _wall_less_steady_s() -> float:
    while True:
        before, wall, after = time.monotonic(), time.time(), time.monotonic()
        if after - before < LEAST_STEP_S / 10:  # or else the process was held up between them
            return wall - before
