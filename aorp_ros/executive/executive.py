"""The state machine that the simulator and the executive node both run."""

import itertools
import math
from collections.abc import Iterator

from aorp_ros.arrays import Point
from aorp_ros.executive import events
from aorp_ros.executive.airtime import Turn
from aorp_ros.executive.commands import Command, Report, Save, Serve
from aorp_ros.executive.dispatch import Leg, SurveyDispatch
from aorp_ros.executive.dispatcher import Dispatcher
from aorp_ros.executive.estimates import Estimates, scenario_powers, with_enabled
from aorp_ros.executive.estimator import Estimator
from aorp_ros.executive.goals import Goals
from aorp_ros.executive.homing import Homing, Verdict
from aorp_ros.executive.hops import Hops
from aorp_ros.executive.leg_runner import LegRunner
from aorp_ros.executive.link_recovery import LinkRecovery
from aorp_ros.executive.motion import Motion
from aorp_ros.executive.observations import Observations
from aorp_ros.executive.saved_state import SavedBattery, SavedState, fresh_state
from aorp_ros.executive.status import Phase, Status, pair_statuses, problems_of
from aorp_ros.executive.survey_pattern import needs_survey, survey_pattern
from aorp_ros.executive.traffic import Sample
from aorp_ros.executive.transfer import Transfer
from aorp_ros.executive.travel import TravelModel
from aorp_ros.maps.free_space import FreeSpace
from aorp_ros.planning.plan import Charging, Plan
from aorp_ros.scenario.schema import Scenario

LEGS_PER_TICK = 32
# On a route, the radio is given out anew at least this often.
TURN_PERIOD_S = 1.0


