"""What a lower mean power costs in wait: one plan's order, with more and more rest."""

from collections.abc import Iterator

from aorp_ros.errors import PlanningError
from aorp_ros.planning.energy import fitted
from aorp_ros.planning.plan import UNSERVED_S, Plan
from aorp_ros.planning.problem import Problem
from aorp_ros.planning.resting import least_power_w, with_rests
from aorp_ros.scenario.sections.planner import PlannerSettings

# The points, as shares of the power that driving takes without a limit. A route's are costlier.
TABLE_SHARES = (0.9, 0.8, 0.65, 0.5, 0.4, 0.3)
ROUTE_SHARES = (0.8, 0.6, 0.4)
ROUTE_BUDGET_SHARE = 0.5
# If driving takes less than this share of the power, there is nothing to trade.
WORTH_TRADING = 0.02
DISTINCT = 0.999
UNLIMITED_W = 1e12


def trade_off(problem: Problem, settings: PlannerSettings, plan: Plan) -> list[Plan]:
    """`plan`, and plans made from it for other limits on power, from the least power up.

    Each keeps the cap, and waits less than those before it. A full search may find better ones.
    """
    least_w, cap_s = least_power_w(problem), settings.max_unvisited_s
    if not plan.period_s or not problem.power.moving_w(problem.speed):
        return []
    free = (_within(problem, settings, plan, None) if settings.max_power_w else None) or plan
    if free.power_w - least_w < WORTH_TRADING * free.power_w:
        return []
    found = [each for each in _thriftier(problem, settings, free) if not cap_s or each.keeps(cap_s)]
    curve: list[Plan] = []
    for each in sorted([plan, free, *found], key=lambda each: each.power_w):
        if not curve or each.wait_s < DISTINCT * curve[-1].wait_s:
            curve.append(each)
    return curve if len(curve) > 1 else []


def _thriftier(problem: Problem, settings: PlannerSettings, plan: Plan) -> Iterator[Plan]:
    least_w = least_power_w(problem)
    driving_w = plan.power_w - least_w
    for share in ROUTE_SHARES if plan.policy == "route" else TABLE_SHARES:
        if (rested := _within(problem, settings, plan, least_w + share * driving_w)) is None:
            return
        yield (plan := rested)


def _within(
    problem: Problem, settings: PlannerSettings, plan: Plan, most_w: float | None
) -> Plan | None:
    """A plan like `plan` that draws about `most_w`."""
    if plan.policy != "route":
        rested = with_rests(problem, plan, most_w or UNLIMITED_W, settings.max_unvisited_s)
        return rested and fitted(problem, rested, settings.model_copy(update={"max_power_w": None}))
    from aorp_ros.planning.route.policy import best_route, default_budget_s

    seconds = ROUTE_BUDGET_SHARE * (settings.time_budget_s or default_budget_s(len(problem.pairs)))
    changed = settings.model_copy(update={"max_power_w": most_w, "time_budget_s": seconds})
    try:
        route = best_route(problem, changed, None, plan)
    except PlanningError:
        return None
    return route if route.wait_s < UNSERVED_S else None
