"""The limit on mean power, against a general optimiser and a simulation."""

from dataclasses import replace

import numpy as np
import pytest
from planning import docked
from planning.problems import CORNERS, assert_sound, plan_of, problem_of, random_problem
from scipy.optimize import minimize

from aorp_ros.errors import PlanningError
from aorp_ros.planning.describe import describe_comparison
from aorp_ros.planning.energy import fitted
from aorp_ros.planning.planner import compare_policies
from aorp_ros.planning.schedules import table_of
from aorp_ros.queueing.energy import PowerDraw
from aorp_ros.scenario.battery import Battery
from aorp_ros.scenario.sections.planner import PlannerSettings

POWER = PowerDraw(7.2, 0.29, 1.0, 0.5)
THREE = problem_of(CORNERS, [0.32, 0.04, 0.04], power=POWER)
AT_REST_W = 0.9


def power_w(problem, table):
    driving = table.legs_m(problem).sum() / problem.speed / table.timing(problem).period_s
    return 7.49 * driving + problem.traffic.load + 0.5


@pytest.mark.parametrize(("seed", "capped"), [(0, False), (1, False), (2, True), (3, True)])
def test_no_other_rests_wait_less(seed, capped):
    problem = random_problem(seed, 3, power=POWER, stop_time=seed % 2)
    free = plan_of(problem, "aorpt")
    most_w = (free.power_w + problem.traffic.load + 0.5) / 2
    plan, cap_s = plan_of(problem, "aorpt", max_power_w=most_w), 1e9
    if capped:
        cap_s = 0.9 * plan.longest_wait_s
        plan = plan_of(problem, "aorpt", max_power_w=most_w, max_unvisited_s=cap_s)
    table = table_of(problem, plan)
    assert_sound(problem, plan)
    assert power_w(problem, table) <= most_w and plan.keeps(cap_s)

    def rested(shares):
        return replace(table, dwells_s=shares * plan.period_s)

    def slack(shares):
        gaps = 1 - rested(shares).timing(problem).absences_s / cap_s
        return [1 - power_w(problem, rested(shares)) / most_w, *gaps]

    size = len(table.pairs)
    found = minimize(
        lambda shares: rested(shares).timing(problem).wait_s / plan.wait_s,
        np.full(size, 1 / size),
        bounds=[(0, None)] * size,
        constraints={"type": "ineq", "fun": slack},
        method="SLSQP",
    )
    assert found.fun == pytest.approx(1, abs=2e-3)


def test_less_power_costs_more_wait_and_a_limit_that_does_not_bind_costs_none():
    limits = [100.0, 3.0, 1.5, AT_REST_W + 1e-3]
    plans = [plan_of(THREE, max_power_w=most_w) for most_w in limits]
    assert plans[0].wait_s == pytest.approx(plan_of(THREE).wait_s)
    assert (np.diff([plan.wait_s for plan in plans]) > 0).all()
    assert all(plan.power_w <= most_w for plan, most_w in zip(plans, limits, strict=True))


def test_best_changes_its_order_to_suit_the_limit():
    problem = random_problem(5, 6, power=POWER)
    most_w = problem.traffic.load + 0.5 + 0.6
    plan = plan_of(problem, max_power_w=most_w, time_budget_s=0.2)
    only_rested = fitted(
        problem, plan_of(problem, time_budget_s=0.2), PlannerSettings(max_power_w=most_w)
    )
    assert plan.power_w <= most_w and plan.wait_s < 0.99 * only_rested.wait_s


@pytest.mark.parametrize("swap_s", [None, 60.0])
def test_the_limit_includes_the_trips_to_the_dock(swap_s):
    problem = replace(THREE, battery=Battery(2.0, 0.4, (50.0, 30.0), 40.0, swap_s))
    plan = plan_of(problem, max_power_w=2.5)
    found = docked.simulated(problem, plan, rounds=2)
    assert 2.4 < found.power_w <= 2.5 and found.wait_s == pytest.approx(plan.wait_s, rel=1e-3)


def test_limits_that_cannot_be_met_are_refused_and_marked():
    with pytest.raises(PlanningError, match=r"even at rest the robot draws 0.9 W"):
        plan_of(THREE, max_power_w=0.8)
    with pytest.raises(PlanningError, match="aorp never rests"):
        plan_of(THREE, "aorp", max_power_w=3.0)
    assert plan_of(THREE, "aorp", max_power_w=6.0).frequencies
    with pytest.raises(PlanningError, match=r"Raise the cap.*or raise planner.max_power_w"):
        plan_of(THREE, max_power_w=1.5, max_unvisited_s=300.0)
    with pytest.raises(PlanningError, match=r"closest draws.*robot.battery_wh"):
        plan_of(replace(THREE, battery=Battery(0.4, 0.08, (20.0, 20.0), 60.0)), max_power_w=0.95)
    plans = compare_policies(THREE, PlannerSettings(max_power_w=3.0, time_budget_s=0.05))
    marked = [row for row in describe_comparison(plans, None, 3.0).split("\n") if "limit" in row]
    assert [row.split()[0] for row in marked] == ["aorp"]