class Executive:
    """`handle` only records; `tick` decides. Call `tick` after events and by `wakeup`.

    Times are seconds on any clock, which may stand still or jump either way. `goal_ids` numbers the
    goals, for a navigation back end that outlives this executive.
    """

    def __init__(
        self,
        scenario: Scenario,
        space: FreeSpace,
        *,
        state: SavedState | None = None,
        seed: int = 0,
        goal_ids: Iterator[int] | None = None,
    ) -> None:
        self._state = state = state or fresh_state(scenario)
        self.scenario = scenario = with_enabled(scenario, state.experience.enabled)
        self._outbox: list[Command] = []
        self._observations = Observations(scenario.mission)
        self._estimator = Estimator(state.experience)
        self._travel = TravelModel(scenario.robot.speed, scenario.robot.stop_time)
        goals = Goals(self._outbox, goal_ids or itertools.count(1))
        self._motion = Motion(
            scenario.mission,
            space,
            self._travel,
            goals,
            tolerance_m=scenario.robot.arrival_tolerance,
            keep_outs=bool(scenario.workspace.keep_out),
            dock=scenario.robot.dock if scenario.robot.battery else None,
        )
        self._hops = Hops(self._observations, state.experience.throughput_shares)
        self._transfer = Transfer(scenario, self._observations, self._hops, state.carried_bits)
        self._recovery = LinkRecovery(scenario.mission, self._estimator, self._outbox)
        self._runner = LegRunner(self._observations, self._motion, self._transfer, self._recovery)
        self._homing = self._new_homing(state.battery)
        self._survey = SurveyDispatch(self._survey_lap) if needs_survey(scenario) else None
        round_s = scenario.mission.shared_round_s
        self._dispatcher = Dispatcher(
            state.plan, state.row, self._survey, shared_round_s=round_s, seed=seed
        )
        self._leg: Leg | None = None
        self._judged = self._resumed = False
        """Whether the battery has allowed the leg, and whether a charge has broken into it."""
        self._started = state.started
        self._pause = "paused before the restart" if state.paused else ""
        self._serving: Turn | None = None
        self._reported: Estimates | None = None
        self._unsaved = False
        self._now, self._clock_offset = -math.inf, 0.0

    @property
    def plan(self) -> Plan | None:
        """The plan that is being driven."""
        return self._dispatcher.plan

    @property
    def phase(self) -> Phase:
        """What the robot is doing."""
        if held := self._held():
            return held
        if visit := self._homing and self._homing.visit:
            return Phase.DOCKED if visit.is_at_dock else Phase.RETURNING
        if self._leg is None:
            return Phase.WAITING
        if not self._leg.pair:
            return Phase.SURVEYING
        if self._recovery.searching:
            return Phase.SEARCHING
        return Phase.SERVING if self._transfer.service else Phase.TRAVELLING

    @property
    def wakeup(self) -> float:
        """The next time, in seconds, at which something is due even if no event comes."""
        times, phase = [self._motion.wakeup(self._now)], self.phase
        if self._leg and self._leg.on_route and not self._held():
            times.append(self._now + TURN_PERIOD_S)
        if self._homing:
            times.append(self._homing.wakeup(self._now))
        if service := self._transfer.service:
            times.append(service.wakeup(self._now))
        elif phase is Phase.SEARCHING:
            times.append(self._recovery.answer_due or 0.0)
        elif phase is Phase.WAITING and self.plan:
            times.extend(self._recovery.setbacks[pair].due_at for pair in self._planned_pairs())
        elif phase is Phase.WAITING and self._survey:
            times.append(self._survey.next_lap_at)
        return max(min(times), self._now) - self._clock_offset

    def handle(self, event: events.Event, now: float) -> None:
        """Record an event. One with an unknown pair or a number that is not finite is dropped."""
        now = self._steady(now)
        match event:
            case events.QueueSeen(pair, bits) if (
                pair in self.scenario.pairs and 0 <= bits < math.inf
            ):
                self._transfer.see_queue(pair, Sample(now, bits))
            case events.PoseSeen(point) if math.isfinite(sum(point)):
                self._observations.see_pose(point, now)
                if self._motion.goals.is_driving:
                    self._travel.see_driving(point, now)
            case events.ReadingSeen(radio, rssi_dbm) if math.isfinite(rssi_dbm):
                self._observations.hear(radio, rssi_dbm, now)
                if service := self._transfer.service:
                    service.link.see_reading(radio, rssi_dbm, now)
            case events.TransferSeen(pair) if pair in self.scenario.pairs:
                self._transfer.see_transfer(event, now)
            case events.BatterySeen() if self._homing:
                self._run_battery(now)
                self._homing.see(event, now, held=bool(self._held()))
            case events.GoalEnded():
                self._run_battery(now)
                self._motion.goals.see_end(event, now)
            case events.NavigatorSeen():
                self._motion.goals.see_navigator(event, now)
            case events.SpotFound():
                self._recovery.see_answer(event)
            case events.PlanOffered(plan):
                self._dispatcher.offered, self._unsaved = plan, True
            case events.Run():
                self._started = not self.scenario.mission.autostart
                self._pause, self._unsaved = "", True
                if self._homing:
                    self._homing.release(now)
            case events.Pause(reason):
                self._pause, self._unsaved = reason or "paused", True
                self._interrupt(now)
            case events.ScenarioChanged(scenario):
                self._retune(scenario, now)
            case events.SpaceChanged(space):
                self._motion.space = space

    def tick(self, now: float) -> list[Command]:
        """Decide on all that was recorded, and give the commands to carry out, in order."""
        now = self._steady(now)
        self._run_battery(now)
        self._motion.goals.watch(now)
        if self._held():
            self._interrupt(now)
            return self._commands()
        for _ in range(LEGS_PER_TICK):
            if self._homing and not self._see_to_battery(self._homing, now):
                break
            leg = self._leg or self._next_leg(now)
            if leg and self._homing and not self._judged:
                self._judge(self._homing, leg, now)
                continue
            planned = self.plan.pairs.get(leg.pair) if leg and self.plan else None
            if leg is None or not self._runner.advance(leg, planned, now):
                break
            self._leg, self._unsaved = None, True
            self._note_drift()
        self._transfer.direct(self._planned_turns(), now)
        return self._commands()

    def status(self) -> Status:
        """What to tell the operator."""
        now = max(self._now, 0.0)
        parts = self._observations, self._motion.goals, self._transfer, self._recovery
        problems = problems_of(self.plan, *parts, now)
        if self._pause:
            problems["mission"] = self._pause
        if self._survey and self._survey.next_lap_at == math.inf and not self.plan:
            problems["plan"] = "the survey drive gave no plan; see the predictor's diagnostics"
        if homing := self._homing:
            problems |= homing.problems(now, held=bool(self._held()))
        pair = self._leg.pair if self._leg and not (homing and homing.visit) else None
        pairs = pair_statuses(self._transfer, now)
        return Status(self.phase, pair or None, pairs, problems, homing.saved() if homing else None)

    def saved_state(self) -> SavedState:
        """What a restart needs. A leg that is under way is driven again after it."""
        row = self._dispatcher.row(under_way=self._leg is not None)
        progress = {"plan": self._dispatcher.offered or self.plan, "row": row}
        operator = {"started": self._started, "paused": bool(self._pause)}
        carried = self._transfer.carried_bits(self._now)
        learnt = {"experience": self._estimator.estimates, "carried_bits": carried}
        battery = {"battery": self._homing.saved() if self._homing else None}
        return self._state.model_copy(update=progress | operator | learnt | battery)

    @property
    def _charging(self) -> Charging | None:
        return self.plan.charging if self.plan else None

    def _held(self) -> Phase | None:
        if self._pause:
            return Phase.PAUSED
        if not (self._started or self.scenario.mission.autostart):
            return Phase.IDLE
        return Phase.HOLDING if self._observations.pose_is_stale(self._now) else None

    def _steady(self, now: float) -> float:
        """Mission time, which never runs backwards."""
        if now + self._clock_offset < self._now - 1e-6:
            self._clock_offset = self._now - now
            # A simulation that was reset has lost the goal and may have moved the robot.
            self._interrupt(self._now)
        self._now = max(self._now, now + self._clock_offset)
        return self._now

    def _next_leg(self, now: float) -> Leg | None:
        due = {pair for pair in self.scenario.enabled_pairs if self._recovery.is_due(pair, now)}
        self._leg = leg = self._dispatcher.next_leg(due, now)
        self._judged = self._resumed = False
        if leg:
            self._recovery.begin(leg)
        if leg and leg.pair and (plan := self.plan):
            for pair in self._planned_pairs():
                figures = plan.pairs.get(pair, self.scenario.pairs[pair])
                self._transfer.queue(pair, now).expect(figures.rate_bps, now)
        return leg

    def _planned_turns(self) -> list[Turn]:
        """The jobs that have first call on the radio, or none where it is not shared out."""
        on_route = self._leg is not None and self._leg.on_route
        latest = itertools.islice(reversed(self._dispatcher.recent), 2 if on_route else 0)
        turns = [Turn(leg.pair, leg.job) for leg in latest]
        if (visit := self._homing and self._homing.visit) and (on_route or visit.is_at_dock):
            return [Turn("", "pass"), *turns[1:]]
        return turns

    def _new_homing(self, saved: SavedBattery | None) -> Homing | None:
        if self.scenario.robot.battery is None:
            return None
        powers = scenario_powers(self._estimator.estimates.applied_to(self.scenario.robot))
        return Homing(self.scenario, powers, saved, self._observations, self._motion, self._travel)

    def _run_battery(self, now: float) -> None:
        if self._homing:
            sending, held = self._transfer.turn is not None, bool(self._held())
            self._unsaved |= self._homing.run(now, sending=sending, held=held)

    def _see_to_battery(self, homing: Homing, now: float) -> bool:
        """Go home if that is due, and say whether the robot is free to drive its legs."""
        if not homing.visit and homing.must_return():
            # A job that outlasts the battery must not keep the other pairs waiting for ever.
            if self._transfer.service or self._resumed:
                self._leg = None
            self._interrupt(now)
            self._judged, self._resumed = False, True
            homing.begin_visit(self._leg, self._charging)
        return homing.advance_visit(now, keep_shape=bool(self._leg and self._leg.on_route))

    def _judge(self, homing: Homing, leg: Leg, now: float) -> None:
        charging = self._charging
        verdict = homing.judge(self._recovery.target, charging if leg.may_charge else None)
        self._judged = verdict is Verdict.DRIVE
        if verdict is Verdict.CHARGE:
            homing.begin_visit(leg, charging)
        elif verdict is Verdict.SKIP:
            self._leg = None
            if leg.job != "pass":
                self._recovery.out_of_range(now)

    def _survey_lap(self, lap: int) -> list[Point]:
        start = self._observations.position or self.scenario.robot.start or (0.0, 0.0)
        pairs = self.scenario.enabled_pairs.values()
        return survey_pattern(pairs, self.scenario.radios, self._motion.space, start, lap)

    def _planned_pairs(self) -> set[str]:
        return self._dispatcher.pairs & self.scenario.enabled_pairs.keys()

    def _note_drift(self) -> None:
        scenario = self.scenario
        if scenario.mission.recovery and self.plan:
            self._estimator.note_rates(
                self._transfer.queues, scenario.pairs, scenario.mission.drift
            )
            self._estimator.note_bursts(self._transfer.queues.values())
            self._estimator.note_throughputs(self._hops.shares, scenario.mission.drift)
            self._estimator.note_travel(self._travel, scenario.robot, scenario.mission.drift)
            if self._homing:
                powers = self._homing.gauge.powers
                self._estimator.note_powers(powers, scenario.robot, scenario.mission.drift)

    def _interrupt(self, now: float) -> None:
        """Stop driving and serving. The leg starts again from the drive."""
        self._motion.halt(now)
        self._transfer.stop(now)

    def _retune(self, scenario: Scenario, now: float) -> None:
        old = self.scenario
        # Pairs are fixed for a run, though each can be changed or disabled.
        pairs = {name: scenario.pairs.get(name, pair) for name, pair in old.pairs.items()}
        fixed = {"pairs": pairs, "radios": old.radios | scenario.radios, "mission": old.mission}
        self.scenario = scenario.model_copy(update=fixed)
        self._transfer.retune(self.scenario)
        self._estimator.retune(old, self.scenario)
        for name, pair in pairs.items():
            if pair.rate_bps != old.pairs[name].rate_bps:
                self._transfer.queue(name, now).reset_rate(pair.rate_bps, now)
        travel = scenario.robot.speed, scenario.robot.stop_time
        if travel != (old.robot.speed, old.robot.stop_time):
            self._travel.reset(*travel)
        if self._leg and self._leg.pair and not pairs[self._leg.pair].enabled:
            self._interrupt(now)
            self._leg = None
        elif self._transfer.turn and not pairs[self._transfer.turn.pair].enabled:
            self._transfer.stop(now)

    def _commands(self) -> list[Command]:
        commands: list[Command] = []
        if (turn := self._transfer.turn) != self._serving:
            self._serving = turn
            commands.append(Serve(*turn) if turn else Serve(None))
        commands.extend(self._outbox)
        self._outbox.clear()
        if self._estimator.estimates is not self._reported:
            self._reported, self._unsaved = self._estimator.estimates, True
            commands.append(Report(self._reported))
        if self._unsaved:
            self._unsaved = False
            commands.append(Save())
        return commands
