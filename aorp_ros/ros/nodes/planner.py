"""The planner node: regions and the robot's experience in, a latched plan out."""

import math
import time
from typing import TYPE_CHECKING

from shapely import Geometry
from std_srvs.srv import Trigger

import aorp_ros.msg as msg
from aorp_ros.arrays import Floats
from aorp_ros.executive.replanner import Replanner, Urgency, quick_plan
from aorp_ros.executive.replanning import corrected_problem
from aorp_ros.executive.saved_state import fresh_state
from aorp_ros.planning.plan import Plan
from aorp_ros.regions.region import Region
from aorp_ros.ros import topics
from aorp_ros.ros.common.channel_model import ChannelModel
from aorp_ros.ros.common.files import PLANNER_STATE
from aorp_ros.ros.common.map_subscriber import MapSubscriber
from aorp_ros.ros.common.node import ScenarioNode
from aorp_ros.ros.common.running import run
from aorp_ros.ros.common.storage import StateFile
from aorp_ros.ros.common.worker import Worker
from aorp_ros.ros.conversions.basic import check_frame
from aorp_ros.ros.conversions.markers import plan_legs, plan_markers
from aorp_ros.ros.conversions.messages import plan_message, read_estimates, read_shapes
from aorp_ros.ros.simulator.clock_hold import ClockHold

if TYPE_CHECKING:
    from aorp_ros.planning.route.figures import Piece

# Real seconds after which a first plan counts as slow.
SLOW_S = 3.0
SLOW = (
    "Making the first plan. After an install this includes compiling the search, which can take a "
    "minute. A robot starts on the paper's quicker policy meanwhile"
)

# A plan with its paths, and for a route what flows on them.
_Drawn = tuple[Plan, list[Floats], list["Piece"]]


