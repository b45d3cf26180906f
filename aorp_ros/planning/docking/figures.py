"""What charging makes of a halting plan's figures."""

from typing import Any

import numpy as np

from aorp_ros.errors import PlanningError
from aorp_ros.planning.charging import (
    Stretch,
    charging_of,
    check_reach,
    laps_per_charge,
    most_stretch_wh,
    round_trips_wh,
)
from aorp_ros.planning.docking.circuit import Circuit
from aorp_ros.planning.docking.placing import best_cycle, cycle_at_levels
from aorp_ros.planning.docking.random_order import Sample
from aorp_ros.planning.plan import Charging, PairFigures, Plan
from aorp_ros.planning.problem import Problem
from aorp_ros.planning.schedules import Table, order_of, table_of


class FlatBatteryError(PlanningError):
    """The battery does not last from one of a plan's charges to the next."""


def charged_figures(problem: Problem, plan: Plan, plain: dict[str, Any]) -> dict[str, Any]:
    """The fields that replace the `plain` ones, which hold without a battery.

    The plan's rows and depth of discharge stay as far as is safe. Without any, the best are chosen.
    """
    for stop in plan.stops:
        check_reach(problem, stop.pair, np.array([stop.point]))
    if not plain["power_w"]:
        return {"charging": _never_needed(problem, plan)}
    if plan.table is None and plain["stage_s"]:
        figures = _of_random(problem, plan, plain)
    else:
        figures = _of_table(problem, plan)
    if figures is None:
        raise FlatBatteryError(
            "The battery does not last from one of the plan's charges to the next, or the charges "
            "leave too little time for the traffic. Make a new plan."
        )
    return figures | {"stage_energy_j": figures["power_w"] * figures["stage_s"]}


def can_last(problem: Problem, plan: Plan) -> bool:
    """Whether any way of charging is found that keeps up with the traffic in the plan's order."""
    if plan.table is None and len({stop.point for stop in plan.stops}) > 1:
        return Sample(problem, order_of(problem, plan), problem.rates_bps).best() is not None
    return best_cycle(_circuit(problem, plan), lambda cycle: cycle.merit(None)) is not None


def _circuit(problem: Problem, plan: Plan) -> Circuit:
    """A random order with nowhere to drive is no different from a table."""
    if plan.table:
        return Circuit(problem, table_of(problem, plan))
    count = len(problem.pairs)
    return Circuit(problem, Table(np.arange(count), order_of(problem, plan).xy, np.zeros(count)))


def _of_table(problem: Problem, plan: Plan) -> dict[str, Any] | None:
    circuit, given = _circuit(problem, plan), plan.charging
    if given and given.interval_s:
        cycle = cycle_at_levels(circuit, given, laps_per_charge(plan))
    else:
        cycle = best_cycle(circuit, lambda each: each.merit(None))
    if cycle is None:
        return None
    waits = cycle.pair_waits_s + problem.traffic.standing_wait_s
    columns = problem.rates_bps, waits, cycle.longest_waits_s
    pairs = {
        name: PairFigures(
            rate_bps=rate, mean_wait_s=wait, longest_wait_s=most, peak_backlog_bits=rate * most
        )
        for name, rate, wait, most in zip(problem.pairs, *columns, strict=True)
    }
    period_s = 0.0 if circuit.stands else cycle.seconds / cycle.laps
    figures = {"pairs": pairs, "power_w": cycle.power_w, "stage_s": period_s / len(circuit.rows)}
    charging = circuit.charging(cycle)
    if plan.table is None:
        return figures | {"charging": charging.model_copy(update={"before_rows": ()})}
    return figures | {"charging": charging, "period_s": period_s}


def _of_random(problem: Problem, plan: Plan, plain: dict[str, Any]) -> dict[str, Any] | None:
    waits = np.array([pair.mean_wait_s for pair in plain["pairs"].values()])
    sample = Sample(problem, order_of(problem, plan), waits * problem.rates_bps)
    given = plan.charging
    outcome = sample.at_levels(given) if given and given.interval_s else sample.best()
    if outcome is None:
        return None
    pairs = {
        name: PairFigures(rate_bps=rate, mean_wait_s=wait)
        for name, rate, wait in zip(
            problem.pairs, problem.rates_bps, waits * outcome.waits, strict=True
        )
    }
    return {
        "pairs": pairs,
        "power_w": plain["power_w"] * outcome.power,
        "stage_s": plain["stage_s"] * outcome.stage,
        "charging": outcome.charging,
    }


def _never_needed(problem: Problem, plan: Plan) -> Charging:
    """For a robot that draws nothing by the scenario. If it does after all, it charges late."""
    assert problem.battery is not None
    most_wh = most_stretch_wh(problem.battery)
    home_wh = float(round_trips_wh(problem, np.array([s.point for s in plan.stops])).max()) / 2
    stretch = Stretch(0 if plan.table else None, most_wh, home_wh, 1e-3 * (most_wh - 2 * home_wh))
    return charging_of(problem.battery, [stretch], 0.0).model_copy(update={"duration_s": 0.0})
