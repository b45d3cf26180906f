"""The mission without ROS: the executive and the world, stepped from event to event."""

import logging
import math
from dataclasses import dataclass

import numpy as np

from aorp_ros import progress
from aorp_ros.arrays import Point
from aorp_ros.errors import AorpError, PlanningError, ScenarioError
from aorp_ros.executive import commands, events
from aorp_ros.executive.estimates import Estimates
from aorp_ros.executive.executive import Executive
from aorp_ros.executive.link_recovery import OUT_OF_RANGE
from aorp_ros.executive.replanner import Replanner, Urgency
from aorp_ros.executive.spot_search import find_spot
from aorp_ros.executive.status import Phase
from aorp_ros.maps.free_space import FreeSpace
from aorp_ros.maps.path import Path
from aorp_ros.pipeline import Site
from aorp_ros.planning.plan import Plan
from aorp_ros.scenario.schema import Scenario
from aorp_ros.scenario.sections.simulator import SimulatorSettings
from aorp_ros.sim.history import History, QueueHistory
from aorp_ros.sim.predictor import Predictor
from aorp_ros.sim.radios import Truth, truth_of
from aorp_ros.sim.sensors import Sensors
from aorp_ros.sim.summary import Summary
from aorp_ros.sim.trace import Trace
from aorp_ros.sim.world import World

log = logging.getLogger(__name__)

MOST_HOURS = 10_000.0
WARM_UP_SHARE = 0.2
PROGRESS_STEPS = 20
READING_PERIOD_S = 1.0


@dataclass(frozen=True)
class Outcome:
    """`steady_wait_s` leaves out the first fifth, in which the queues fill from empty."""

    summary: Summary
    steady_wait_s: float
    queue_history: QueueHistory
    problems: dict[str, str]


def simulate(
    site: Site, plan: Plan | None, *, hours: float, seed: int = 0, trace: Trace | None = None
) -> Outcome:
    """Links follow the true channels or else the fitted mean. With no plan, survey first."""
    scenario = site.scenario
    start, truth = start_point(scenario, site.space, plan), truth_of(scenario, site.channels)
    world = World(scenario, site.space, truth, start, hours=hours, seed=seed, trace=trace)
    outcome = Simulation(scenario, world, plan, Predictor(site), seed).run(hours)
    _warn_of_battery(outcome)
    return outcome


def replay(
    scenario: Scenario,
    plan: Plan,
    space: FreeSpace,
    *,
    hours: float,
    seed: int = 0,
    truth: Truth | None = None,
    trace: Trace | None = None,
    charge_wh: float | None = None,
) -> Outcome:
    """The plan in ideal conditions with no caps. Without a `truth` there is a link everywhere.

    A battery begins with `charge_wh`, or else full.
    """
    ideal = scenario.mission.model_copy(update={"recovery": False, "max_visit_s": math.inf})
    share = 1.0 if charge_wh is None else min(charge_wh / (scenario.robot.battery_wh or 1.0), 1.0)
    simulator = SimulatorSettings(start_charge=share)
    scenario = scenario.model_copy(update={"mission": ideal, "simulator": simulator})
    world = World(scenario, space, truth, plan.stops[0].point, trace=trace)
    return Simulation(scenario, world, plan, None, seed).run(hours)


def _warn_of_battery(outcome: Outcome) -> None:
    """Say if the battery ran flat, or left a pair out of range."""
    if outcome.summary.battery and outcome.summary.battery.lowest_charge_wh <= 0:
        log.warning("the battery ran flat, which stopped the robot and its radio")
        return
    for subject, sentence in outcome.problems.items():
        if OUT_OF_RANGE in sentence:
            log.warning("%s %s", subject, sentence)


def check_hours(hours: float) -> None:
    """Refuse a length of simulation, in hours, that is not positive or is absurd."""
    if not 0 < hours <= MOST_HOURS:
        raise ScenarioError(f"hours is {hours}; give more than 0 and at most {MOST_HOURS:g}.")


def start_point(scenario: Scenario, space: FreeSpace, plan: Plan | None = None) -> Point:
    """`robot.start`, or else the plan's first stop, or else a free place near the radios."""
    if scenario.robot.start:
        return scenario.robot.start
    if plan:
        return plan.stops[0].point
    places = np.reshape([radio.position for radio in scenario.radios.values()], (-1, 2))
    places = np.vstack([(places[:, None] + places).reshape(-1, 2) / 2, [[0.0, 0.0]]])
    places = places[space.contains(places)]
    if not len(places):
        raise ScenarioError(f"{scenario.source}: no free place to start from. Set robot.start.")
    x, y = places[np.argmin(np.linalg.norm(places - places.mean(axis=0), axis=1))]
    return float(x), float(y)