class PlannerNode(ScenarioNode):
    """What the operator asks for is always published; the rest only if the plan gains by it."""

    rest_s = 0.05

    def __init__(self) -> None:
        super().__init__("aorp_planner")

    def activate(self) -> None:
        """Take up the saved plan, and listen for regions and estimates."""
        self._map = MapSubscriber(self, self._on_map)
        self._worker = Worker(self, "No new plan was made, so the last one stays")
        self._hold = ClockHold(self, topics.PLANNER_PACE)
        self._file = StateFile(self, PLANNER_STATE)
        self._state = self._file.read() or fresh_state(self.scenario)
        plan, estimates = self._state.plan, self._state.experience
        self._replanner = Replanner(self.scenario, plan, estimates, planned_at=-math.inf)
        self._shapes: dict[str, Geometry] = {}
        self._basis: str | None = None
        self._has_published = self._has_new_map = False
        self._model: ChannelModel | None = None
        self._quick: _Drawn | None = None
        self._slow_from = math.inf
        self._plan_publisher = self.advertise(topics.PLAN)
        self._marker_publisher = self.advertise(topics.PLAN_MARKERS)
        self.listen(topics.REGIONS, self._on_regions)
        self.listen(topics.EXPERIENCE, lambda m: self._replanner.see_estimates(read_estimates(m)))
        self.offer(topics.REPLAN, self._on_replan)

    def step(self) -> None:
        """Start a solve when one is due and its inputs are there."""
        if self.scenario.planner.policy == "route" or self.scenario.has_rate_steps:
            # Rates differ inside a region, so the channels themselves are needed.
            self._model = self._model or ChannelModel(self, self._worker)
        if not self._worker.busy:
            self.diagnostics.clear("planning")
        if missing := self._missing():
            self.diagnostics.warn("waiting", missing, log=False)
        else:
            self.diagnostics.clear("waiting")
            if self._worker.busy:
                self._while_planning()
            elif self._replanner.is_due(self.now()):
                self._start()
        if self._model:
            self._model.step()
        self._hold.show(thinking=self._worker.busy)

    def retune(self) -> None:
        """Pass changed parameters on to the replanner."""
        if self.active:
            self._replanner.retune(self.scenario)

    def deactivate(self) -> None:
        """Drop any solve that is under way."""
        self._worker.close()
        self._map.close()

    def _start(self) -> None:
        scenario, shapes, space = self.scenario, self._shapes, self._map.space
        estimates, current = self._replanner.estimates, self._replanner.plan
        now, revise = self.now(), self._replanner.begin(self.now())
        self._hold.begin(now)
        channels = self._model.update() if self._model else lambda: None
        # After a restart the saved plan is published again even if it is still the best.
        unpublished = None if self._has_published else current
        self._slow_from = math.inf if self._has_published else time.monotonic() + SLOW_S
        # A simulation has no robot that stands idle meanwhile.
        wants_quick = current is None and not scenario.use_sim_time

        def work() -> _Drawn | None:
            regions = {pair: Region.from_shape(shape) for pair, shape in shapes.items()}
            inputs = regions, space, channels()
            if wants_quick and (quick := quick_plan(scenario, *inputs, estimates)):
                self._quick = quick, plan_legs(quick, space, scenario.robot.dock), []
            plan = revise(*inputs) or unpublished
            if plan is None:
                return None
            pieces = []
            if plan.policy == "route":
                from aorp_ros.planning.route.figures import route_pieces  # loads the compiler

                pieces = route_pieces(corrected_problem(scenario, *inputs, estimates), plan)
            return plan, plan_legs(plan, space, scenario.robot.dock), pieces

        def timed_work() -> _Drawn | None:
            began = time.thread_time()
            revised = work()
            took = f"Planning at {now:.0f} s took {time.thread_time() - began:.2f} CPU seconds"
            self.get_logger().info(f"{took}." if revised else f"{took}, and the plan stays.")
            return revised

        self._worker.start(timed_work, self._adopt)

    def _while_planning(self) -> None:
        if time.monotonic() < self._slow_from:
            return
        if self._quick:
            self._publish(*self._quick)
            self._quick = None
        self.diagnostics.warn("planning", SLOW)

    def _missing(self) -> str | None:
        if not self._map.known:
            return "Waiting for the map"
        if self._basis is None:
            return "Waiting for regions from the predictor"
        if self._model and (self._model.readings.prior is None or self._model.readings.is_behind):
            return "Waiting for the readings from the ingestion node"
        if self._replanner.awaits_survey(self._shapes):
            return "Waiting until the survey drive has found every pair's region"
        return None

    def _on_map(self) -> None:
        self._has_new_map = True
        self._replanner.ask(Urgency.NOW)

    def _on_regions(self, message: msg.RelayRegions) -> None:
        check_frame(message.header, self.scenario.workspace.frame)
        old, self._shapes = self._shapes, read_shapes(message, self.scenario)
        retuned, self._basis = self._basis not in (None, message.basis), message.basis
        # Regions that differ only by more readings are routine news, as in `aorp simulate`.
        is_routine = old.keys() == self._shapes.keys() and not self._has_new_map
        self._has_new_map = False
        urgency = Urgency.NEWS if is_routine else Urgency.NOW
        self._replanner.ask(Urgency.FORCED if retuned else urgency)

    def _on_replan(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if not (missing := self._missing()):
            self._replanner.ask(Urgency.FORCED)
        response.success = not missing
        response.message = missing or f"Planning. The result will be on {topics.PLAN.name}."
        return response

    def _adopt(self, revised: _Drawn | None) -> None:
        self._quick, self._slow_from = None, math.inf
        if revised is not None:
            self._replanner.plan, self._has_published = revised[0], True
            learnt = {"plan": revised[0], "experience": self._replanner.estimates}
            self._file.write(self._state.model_copy(update=learnt))
            self._publish(*revised)

    def _publish(self, plan: Plan, legs: list[Floats], pieces: list["Piece"]) -> None:
        self._plan_publisher.publish(plan_message(self.header(), plan))
        pairs, dock = self.scenario.pairs, self.scenario.robot.dock
        markers = plan_markers(self.header(), plan, legs, pieces, pairs, dock=dock)
        self._marker_publisher.publish(markers)
        bound = f", lower bound {plan.lower_bound_s:.1f} s" if plan.lower_bound_s else ""
        self.get_logger().info(
            f"Policy {plan.policy}: {len(plan.stops)} stops, mean wait {plan.wait_s:.1f} s{bound}"
        )


def main() -> None:
    """Run the `planner` program."""
    run(PlannerNode)


if __name__ == "__main__":
    main()
