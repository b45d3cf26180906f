"""The figures of a plan, from its stops and their order."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from aorp_ros.arrays import Floats
from aorp_ros.errors import PlanningError
from aorp_ros.planning.geometry import SAME_PLACE_M
from aorp_ros.planning.plan import PairFigures, Plan
from aorp_ros.planning.problem import Problem
from aorp_ros.planning.schedules import order_of, stops_of, table_of
from aorp_ros.queueing.markov import observed_chain, stationary
from aorp_ros.queueing.stochastic import pair_waits
from aorp_ros.queueing.tables import time_table
from aorp_ros.text import listed


def evaluate(problem: Problem, plan: Plan) -> Plan:
    """`plan` with its figures worked out for `problem`. Its stops need not lie in the regions.

    Its charging is kept as far as the problem's battery allows, or added, or dropped.
    """
    if unmatched := {stop.pair for stop in plan.stops} ^ set(problem.pairs):
        raise PlanningError(
            f"The plan was made for other pairs: {listed(sorted(unmatched))} do not match. "
            "Make a new plan."
        )
    if plan.policy == "route":
        from aorp_ros.planning.route.figures import route_figures

        return plan.model_copy(update=route_figures(problem, plan))
    bound = 0.0 if shapely.is_empty(problem.shapes).any() else problem.lower_bound_s
    problem, slowness = _at_stops(problem, plan)
    figures = (
        _of_random(problem, plan) if plan.table is None else _of_table(problem, plan, slowness)
    )
    figures["charging"] = None
    if problem.battery:
        from aorp_ros.planning.docking.figures import charged_figures

        figures |= charged_figures(problem, plan, figures)
    waits = np.array([pair.mean_wait_s for pair in figures["pairs"].values()])
    wait = problem.traffic.mean_wait_s(waits)
    # Only stops outside their regions can beat the bound.
    bound = min(bound, wait)
    totals = {"wait_s": wait, "lower_bound_s": bound, "gap": 1 - bound / wait}
    rates = {"speed": problem.speed, "service_rate_bps": problem.traffic.service_rate_bps}
    return plan.model_copy(update=figures | totals | rates)


def _at_stops(problem: Problem, plan: Plan) -> tuple[Problem, Floats | None]:
    """On stepped rates: the problem at each pair's slowest stop, and each stop's slowness."""
    if not problem.is_stepped:
        return problem, None
    owners, xy = stops_of(problem, plan)
    slowness, slowest = np.ones(len(xy)), np.ones(len(problem.pairs))
    for index, pair in enumerate(problem.pairs):
        seconds = problem.hop_links.relay_seconds_per_bit(pair, xy[owners == index])
        slowness[owners == index] = seconds * problem.capacity_bps
        slowest[index] = seconds.max() * problem.capacity_bps
    return replace(problem, slowness=slowest), slowness


def _of_table(problem: Problem, plan: Plan, slowness: Floats | None) -> dict[str, Any]:
    table = table_of(problem, plan)
    legs = table.legs_m(problem)
    loads, load = None, problem.traffic.load
    if slowness is not None:
        loads = problem.rates_bps[table.pairs] / problem.capacity_bps
        loads *= slowness[[visit.stop for visit in plan.table or ()]]
    timing = time_table(problem.traffic, table.pairs, problem.switch_s(legs), table.dwells_s, loads)
    if loads is not None and timing.period_s:
        load = float(loads @ (timing.absences_s / (1 - loads) + table.dwells_s)) / timing.period_s
    columns = (problem.rates_bps, timing.pair_waits_s, timing.longest_absences_s)
    pairs = {
        name: PairFigures(
            rate_bps=rate,
            mean_wait_s=wait,
            longest_wait_s=longest,
            peak_backlog_bits=rate * longest,
        )
        for name, rate, wait, longest in zip(problem.pairs, *columns, strict=True)
    }
    stage = timing.period_s / len(legs)
    energy = _energy(problem, load, stage, legs, np.full(len(legs), 1 / len(legs)))
    return {"pairs": pairs, "period_s": timing.period_s, **energy}


def _of_random(problem: Problem, plan: Plan) -> dict[str, Any]:
    drawn = order_of(problem, plan)
    frequencies, distances = drawn.frequencies, problem.space.distances(drawn.xy, drawn.xy)
    if np.isinf(distances).any():
        raise problem.cut_off(*np.argwhere(np.isinf(distances))[0])
    switch = problem.switch_s(distances)
    waits = pair_waits(problem.traffic, switch, frequencies)
    pairs = {
        name: PairFigures(rate_bps=rate, mean_wait_s=wait)
        for name, rate, wait in zip(problem.pairs, problem.rates_bps, waits, strict=True)
    }
    chain = observed_chain(frequencies)
    moves = stationary(chain)[:, None] * chain
    stage = problem.traffic.stage_s(float((moves * switch).sum()))
    return {"pairs": pairs, **_energy(problem, problem.traffic.load, stage, distances, moves)}


def _energy(
    problem: Problem, load: float, stage_s: float, legs_m: Floats, shares: Floats
) -> dict[str, float]:
    driving_s = float((shares * legs_m)[legs_m > SAME_PLACE_M].sum()) / problem.speed
    driving = driving_s / stage_s if stage_s else 0.0
    power = problem.power.mean_w(problem.speed, load, driving)
    return {"power_w": power, "stage_s": stage_s, "stage_energy_j": power * stage_s}