class Simulation:
    """Steps `world` and the executive together. With no `predictor` the plan never changes."""

    def __init__(
        self,
        scenario: Scenario,
        world: World,
        plan: Plan | None,
        predictor: Predictor | None,
        seed: int,
    ) -> None:
        self.world = world
        # Nobody is there to call the start service.
        mission = scenario.mission.model_copy(update={"autostart": True})
        self._scenario = scenario.model_copy(update={"mission": mission})
        self.executive = Executive(self._scenario, world.space, seed=seed)
        self._first_plan, self._predictor = plan, predictor
        self._replanner = Replanner(scenario, plan, Estimates(), planned_at=0.0)
        self._learning = predictor is not None and (mission.recovery or plan is None)
        self._history = History(tuple(world.queues))
        self._goal: tuple[int, Path] | None = None
        self._sensors = Sensors(world, {name: pair.radios for name, pair in scenario.pairs.items()})
        self._thresholds_dbm = {
            radio: scenario.threshold_dbm(radio) for radio in world.radios.names
        }
        self._last_stop = world.position
        self._legs_heard: set[tuple[Point, Point]] = set()
        if plan:
            self._tell(events.PlanOffered(plan))

    def run(self, hours: float) -> Outcome:
        """Simulate that many more hours, and sum up the mission."""
        check_hours(hours)
        start_s, warm = self.world.time, (0.0, 0.0)
        for step in progress.track("Simulating", range(1, PROGRESS_STEPS + 1)):
            self.run_until(start_s + 3600 * hours * step / PROGRESS_STEPS)
            if step == round(WARM_UP_SHARE * PROGRESS_STEPS):
                warm = self.world.totals()
        if not (plan := self._first_plan):
            cause = self._predictor and self._predictor.trouble
            raise PlanningError(f"The survey drive gave no plan. {cause or 'Give it more hours.'}")
        waited, arrived = np.subtract(self.world.totals(), warm)
        return Outcome(
            summary=self.world.summary(plan.wait_s),
            steady_wait_s=float(waited / arrived),
            queue_history=self._history.queues(),
            problems=self.executive.status().problems,
        )

    def run_until(self, end_s: float) -> None:
        """Simulate up to `end_s` seconds of the world's time."""
        world = self.world
        while True:
            self._settle()
            self._history.record(world)
            if world.time >= end_s:
                return
            until = min(world.next_event_time(), self.executive.wakeup, end_s)
            if not world.steady and self.executive.phase is Phase.SERVING:
                until = min(until, world.time + READING_PERIOD_S)
            world.advance(until)

    def _settle(self) -> None:
        """Let the executive see the world and act, until it has nothing more to do just now."""
        if self._goal and self.world.path is None:
            (goal_id, path), self._goal = self._goal, None
            self._hear_along(path)
            self._tell(events.GoalEnded(goal_id, events.GoalResult.ARRIVED))
        self._tell(events.PoseSeen(self.world.position))
        plan = self.executive.plan or self._first_plan
        if self.world.steady and not (self.world.battery or (plan and plan.policy == "route")):
            self._tell(*self._sensors.between_events())
        else:
            self._tell(*self._sensors.in_detail(self._thresholds_dbm))
        while self._act() or self._replan():
            pass

    def _act(self) -> bool:
        """Carry out one tick's commands. True if the executive was told something in return."""
        world, answered = self.world, False
        for command in self.executive.tick(world.time):
            match command:
                case commands.Serve(pair, job):
                    world.serve(pair, job)
                    if pair and self.executive.phase is Phase.SERVING:
                        self._tell(*self._sensors.at_stop(pair))
                        answered = True
                case commands.Navigate(goal_id, path):
                    if self._goal and world.radios.heard_on_the_move:
                        self._hear_along(self._goal[1])
                    world.drive(path)
                    self._goal = goal_id, path
                case commands.Cancel(goal_id):
                    world.halt()
                    self._goal, answered = None, True
                    self._tell(events.GoalEnded(goal_id, events.GoalResult.REFUSED))
                case commands.FindSpot() if self._predictor:
                    spot = find_spot(command, self._predictor.channels, world.space)
                    self._tell(events.SpotFound(command.request_id, spot))
                    answered = True
                case commands.Report(estimates):
                    self._replanner.see_estimates(estimates)
        return answered

    def _replan(self) -> bool:
        predictor, replanner, now = self._predictor, self._replanner, self.world.time
        wanted = self._learning and replanner.is_due(now)
        if not (predictor and wanted) or self.executive.phase is Phase.SURVEYING:
            return False
        # A route is revised on the channels themselves, so its regions need not be kept current.
        is_route = replanner.plan is not None and replanner.plan.policy == "route"
        revise, regions = replanner.begin(now), predictor.regions(only_missing=is_route)
        try:
            inputs = regions, self.world.space, predictor.channels
            plan = None if replanner.awaits_survey(regions) else revise(*inputs)
        except AorpError as error:
            predictor.trouble, plan = str(error), None
            log.warning("the plan was not revised at %.0f s: %s", now, error)
        if plan:
            replanner.plan, self._first_plan = plan, self._first_plan or plan
            self._learning = self._scenario.mission.recovery
            self._tell(events.PlanOffered(plan))
        return plan is not None

    def _hear_along(self, path: Path) -> None:
        """The channels do not change, so a leg that is driven again teaches nothing."""
        leg = min(self._last_stop, path.end), max(self._last_stop, path.end)
        self._last_stop = path.end
        if not (self._predictor and self._learning) or leg in self._legs_heard:
            return
        self._legs_heard.add(leg)
        metres = np.arange(path.length, -1e-9, -READING_PERIOD_S * self.world.speed)
        radios = self.world.radios
        points = path.points_at(metres if radios.heard_on_the_move else metres[:1])
        for radio, (xy, levels) in radios.heard_along(points).items():
            self._predictor.hear(radio, xy, levels)
            self._replanner.ask(Urgency.NEWS)

    def _tell(self, *news: events.Event) -> None:
        for event in news:
            self.executive.handle(event, self.world.time)
