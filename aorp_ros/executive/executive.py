"""The state machine that the simulator and the executive node both run."""

import itertools
import math
from collections.abc import Iterator

from aorp_ros.arrays import Point
from aorp_ros.executive import events
from aorp_ros.executive.airtime import Turn
from aorp_ros.executive.commands import Command, Report, Save, Serve
from aorp_ros.executive.dispatch import SurveyDispatch
from aorp_ros.executive.dispatcher import Dispatcher
from aorp_ros.executive.estimates import Estimates, scenario_powers, with_enabled
from aorp_ros.executive.estimator import Estimator
from aorp_ros.executive.goals import Goals
from aorp_ros.executive.homing import Homing
from aorp_ros.executive.hops import Hops
from aorp_ros.executive.itinerary import Itinerary
from aorp_ros.executive.leg_runner import LegRunner
from aorp_ros.executive.link_recovery import LinkRecovery
from aorp_ros.executive.motion import Motion
from aorp_ros.executive.observations import Observations
from aorp_ros.executive.obstacles import Obstacles
from aorp_ros.executive.saved_state import SavedBattery, SavedState, fresh_state
from aorp_ros.executive.status import Phase, Status, pair_statuses, problems_of
from aorp_ros.executive.survey_pattern import needs_survey, survey_pattern
from aorp_ros.executive.traffic import Sample
from aorp_ros.executive.transfer import Transfer
from aorp_ros.executive.travel import TravelModel
from aorp_ros.maps.free_space import FreeSpace
from aorp_ros.planning.plan import Plan
from aorp_ros.scenario.schema import Scenario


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
            Obstacles(scenario.robot.radius, scenario.navigation.keep_away_s),
            tolerance_m=scenario.robot.arrival_tolerance,
            keep_outs=bool(scenario.workspace.keep_out),
            dock=scenario.robot.dock if scenario.robot.battery else None,
        )
        self._hops = Hops(self._observations, state.experience.throughput_shares)
        self._transfer = Transfer(scenario, self._observations, self._hops, state.carried_bits)
        self._recovery = LinkRecovery(scenario.mission, self._estimator, self._outbox)
        self._homing = self._new_homing(state.battery)
        self._survey = SurveyDispatch(self._survey_lap) if needs_survey(scenario) else None
        round_s = scenario.mission.shared_round_s
        self._dispatcher = Dispatcher(
            state.plan, state.row, self._survey, shared_round_s=round_s, seed=seed
        )
        runner = LegRunner(self._observations, self._motion, self._transfer, self._recovery)
        self._itinerary = Itinerary(self._dispatcher, runner, self._homing)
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
        return self._held() or self._itinerary.phase

    @property
    def wakeup(self) -> float:
        """The next time, in seconds, at which something is due even if no event comes."""
        times = [self._motion.wakeup(self._now)]
        if self._homing:
            times.append(self._homing.wakeup(self._now))
        if not self._held():
            times.append(self._itinerary.wakeup(self.scenario.enabled_pairs, self._now))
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
                if event.obstacle and math.isfinite(sum(event.obstacle)):
                    self._motion.obstacles.add(event.obstacle, now)
            case events.NavigatorSeen():
                self._motion.goals.see_navigator(event, now)
            case events.SpotFound():
                self._recovery.see_answer(event)
            case events.PlanOffered(plan):
                self._dispatcher.offered, self._unsaved = plan, True
            case events.Run():
                self._started = not self.scenario.mission.autostart
                self._pause, self._unsaved = "", True
                self._motion.obstacles.clear()
                if self._homing:
                    self._homing.release(now)
            case events.Pause(reason):
                self._pause, self._unsaved = reason or "paused", True
                self._itinerary.interrupt(now)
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
            self._itinerary.interrupt(now)
        elif self._itinerary.advance(self.scenario.enabled_pairs, now):
            self._unsaved = True
            self._note_drift()
        return self._commands()

    def status(self) -> Status:
        """What to tell the operator."""
        now = max(self._now, 0.0)
        parts = self._observations, self._motion.goals, self._transfer, self._recovery
        problems = problems_of(self.plan, *parts, now)
        if obstacles := self._motion.obstacles.trouble(now):
            problems["obstacle"] = obstacles
        if self._pause:
            problems["mission"] = self._pause
        if self._survey and self._survey.next_lap_at == math.inf and not self.plan:
            problems["plan"] = "the survey drive gave no plan; see the predictor's diagnostics"
        if homing := self._homing:
            problems |= homing.problems(now, held=bool(self._held()))
        pairs, battery = pair_statuses(self._transfer, now), homing.saved() if homing else None
        return Status(self.phase, self._itinerary.pair, pairs, problems, battery)

    def saved_state(self) -> SavedState:
        """What a restart needs. A leg that is under way is driven again after it."""
        row = self._dispatcher.row(under_way=self._itinerary.leg is not None)
        progress = {"plan": self._dispatcher.offered or self.plan, "row": row}
        operator = {"started": self._started, "paused": bool(self._pause)}
        carried = self._transfer.carried_bits(self._now)
        learnt = {"experience": self._estimator.estimates, "carried_bits": carried}
        battery = {"battery": self._homing.saved() if self._homing else None}
        return self._state.model_copy(update=progress | operator | learnt | battery)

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
            self._itinerary.interrupt(self._now)
        self._now = max(self._now, now + self._clock_offset)
        return self._now

    def _new_homing(self, saved: SavedBattery | None) -> Homing | None:
        if self.scenario.robot.battery is None:
            return None
        powers = scenario_powers(self._estimator.estimates.applied_to(self.scenario.robot))
        return Homing(self.scenario, powers, saved, self._observations, self._motion, self._travel)

    def _run_battery(self, now: float) -> None:
        if self._homing:
            sending, held = self._transfer.turn is not None, bool(self._held())
            self._unsaved |= self._homing.run(now, sending=sending, held=held)

    def _survey_lap(self, lap: int) -> list[Point]:
        start = self._observations.position or self.scenario.robot.start or (0.0, 0.0)
        pairs = self.scenario.enabled_pairs.values()
        return survey_pattern(pairs, self.scenario.radios, self._motion.space, start, lap)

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
        if (leg := self._itinerary.leg) and leg.pair and not pairs[leg.pair].enabled:
            self._itinerary.interrupt(now)
            self._itinerary.leg = None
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
