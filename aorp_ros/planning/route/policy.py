"""Policy `route`: from a problem to the best route found, or to the reason that there is none."""

from dataclasses import replace

import numpy as np

from aorp_ros import progress
from aorp_ros.planning.plan import UNSERVED_S, Plan
from aorp_ros.planning.problem import Problem, overload_error
from aorp_ros.planning.route.anchors import Anchors, find_anchors
from aorp_ros.planning.route.annealer import Aim
from aorp_ros.planning.route.docks import charged_lap, joined, with_charges
from aorp_ros.planning.route.fluid.layout import Records
from aorp_ros.planning.route.grouping import ungrouped
from aorp_ros.planning.route.lap import Lap
from aorp_ros.planning.route.model import RouteModel, plan_of, rows_of
from aorp_ros.planning.route.refusal import refusal
from aorp_ros.planning.route.rests import rested
from aorp_ros.planning.route.search import search
from aorp_ros.planning.route.starts import first_routes, repaired
from aorp_ros.planning.search.annealer import Effort
from aorp_ros.scenario.sections.planner import PlannerSettings

TASK = "Searching routes"
# The default CPU seconds of the search, for some numbers of pairs.
BUDGETS_S = {1: 0.2, 3: 2.0, 6: 7.0, 12: 12.0, 30: 18.0, 100: 60.0}
WARM_SHARE, WARM_HEAT = 0.12, 0.3
# Routes are also played with this much more traffic, as far as FULL_LOAD of the airtime allows.
# That wait has a small share of the cost, which buys slack for a little nominal wait.
STRESS, FULL_LOAD, STRESS_WEIGHT = 1.4, 0.85, 0.015
# A route is fragile if this much more traffic lengthens its wait by more than this factor. Then it
# is searched again, with part of the budget and more weight on that traffic.
TEST_TRAFFIC, FRAGILE = 1.2, 1.4
WARY_SHARE, WARY_WEIGHT = 0.4, 0.5
# To the search, circling between charges is as good as staying put. Staying counts with this share.
STILL_SHARE = 0.97


def default_budget_s(pairs: int) -> float:
    """The CPU seconds that the search gets for this many pairs."""
    return float(np.interp(pairs, list(BUDGETS_S), list(BUDGETS_S.values())))


def best_route(
    problem: Problem, settings: PlannerSettings, halting: Plan | None, warm: Plan | None
) -> Plan:
    """A route that waits no longer than the `halting` plan does when it is driven as a route.

    From a `warm` plan the search is short and stays near it.
    """
    model = RouteModel(problem)
    anchors = find_anchors(model)
    model = _with_a_place_for_all(model, anchors)
    least_load = float(problem.rates_bps @ np.minimum(anchors.relaying, anchors.carrying))
    if least_load >= 1:
        raise overload_error(problem, 1 / least_load, "at the fastest places")
    kept = [rows_of(problem, halting)] if halting else []
    most_w = settings.max_power_w
    laps = [rested(model, charged_lap(model, rows), most_w) for rows in kept]
    if not any(lap.stands and lap.keeps_up for lap in laps):
        if warm:
            starts = _warm_starts(model, repaired(model, anchors, warm), most_w)
            if problem.battery and (earlier := Lap(model, starts[0])).is_still:
                laps.append(earlier)
        else:
            starts = [lap.rows for lap in laps] + _cold_starts(model, anchors, settings)
        seconds = settings.time_budget_s or default_budget_s(len(problem.pairs))
        stress = float(np.clip(FULL_LOAD / least_load, 1, STRESS))
        aim = Aim(anchors.xy, settings.max_unvisited_s, stress, STRESS_WEIGHT, most_w)
        effort = Effort(
            TASK, seconds * (WARM_SHARE if warm else 1), np.random.default_rng(settings.seed)
        )
        laps.append(_route_with_slack(model, aim, effort, starts, WARM_HEAT if warm else 1.0))
        progress.report(TASK, 1.0)

    def merit(lap: Lap) -> tuple[bool, bool, float, float]:
        excess = lap.queues["unvisited"].max() - (settings.max_unvisited_s or UNSERVED_S)
        too_much = lap.power_w > (most_w or np.inf)
        wait_s = lap.wait_s * (STILL_SHARE if lap.is_still else 1)
        return lap.wait_s >= UNSERVED_S, too_much, 0.0 if lap.stands else max(excess, 0.0), wait_s

    best = min(reversed(laps), key=merit)
    if best.wait_s >= UNSERVED_S:
        if warm:
            return best_route(problem, settings, halting, None)
        raise refusal(model, best.rows)
    rows = kept[0] if kept and best is laps[0] and best.stands else best.rows
    return plan_of(problem, rows).model_copy(update=best.figures())


def _route_with_slack(
    model: RouteModel, aim: Aim, effort: Effort, starts: list[Records], heat: float
) -> Lap:
    """Search, and search again if the route that is found only just keeps up."""
    rows = search(model, aim, effort, starts, heat)
    lap = _finished(model, aim, rows)
    traffic = min(TEST_TRAFFIC, aim.stress)
    busier = model.scaled(traffic)
    if (strained_s := _strained_s(busier, lap)) <= FRAGILE * lap.wait_s or not lap.keeps_up:
        return lap
    aim = replace(aim, stress=min(1.05 * traffic, aim.stress), stress_weight=WARY_WEIGHT)
    effort = Effort(TASK, WARY_SHARE * effort.seconds, effort.random)
    wary = _finished(model, aim, search(model, aim, effort, [rows, *starts[:2]], heat))
    return wary if _strained_s(busier, wary) + wary.wait_s < strained_s + lap.wait_s else lap


def _finished(model: RouteModel, aim: Aim, rows: Records) -> Lap:
    """The search's route as the plan will have it, exactly within the battery and the power."""
    return rested(model, charged_lap(model, ungrouped(model, rows, aim.stress)), aim.most_w)


def _strained_s(busier: RouteModel, lap: Lap) -> float:
    """The wait with more traffic. The energy that this takes comes out of the battery's margin."""
    return Lap(busier, lap.rows).queueing_s


def _with_a_place_for_all(model: RouteModel, anchors: Anchors) -> RouteModel:
    """Forget the dead places of pairs that have no others: all that is left is to try again."""
    for pair, (xy, times) in enumerate(zip(anchors.xy, anchors.seconds_per_bit, strict=True)):
        if model.is_dead(pair, xy[np.isfinite(times)]).any():
            dead = model.world.dead
            model.world = model.world._replace(dead=dead[dead[:, 0] != pair])
    return model


def _warm_starts(model: RouteModel, rows: Records, most_w: float | None) -> list[Records]:
    """An earlier route, and the same with new charges if its own no longer do."""
    if not (model.problem.battery or most_w):
        return [rows]
    laps = [rested(model, charged_lap(model, rows), most_w)]
    if laps[0].overdraft:
        laps.append(charged_lap(model, with_charges(model, laps[0].rows)))
    return [lap.rows for lap in laps]


def _cold_starts(model: RouteModel, anchors: Anchors, settings: PlannerSettings) -> list[Records]:
    """Several laps of a route let its quiet pairs drop out of some."""
    once = first_routes(model, anchors, settings)
    if model.problem.battery or settings.max_power_w:
        once = [rested(model, charged_lap(model, rows), settings.max_power_w).rows for rows in once]
    if len(model.problem.pairs) > 20:
        return once
    return once + [joined([once[index % 2]] * laps) for index, laps in enumerate((2, 2, 3))]
