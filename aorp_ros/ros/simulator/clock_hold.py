"""How a node with long work keeps the simulator's clock from running away meanwhile."""

import math
import time

import aorp_ros.msg as msg
from aorp_ros.ros.common.node import ScenarioNode
from aorp_ros.ros.conversions.basic import to_seconds, to_stamp
from aorp_ros.ros.topics import Topic

# The clock may run this far past the time that a node has seen, so it rarely waits for an idle one.
LEAD_S = 30.0
# Real seconds.
HEARTBEAT_S = 1.0
SILENCE_S = 10.0
HAND_OVER_S = 0.2


class ClockHold:
    """The side of a node whose routine work comes every `mission.replan_interval_s`, or later."""

    def __init__(self, node: ScenarioNode, topic: Topic) -> None:
        self._node, self._publisher = node, node.advertise(topic)
        self._began_at = self._due = 0.0
        self._shown: object = None

    def begin(self, now: float) -> None:
        """Work begins at `now`, in seconds, and the interval with it."""
        self._began_at = now

    def show(self, *, thinking: bool) -> None:
        """Call last in the node's step, when it has begun any work that is due."""
        now, interval_s = self._node.now(), self._node.scenario.mission.replan_interval_s
        is_news = (now, thinking) != self._shown and self._publisher.get_subscription_count()
        if self._node.scenario.use_sim_time and (is_news or time.monotonic() >= self._due):
            self._shown, self._due = (now, thinking), time.monotonic() + HEARTBEAT_S
            left_s = interval_s - (now - self._began_at) % interval_s if interval_s else math.inf
            pace = msg.Pace(seen=to_stamp(now), due_in_s=min(left_s, LEAD_S), thinking=thinking)
            self._publisher.publish(pace)


class Holder:
    """The simulator's side. A node that falls silent is left behind until it is heard again."""

    def __init__(self, node: ScenarioNode, topic: Topic) -> None:
        self._node, self._topic = node, topic
        self._pace: msg.Pace | None = None
        self._heard_at = self._thought_at = -math.inf
        node.listen(topic, self._on_pace)

    def holds(self, clock_s: float) -> bool:
        """Whether the clock must stay at `clock_s` seconds."""
        now = time.monotonic()
        if self._pace and now > self._heard_at + SILENCE_S:
            self._pace = None
            self._node.diagnostics.notice(f"{self._topic.name} is silent, so the clock goes on")
        if self._pace is None:
            return False
        # A result takes a moment to reach the node that acts on it next.
        is_working = self._pace.thinking or now < self._thought_at + HAND_OVER_S
        return is_working or clock_s >= to_seconds(self._pace.seen) + self._pace.due_in_s

    def _on_pace(self, pace: msg.Pace) -> None:
        self._heard_at = time.monotonic()
        if self._pace and self._pace.thinking:
            self._thought_at = self._heard_at
        self._pace = pace
