"""When the simulator may move its clock on, and how far."""

import math
import time

import aorp_ros.msg as msg
from aorp_ros.ros import topics
from aorp_ros.ros.common.node import ScenarioNode
from aorp_ros.ros.conversions.basic import to_seconds
from aorp_ros.ros.simulator.clock_hold import Holder
from aorp_ros.ros.simulator.nav2 import SimulatedNav2
from aorp_ros.sim.world import World

TICK_S = 0.001
LONGEST_STEP_S = 10.0
UNSTEADY_STEP_S = 1.0
SHORTEST_TURN_S = 0.25
# Real seconds.
SMOOTH_STEP_S = 0.1
ANSWER_S = 10.0
THINKING_S = 30.0


class RealTime:
    """Keeps the clock at real time, for a real transfer, which cannot be paused."""

    def __init__(self) -> None:
        self._lead_s: float | None = None

    def next_step_s(self, clock_s: float) -> float | None:
        """How far to advance from `clock_s`, or None to hold."""
        if self._lead_s is None:
            self._lead_s = time.monotonic() - clock_s
        seconds = time.monotonic() - self._lead_s - clock_s
        return seconds if seconds >= SMOOTH_STEP_S else None


class Pacer:
    """Holds time until the executive has answered, so that waits do not depend on machine load.

    An executive that gives no answer is left behind, at real time, until it catches up. Time is
    also held while the planner or the predictor works.
    """

    def __init__(self, node: ScenarioNode, world: World, nav2: SimulatedNav2) -> None:
        self._node, self._world, self._nav2 = node, world, nav2
        self._goals_sent = self._goals_taken = 0
        self._pace: msg.Pace | None = None
        self._stepped_at = self._answered_at = self._not_before = time.monotonic()
        self._thinking_since = math.inf
        self._served: str | None = None
        self._holders = [Holder(node, t) for t in (topics.PLANNER_PACE, topics.PREDICTOR_PACE)]
        node.listen(topics.PACE, self._on_pace)

    def next_step_s(self, clock_s: float) -> float | None:
        """How far to advance from `clock_s`, or None to hold."""
        now, pace = time.monotonic(), self._pace
        if pace is None or not self._is_in_step(pace, clock_s):
            left_behind = now > self._answered_at + ANSWER_S
            due = left_behind and now >= self._stepped_at + SMOOTH_STEP_S
            return self._step(SMOOTH_STEP_S) if due else None
        self._answered_at = now
        if now < self._not_before or (pace.thinking and now < self._thinking_since + THINKING_S):
            return None
        if any(holder.holds(clock_s) for holder in self._holders):
            return None
        # The executive needs a first sample of a queue at a stop before it can see it drain.
        begins = self._world.serving != self._served and self._world.path is None
        return self._step(0.0 if begins else pace.due_in_s)

    def _on_pace(self, pace: msg.Pace) -> None:
        self._pace = pace
        since = min(self._thinking_since, time.monotonic())
        self._thinking_since = since if pace.thinking else math.inf

    def _is_in_step(self, pace: msg.Pace, clock_s: float) -> bool:
        world = self._world
        # A goal that replaces another changes nothing else that the two sides could compare.
        is_replacing = pace.navigating and pace.goals > self._goals_sent
        return (
            abs(to_seconds(pace.seen) - clock_s) < TICK_S / 2
            and pace.navigating == (world.path is not None)
            and pace.serving == (world.serving or "")
            and (not pace.serving or (pace.job or "relay") == world.job)
            and not (is_replacing and self._nav2.goals_taken == self._goals_taken)
        )

    def _step(self, most_s: float) -> float:
        world, scenario = self._world, self._node.scenario
        mission, speedup = scenario.mission, scenario.simulator.speedup or math.inf
        timeouts = mission.pose_timeout_s, mission.status_timeout_s, mission.link_timeout_s
        # Loads and deliveries in turn each run dry at once, and would otherwise take tiny steps.
        takes_turns = world.serving and (world.path or world.job != "relay")
        seconds = min(
            LONGEST_STEP_S if world.steady else UNSTEADY_STEP_S,
            min(timeouts) / 2,
            speedup * SMOOTH_STEP_S,
            max(world.next_event_time() - world.time, SHORTEST_TURN_S if takes_turns else 0.0),
            most_s,
        )
        seconds = max(math.ceil(seconds / TICK_S), 1) * TICK_S
        self._stepped_at, self._served = time.monotonic(), world.serving
        # A goal can come before the pace that counts it, and must then still look new.
        if self._pace and self._pace.goals != self._goals_sent:
            self._goals_sent, self._goals_taken = self._pace.goals, self._nav2.goals_taken
        late_at_most = self._stepped_at - SMOOTH_STEP_S
        self._not_before = max(self._not_before, late_at_most) + min(seconds / speedup, 1.0)
        return seconds
