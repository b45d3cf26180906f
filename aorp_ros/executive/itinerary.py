"""Where the robot is bound: one leg after another, with visits to the dock between them."""

import itertools
import math
from collections.abc import Mapping

from aorp_ros.executive.airtime import Turn
from aorp_ros.executive.dispatch import Leg
from aorp_ros.executive.dispatcher import Dispatcher
from aorp_ros.executive.docking import DockVisit
from aorp_ros.executive.homing import Homing, Verdict
from aorp_ros.executive.leg_runner import LegRunner
from aorp_ros.executive.status import Phase
from aorp_ros.planning.plan import Charging
from aorp_ros.scenario.sections.radios import Pair

LEGS_PER_TICK = 32
# On a route, the radio is given out anew at least this often.
TURN_PERIOD_S = 1.0


class Itinerary:
    """`leg` is under way, or else waits until the robot is back from its dock."""

    def __init__(self, dispatcher: Dispatcher, runner: LegRunner, homing: Homing | None) -> None:
        self.leg: Leg | None = None
        self._dispatcher, self._runner, self._homing = dispatcher, runner, homing
        self._transfer, self._recovery = runner.transfer, runner.recovery
        self._judged = self._resumed = False
        """Whether the battery has allowed the leg, and whether a charge has broken into it."""

    @property
    def phase(self) -> Phase:
        """What the robot is doing, unless the mission is held."""
        if visit := self._visit:
            return Phase.DOCKED if visit.is_at_dock else Phase.RETURNING
        if self.leg is None:
            return Phase.WAITING
        if not self.leg.pair:
            return Phase.SURVEYING
        if self._recovery.searching:
            return Phase.SEARCHING
        return Phase.SERVING if self._transfer.service else Phase.TRAVELLING

    @property
    def pair(self) -> str | None:
        """The pair that is being visited."""
        return (self.leg.pair or None) if self.leg and not self._visit else None

    def wakeup(self, pairs: Mapping[str, Pair], now: float) -> float:
        """The next time, in seconds, at which a mission for the enabled `pairs` must act."""
        times, phase = [now + TURN_PERIOD_S if self._on_route else math.inf], self.phase
        times += self._runner.passes_ahead(now)
        if service := self._transfer.service:
            times.append(service.wakeup(now))
        elif phase is Phase.SEARCHING:
            times.append(self._recovery.answer_due or 0.0)
        elif phase is Phase.WAITING and self._dispatcher.plan:
            planned = self._dispatcher.pairs & pairs.keys()
            times.extend(self._recovery.setbacks[pair].due_at for pair in planned)
        elif phase is Phase.WAITING and self._dispatcher.survey:
            times.append(self._dispatcher.survey.next_lap_at)
        return min(times)

    def advance(self, pairs: Mapping[str, Pair], now: float) -> bool:
        """Move on with the enabled `pairs`, give out the radio, and say whether a leg has ended."""
        has_ended = False
        for _ in range(LEGS_PER_TICK):
            if self._homing and not self._see_to_battery(self._homing, now):
                break
            leg, plan = self.leg or self._next_leg(pairs, now), self._dispatcher.plan
            if leg and self._homing and not self._judged:
                self._judge(self._homing, leg, now)
                continue
            planned = plan.pairs.get(leg.pair) if leg and plan else None
            if leg is None or not self._runner.advance(leg, planned, now):
                break
            self.leg, has_ended = None, True
        self._transfer.direct(self._planned_turns(now), now)
        return has_ended

    def interrupt(self, now: float) -> None:
        """Stop driving and serving. The leg starts again from the drive."""
        self._runner.motion.halt(now)
        self._transfer.stop(now)

    @property
    def _visit(self) -> DockVisit | None:
        return self._homing.visit if self._homing else None

    @property
    def _on_route(self) -> bool:
        return self.leg is not None and self.leg.on_route

    @property
    def _charging(self) -> Charging | None:
        return self._dispatcher.plan.charging if self._dispatcher.plan else None

    def _next_leg(self, pairs: Mapping[str, Pair], now: float) -> Leg | None:
        due = {pair for pair in pairs if self._recovery.is_due(pair, now)}
        self.leg = leg = self._dispatcher.next_leg(due, now)
        self._judged = self._resumed = False
        if leg:
            self._recovery.begin(leg)
        if leg and leg.pair and (plan := self._dispatcher.plan):
            for pair in self._dispatcher.pairs & pairs.keys():
                self._transfer.queue(pair, now).expect(
                    plan.pairs.get(pair, pairs[pair]).rate_bps, now
                )
        return leg

    def _planned_turns(self, now: float) -> list[Turn]:
        """The jobs that have first call on the radio, or none where it is not shared out."""
        # Goals are sent ahead, but the radio goes by the stops that the robot is really between.
        early = 0 if self._visit or self._transfer.service else len(self._runner.passes_ahead(now))
        recent = reversed(self._dispatcher.recent)
        latest = itertools.islice(recent, early, early + 2 * self._on_route)
        turns = [Turn(leg.pair, leg.job) for leg in latest]
        if (visit := self._visit) and (self._on_route or visit.is_at_dock):
            return [Turn("", "pass"), *turns[1:]]
        return turns

    def _see_to_battery(self, homing: Homing, now: float) -> bool:
        """Go home if that is due, and say whether the robot is free to drive its legs."""
        if not homing.visit and homing.must_return():
            # A job that outlasts the battery must not keep the other pairs waiting for ever.
            if self._transfer.service or self._resumed:
                self.leg = None
            self.interrupt(now)
            self._judged, self._resumed = False, True
            homing.begin_visit(self.leg, self._charging)
        return homing.advance_visit(now, keep_shape=self._on_route)

    def _judge(self, homing: Homing, leg: Leg, now: float) -> None:
        verdict = homing.judge(self._recovery.target, self._charging if leg.may_charge else None)
        self._judged = verdict is Verdict.DRIVE
        if verdict is Verdict.CHARGE:
            homing.begin_visit(leg, self._charging)
        elif verdict is Verdict.SKIP:
            self.leg = None
            if leg.job != "pass":
                self._recovery.out_of_range(now)
