"""From a problem to a plan, by the policy that the settings name."""

from dataclasses import replace

import numpy as np

from aorp_ros.arrays import Floats
from aorp_ros.errors import PlanningError
from aorp_ros.planning.aorp import alternate, golden_table
from aorp_ros.planning.evaluation import evaluate
from aorp_ros.planning.geometry import common_point, settled_inside
from aorp_ros.planning.plan import Plan, Stop
from aorp_ros.planning.positions.solve import centres
from aorp_ros.planning.problem import Problem, check_size
from aorp_ros.planning.routes import (
    RandomRoute,
    Route,
    TableRoute,
    listed_table,
    route_of,
    stops_of,
)
from aorp_ros.polling.stochastic import square_root_rule
from aorp_ros.scenario.planner_settings import PlannerSettings, Policy

POLICIES: tuple[Policy, ...] = ("best", "tour", "aorpt", "aorp")


def make_plan(problem: Problem, settings: PlannerSettings, *, warm: Plan | None = None) -> Plan:
    """A plan by `settings.policy`. Starting from `warm`, an earlier plan, is quicker."""
    plan = _Policies(problem, settings, warm).plan(settings.policy)
    if settings.max_unvisited_s and not plan.keeps(settings.max_unvisited_s):
        raise _cap_error(plan, settings.max_unvisited_s)
    return plan


def compare_policies(problem: Problem, settings: PlannerSettings) -> dict[Policy, Plan]:
    """A plan by each policy, whether or not it keeps `max_unvisited_s`."""
    policies = _Policies(problem, settings, None)
    return {policy: policies.plan(policy) for policy in POLICIES}


class _Policies:
    """The policies build on one another, so each route is found once."""

    def __init__(self, problem: Problem, settings: PlannerSettings, warm: Plan | None) -> None:
        check_size(len(problem.pairs))
        self._problem, self._settings, self._warm = problem, settings, warm
        self._routes: dict[Policy, Route] = {}
        # This also refuses overload and cut-off pairs before any search starts.
        self._bound_s = problem.lower_bound_s
        earlier = stops_of(problem, warm)[1] if warm else None
        self._meeting = common_point(problem.shapes, earlier)

    def plan(self, policy: Policy) -> Plan:
        problem, route = self._problem, self._route(policy)
        fields = {"policy": policy, "solver_gap": route.solver_gap}
        if isinstance(route, RandomRoute):
            xy = settled_inside(problem.shapes, route.xy).tolist()
            stops = [Stop(pair=p, x=x, y=y) for p, (x, y) in zip(problem.pairs, xy, strict=True)]
            fields |= {"stops": stops, "frequencies": route.frequencies.tolist()}
        else:
            route = replace(route, xy=settled_inside(problem.shapes[route.pairs], route.xy))
            fields["stops"], fields["table"] = listed_table(problem, route)
        return evaluate(problem, Plan(wait_s=0, lower_bound_s=self._bound_s, **fields))

    def _route(self, policy: Policy) -> Route:
        if policy not in self._routes:
            self._routes[policy] = self._find(policy)
        return self._routes[policy]

    def _find(self, policy: Policy) -> Route:
        problem, settings = self._problem, self._settings
        if self._meeting is not None:
            xy = np.tile(self._meeting, (len(problem.pairs), 1))
            if policy == "aorp":
                return RandomRoute(xy, square_root_rule(problem.traffic), 0.0)
            return TableRoute.through(xy, np.arange(len(xy)), 0.0)
        if policy == "aorp":
            return alternate(problem, settings, self._earlier_stops())
        if policy == "aorpt":
            return golden_table(problem, self._route("aorp"), settings.max_unvisited_s)
        from aorp_ros.planning.best import best_table
        from aorp_ros.planning.tour import shortest_tour

        if policy == "tour":
            return shortest_tour(problem, settings)
        earlier = route_of(problem, self._warm) if self._warm and self._warm.table else None
        return best_table(problem, settings, self._route("tour"), self._route("aorpt"), earlier)

    def _earlier_stops(self) -> Floats | None:
        if self._warm is None:
            return None
        pairs, xy = stops_of(self._problem, self._warm)
        start = centres(self._problem)
        start[pairs[pairs >= 0]] = xy[pairs >= 0]
        return start


def _cap_error(plan: Plan, cap_s: float) -> PlanningError:
    if plan.longest_wait_s is None:
        return PlanningError(
            "Policy aorp visits at random, so it cannot keep planner.max_unvisited_s. "
            "Use policy best, or remove the cap."
        )
    pair = max(plan.pairs, key=lambda name: plan.pairs[name].longest_wait_s or 0.0)
    other = "raise robot.speed" if plan.policy == "best" else "use policy best"
    return PlanningError(
        f"Policy {plan.policy} found no plan within planner.max_unvisited_s = {cap_s:g} s: "
        f"its closest leaves pair {pair!r} unvisited for {plan.longest_wait_s:.4g} s. "
        f"Raise the cap to {1.001 * plan.longest_wait_s:.4g} s, or {other}."
    )
