"""Fits a halting plan to the battery and to the limit on power, by adding charges and rests."""

from collections.abc import Iterable
from dataclasses import replace

from aorp_ros.planning.charging import OutOfRangeError, charging_overload
from aorp_ros.planning.docking.circuit import CHARGE_TOLL_S, SLIGHT_WAIT_S, Circuit, Cycle
from aorp_ros.planning.docking.figures import FlatBatteryError, can_last
from aorp_ros.planning.docking.placing import best_cycle
from aorp_ros.planning.evaluation import evaluate
from aorp_ros.planning.plan import Plan
from aorp_ros.planning.problem import OverloadError, Problem
from aorp_ros.planning.resting import least_power_w, with_rests
from aorp_ros.planning.schedules import stops_of, table_of
from aorp_ros.scenario.sections.planner import PlannerSettings

# A short table is also tried written out several times, so as to charge twice in three laps, say.
# That is worth trying up to a charge in FEW_LAPS, and must save this share of the wait.
REPEATS, MOST_ROWS, FEW_LAPS, WORTH_REPEATING = (2, 3), 90, 3, 0.01
# Rests change the charges and charges the power, so the rests are corrected this often at most,
# until the power that driving may take is used up to this share.
CORRECTIONS, CLOSE = 8, 0.99
HALVINGS = 10


def fitted(problem: Problem, plan: Plan, settings: PlannerSettings) -> Plan | None:
    """`plan` with its charges, rests and figures, or None if the battery does not last.

    It may break the limit on power or the cap, if nothing was found that keeps them.
    """
    found = [_charged(problem, plan, settings)]
    most_w, least_w = settings.max_power_w, least_power_w(problem)
    if most_w and plan.table and not (found[0] and found[0].draws_at_most(most_w)):
        aim_w = most_w
        for _ in range(CORRECTIONS if problem.battery else 1):
            rested = with_rests(problem, plan, aim_w, settings.max_unvisited_s)
            if rested is None:
                break
            found.append(last := _charged(problem, rested, settings))
            if last is None:  # the rests are too long for the battery
                aim_w = least_w + 2 * (aim_w - least_w)
                continue
            used = (last.power_w - least_w) / max(most_w - least_w, 1e-12)
            if CLOSE <= used <= 1 or used <= 0:
                break
            aim_w = least_w + (aim_w - least_w) * (1 + CLOSE) / 2 / used
    return best_of(found, settings)


def best_of(plans: Iterable[Plan | None], settings: PlannerSettings) -> Plan | None:
    """The one nearest to the limit on power, then to the cap, and then with the least wait."""
    most_w, cap_s = settings.max_power_w, settings.max_unvisited_s

    def merit(plan: Plan) -> tuple[float, float, float]:
        power_w = plan.power_w if most_w and not plan.draws_at_most(most_w) else 0.0
        longest_s = plan.longest_wait_s if cap_s and not plan.keeps(cap_s) else 0.0
        interval_s = plan.charging.interval_s if plan.charging else 0.0
        toll = 1 + CHARGE_TOLL_S / interval_s if interval_s else 1.0
        return power_w, longest_s or 0.0, (plan.wait_s + SLIGHT_WAIT_S) * toll

    return min(filter(None, plans), key=merit, default=None)


def overload(problem: Problem, plan: Plan) -> OverloadError:
    """The refusal of traffic for which the battery lasts nowhere in the order of `plan`."""
    low, high, (owners, xy) = 0.0, 1.0, stops_of(problem, plan)
    for _ in range(HALVINGS):
        share = (low + high) / 2
        lighter = replace(problem, rates_bps=share * problem.rates_bps)
        lasts = lighter.loads_at(owners, xy).max() < 1 and can_last(lighter, plan)
        low, high = (share, high) if lasts else (low, share)
    return charging_overload(problem, low)


def _charged(problem: Problem, plan: Plan, settings: PlannerSettings) -> Plan | None:
    plan = plan.model_copy(update={"charging": None})
    try:
        if problem.battery is None or plan.table is None or not problem.power.is_drawn:
            return evaluate(problem, plan)
        return evaluate(problem, _with_charges(problem, plan, settings))
    except (FlatBatteryError, OutOfRangeError):
        return None


def _with_charges(problem: Problem, plan: Plan, settings: PlannerSettings) -> Plan:
    assert plan.table is not None
    most_w, least_w = settings.max_power_w, least_power_w(problem)
    found: list[tuple[tuple[float, ...], Plan]] = []
    for repeats in (1, *REPEATS):
        repeated = plan.model_copy(update={"table": plan.table * repeats})
        circuit = Circuit(problem, table_of(problem, repeated))

        def merit(cycle: Cycle, stands: bool = circuit.stands) -> tuple[float, ...]:
            # Resting brings the power of driving down in about the ratio that it adds to the wait.
            over = max((cycle.power_w - least_w) / max(most_w - least_w, 1e-12), 1) if most_w else 1
            excess, cost = cycle.merit(settings.max_unvisited_s)
            return over if stands else 1, excess, cost * over

        if cycle := best_cycle(circuit, merit):
            *limits, cost = merit(cycle)
            fields = {"charging": circuit.charging(cycle), "period_s": cycle.seconds / cycle.laps}
            handicap = 1 + WORTH_REPEATING * (repeats > 1)
            found.append(((*limits, cost * handicap), repeated.model_copy(update=fields)))
        is_long = len(plan.table) * (repeats + 1) > MOST_ROWS
        if circuit.stands or is_long or not cycle or cycle.laps * repeats > FEW_LAPS:
            break
    return min(found, key=lambda each: each[0])[1] if found else plan
