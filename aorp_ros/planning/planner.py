"""From a problem to a plan, by the policy that the settings name."""

from functools import cached_property

import numpy as np
import shapely

from aorp_ros.errors import PlanningError
from aorp_ros.planning.aorp import alternate, golden_table
from aorp_ros.planning.charging import OutOfRangeError
from aorp_ros.planning.evaluation import evaluate
from aorp_ros.planning.geometry import common_point
from aorp_ros.planning.plan import Plan
from aorp_ros.planning.positions.solve import centres
from aorp_ros.planning.problem import OverloadError, Problem, check_size
from aorp_ros.planning.resting import check_limit, power_error
from aorp_ros.planning.schedules import RandomOrder, Table, draft_plan, stops_of, table_of
from aorp_ros.queueing.stochastic import square_root_rule
from aorp_ros.scenario.sections.planner import PlannerSettings, Policy

HALTING_POLICIES: tuple[Policy, ...] = ("best", "tour", "aorpt", "aorp")


def make_plan(problem: Problem, settings: PlannerSettings, *, warm: Plan | None = None) -> Plan:
    """A plan by `settings.policy`. Starting from `warm`, an earlier plan, is quicker."""
    plan = _Policies(problem, settings, warm).plan(settings.policy)
    if settings.max_power_w and not plan.draws_at_most(settings.max_power_w):
        raise power_error(plan, settings.max_power_w)
    if settings.max_unvisited_s and not plan.keeps(settings.max_unvisited_s):
        raise _cap_error(plan, settings.max_unvisited_s, settings.max_power_w)
    return plan


def compare_policies(problem: Problem, settings: PlannerSettings) -> dict[Policy, Plan]:
    """A plan by each policy, whether or not it keeps `max_unvisited_s` and `max_power_w`.

    `route` takes part where rates are stepped, data can be carried, the robot has a battery, or the
    settings name it. Other policies than the settings' are left out if they cannot serve the pairs.
    """
    policies = _Policies(problem, settings, None)
    plans: dict[Policy, Plan] = {}
    if problem.is_stepped or problem.storage_bits or problem.battery or settings.policy == "route":
        plans["route"] = policies.plan("route")
    if settings.policy != "route" or policies.halting_best:
        for policy in HALTING_POLICIES:
            try:
                plans[policy] = policies.plan(policy)
            except OverloadError:
                if policy in ("best", settings.policy):
                    raise
    return plans


class _Policies:
    """The policies build on one another, so each schedule is found once.

    The searches are imported late, so that the paper's policies do not wait for the compiler.
    """

    def __init__(self, problem: Problem, settings: PlannerSettings, warm: Plan | None) -> None:
        check_size(len(problem.pairs))
        check_limit(problem, settings.max_power_w)
        self._given, self._settings, self._warm = problem, settings, warm
        self._plans: dict[Policy, Plan] = {}

    @cached_property
    def _problem(self) -> Problem:
        """The problem of the halting policies, which have one rate for each pair."""
        problem = self._given
        if (far := np.flatnonzero(shapely.is_empty(problem.shapes))).size:
            raise PlanningError(
                f"No one place reaches both radios of pair {problem.pairs[far[0]]!r}, so its data "
                f"must be carried, which policy {self._settings.policy} cannot do. "
                "Use policy route."
            )
        if problem.is_stepped:
            from aorp_ros.planning.levels import at_levels

            return at_levels(problem, self._settings)
        # This refuses overload and cut-off pairs before any search starts.
        _ = problem.lower_bound_s
        return problem

    @cached_property
    def halting_best(self) -> Plan | None:
        """The plan of policy best, unless a pair must be carried or halting cannot keep up."""
        try:
            return None if shapely.is_empty(self._given.shapes).any() else self.plan("best")
        except (OverloadError, OutOfRangeError):
            return None

    def plan(self, policy: Policy) -> Plan:
        if policy == "route":
            from aorp_ros.planning.route.policy import best_route

            warm = self._warm
            is_warm = warm is not None and warm.policy == "route" and bool(warm.period_s)
            halting, most_w = None if is_warm else self.halting_best, self._settings.max_power_w
            if halting and most_w and not halting.draws_at_most(most_w):
                halting = None
            return best_route(self._given, self._settings, halting, warm if is_warm else None)
        if policy not in self._plans:
            self._plans[policy] = self._halting(policy)
        return self._plans[policy]

    def _halting(self, policy: Policy) -> Plan:
        problem, settings, fitting = self._problem, self._settings, None
        if problem.battery or settings.max_power_w:
            from aorp_ros.planning.fitting import Fitting

            fitting = Fitting(self._given, problem, settings, is_warm=self._warm is not None)
        standing = self._standing(policy)
        schedule = standing or getattr(self, policy)
        if fitting is None:
            return evaluate(self._given, draft_plan(problem, policy, schedule))
        schedules = [schedule]
        if policy == "best" and standing is None:
            schedules += [*filter(None, [self._earlier]), self.aorpt, self.tour]
        return fitting.plan(policy, schedules)

    @cached_property
    def aorp(self) -> RandomOrder:
        start = centres(self._problem)
        if self._warm and self._settings.policy not in ("best", "route"):
            pairs, xy = stops_of(self._problem, self._warm)
            start[pairs[pairs >= 0]] = xy[pairs >= 0]
        return alternate(self._problem, self._settings, start)

    @cached_property
    def aorpt(self) -> Table:
        return golden_table(self._problem, self.aorp, self._settings.max_unvisited_s)

    @cached_property
    def tour(self) -> Table:
        from aorp_ros.planning.tour import shortest_tour

        return shortest_tour(self._problem, self._settings)

    @cached_property
    def best(self) -> Table:
        from aorp_ros.planning.best import best_table

        return best_table(self._problem, self._settings, self.tour, self.aorpt, self._earlier)

    @cached_property
    def _earlier(self) -> Table | None:
        from aorp_ros.planning.best import adapted

        if self._warm is None or self._warm.table is None:
            return None
        return adapted(self._problem, table_of(self._problem, self._warm), self.tour)

    def _standing(self, policy: Policy) -> RandomOrder | Table | None:
        """Where all the regions meet, no policy can beat staying there (Theorem 1)."""
        problem = self._problem
        earlier = stops_of(problem, self._warm)[1] if self._warm else None
        if (point := common_point(problem.shapes, earlier)) is None:
            return None
        xy = np.tile(point, (len(problem.pairs), 1))
        if policy == "aorp":
            return RandomOrder(xy, square_root_rule(problem.traffic), 0.0)
        return Table.through(xy, np.arange(len(xy)), 0.0)


def _cap_error(plan: Plan, cap_s: float, most_w: float | None) -> PlanningError:
    if plan.longest_wait_s is None:
        return PlanningError(
            "Policy aorp visits at random, so it cannot keep planner.max_unvisited_s. "
            "Use policy best, or remove the cap."
        )
    pair = max(plan.pairs, key=lambda name: plan.pairs[name].longest_wait_s or 0.0)
    other = "raise robot.speed" if plan.policy in ("best", "route") else "use policy best"
    if most_w and plan.power_w > 0.95 * most_w:
        other = "raise planner.max_power_w"
    elif plan.charging and plan.policy in ("best", "route"):
        other += ", or shorten the time on the dock"
    return PlanningError(
        f"Policy {plan.policy} found no plan within planner.max_unvisited_s = {cap_s:g} s: "
        f"its closest leaves pair {pair!r} unvisited for {plan.longest_wait_s:.4g} s. "
        f"Raise the cap to {1.001 * plan.longest_wait_s:.4g} s, or {other}."
    )
