"""The halting policies with a battery, against a simulation that knows only the plan's rule."""

import contextlib
import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from planning.docked import simulated
from planning.problems import CORNERS, POLICIES, plan_of, problem_of, random_problem

from aorp_ros.errors import PlanningError
from aorp_ros.maps.free_space import FreeSpace
from aorp_ros.pipeline import plan_site, study_site
from aorp_ros.planning.charging import OutOfRangeError, laps_per_charge
from aorp_ros.planning.describe import describe_plan
from aorp_ros.planning.docking.circuit import Circuit
from aorp_ros.planning.evaluation import evaluate
from aorp_ros.planning.plan_file import plan_from_json, plan_to_json
from aorp_ros.planning.problem import OverloadError
from aorp_ros.planning.schedules import Table, table_of
from aorp_ros.queueing.energy import PowerDraw
from aorp_ros.scenario.battery import Battery
from aorp_ros.scenario.loading import build_scenario
from aorp_ros.sim.simulation import replay

ROVER, HOVERING = PowerDraw(7.2, 0.29, 0.1), PowerDraw(7.2, 0.29, 2.0, 20.0)
LOADS = [0.32, 0.04, 0.04]


def battery(capacity_wh, dock=(20.0, 20.0), charge_w=60.0, swap_s=None, dock_s=0.0):
    charge_w *= swap_s is None
    return Battery(capacity_wh, 0.2 * capacity_wh, dock, charge_w, swap_s, dock_s)


def corners(power=ROVER, **options):
    return problem_of(CORNERS, LOADS, power=power, battery=battery(**options))


def assert_as_simulated(problem, plan, rel=2e-3, **length):
    found, charging = simulated(problem, plan, **length), plan.charging
    assert plan.wait_s == pytest.approx(found.wait_s, rel=rel)
    assert plan.power_w == pytest.approx(found.power_w, rel=rel)
    assert charging.interval_s == pytest.approx(found.interval_s, rel=rel)
    assert charging.duration_s == pytest.approx(found.duration_s, rel=rel)
    assert charging.lowest_wh <= found.lowest_wh * (1 + rel)
    assert found.least_slack_wh >= problem.battery.reserve_wh
    assert plan.format == 3 and plan_from_json(plan_to_json(plan)) == plan
    return found


@pytest.mark.parametrize("seed", range(1, 6))
def test_the_figures_of_tables_are_those_of_a_robot_that_follows_the_rule(seed):
    random = np.random.default_rng(seed)
    power, swap_s = (ROVER, HOVERING)[seed % 2], (None, None, 60.0)[seed % 3]
    capacity_wh = random.uniform(1, 3) * (1 + power.hover_w / 4)
    dock = tuple(random.uniform(0, 60, 2))
    pack = battery(capacity_wh, dock, 200.0, swap_s, dock_s=10.0 * (seed > 3))
    problem = random_problem(seed, 2 + seed % 4, power=power, battery=pack, stop_time=seed % 3)
    plans = {policy: plan_of(problem, policy) for policy in ("aorpt", "tour", "best")}
    for plan in plans.values():
        found, pairs = assert_as_simulated(problem, plan, rounds=2), plan.pairs.values()
        assert [pair.mean_wait_s for pair in pairs] == pytest.approx(found.waits_s, rel=0.01)
        assert [p.peak_backlog_bits for p in pairs] == pytest.approx(found.peaks_bits, rel=0.01)
        assert plan.charging.lowest_wh == pytest.approx(found.lowest_wh, rel=1e-3)
        assert plan.lower_bound_s == pytest.approx(problem.lower_bound_s)
        assert evaluate(problem, plan).wait_s == pytest.approx(plan.wait_s)
    assert plans["best"].wait_s <= 1.01 * min(plan.wait_s for plan in plans.values())


@pytest.mark.parametrize("options", [{"capacity_wh": 2.0}, {"capacity_wh": 1.5, "swap_s": 90.0}])
def test_the_figures_of_a_random_order_are_those_of_another_sample(options):
    problem = corners(**options)
    plan = plan_of(problem, "aorp")
    assert plan.charging.before_rows == ()
    assert_as_simulated(problem, plan, rel=0.04, rounds=400)


def test_a_long_stretch_in_random_order_counts_in_full():
    problem = corners(capacity_wh=70.0, swap_s=3000.0)
    plan = plan_of(problem, "aorp")
    assert plan.wait_s > 1.5 * plan_of(replace(problem, battery=None), "aorp").wait_s
    assert_as_simulated(problem, plan, rel=0.04, rounds=12, skip=1)


def test_how_often_follows_from_the_battery_and_the_dock():
    def tour(**options):
        return plan_of(corners(**options), "tour")

    on_the_way = tour(capacity_wh=40.0, dock=(15.0, 0.0))
    assert laps_per_charge(on_the_way) == 1 and on_the_way.charging.until_wh <= 0.8 * 40
    assert laps_per_charge(tour(capacity_wh=40.0, dock=(150.0, 0.0))) > 5
    assert len(tour(capacity_wh=0.25).charging.before_rows) > 1
    swapped = tour(capacity_wh=40.0, swap_s=120.0).charging
    assert swapped.until_wh == 40 and 8 < swapped.lowest_wh < 8 + 0.07 * 32


@pytest.mark.parametrize("capacity_wh", [0.6, 0.9, 20.0])
def test_no_other_rows_or_laps_wait_less(capacity_wh):
    problem = random_problem(3, 6, power=ROVER, battery=battery(capacity_wh, charge_w=30.0))
    plan = plan_of(problem, "tour")
    table = table_of(problem, plan)
    circuit = Circuit(problem, Table(table.pairs[:6], table.xy[:6], np.zeros(6)))
    cycles = [circuit.play([row], laps) for row in range(6) for laps in range(1, 40)]
    cycles += [circuit.play(r) for n in range(2, 7) for r in itertools.combinations(range(6), n)]
    assert plan.wait_s <= 1.01 * min(cycle.wait_s for cycle in cycles if cycle)


def test_a_pair_in_reach_of_the_dock_is_served_while_charging():
    shapes = [shapely.Point(0, 0).buffer(6), *CORNERS[1:]]
    near, beside = (
        problem_of(shapes, LOADS, power=ROVER, battery=battery(3.0, dock, charge_w=5.0))
        for dock in ((4.0, 4.0), (4.4, 4.4))
    )
    plan = plan_of(near)
    assert plan.wait_s < 0.7 * plan_of(beside).wait_s
    assert_as_simulated(near, plan, rel=0.01, rounds=2)


@pytest.mark.parametrize("policy", ["best", "aorp"])
def test_a_robot_that_only_hovers_and_sends_goes_to_charge(policy):
    shapes = [shapely.box(0, 0, 10, 10), shapely.box(5, 5, 15, 15)]
    problem = problem_of(shapes, [0.2, 0.1], power=HOVERING, battery=battery(8.0, swap_s=100.0))
    plan = plan_of(problem, policy)
    assert not plan.period_s and plan.longest_wait_s > 100 and "Battery" in describe_plan(plan)
    assert_as_simulated(problem, plan, rel=0.04, rounds=1, skip=2)

    at_home = plan_of(replace(problem, battery=battery(8.0, dock=(6.0, 9.0))), policy)
    assert {stop.point for stop in at_home.stops} == {(6.0, 9.0)} and at_home.wait_s < 0.01
    idle = plan_of(replace(problem, power=PowerDraw(7.2)), policy).charging
    assert idle.interval_s == 0 and 1.6 < idle.below_wh < 3


def test_a_plan_is_worked_out_again_for_another_battery_and_replanned_from():
    problem = corners(capacity_wh=3.0, swap_s=60.0)
    plan = plan_of(problem)
    hungry = replace(problem, power=PowerDraw(14.0, 0.29, 0.1))
    again = evaluate(hungry, plan)
    assert again.charging.before_rows == plan.charging.before_rows
    assert again.charging.interval_s < 0.7 * plan.charging.interval_s
    assert_as_simulated(hungry, again, rounds=2)
    assert plan_of(hungry, warm=again).wait_s <= 1.005 * again.wait_s

    plain = evaluate(replace(problem, battery=None), plan)
    assert plain.charging is None and plain.format == 1 and plain.wait_s < plan.wait_s
    assert evaluate(problem, plain).wait_s == pytest.approx(plan.wait_s, rel=0.01)
    with pytest.raises(PlanningError, match="does not last"):
        evaluate(replace(problem, battery=battery(0.2)), plan)


def test_the_cap_holds_with_the_charging_or_is_refused():
    problem = corners(capacity_wh=40.0, dock=(60.0, 0.0), charge_w=30.0)
    free = plan_of(problem)
    capped = plan_of(problem, max_unvisited_s=0.8 * free.longest_wait_s)
    peaks_s = simulated(problem, capped, rounds=2).peaks_bits / problem.rates_bps
    assert peaks_s.max() <= 0.8 * free.longest_wait_s
    with pytest.raises(PlanningError, match="Raise the cap"):
        plan_of(problem, max_unvisited_s=210.0)


def test_a_stop_out_of_range_gives_way_to_a_nearer_one():
    shapes = [
        shapely.box(-60, 10, 0, 12),
        shapely.box(-60, -14, 0, -10) | shapely.box(-60, -14, -58, 9),
    ]
    problem = problem_of(shapes, [0.1, 0.1], power=ROVER, battery=battery(0.15, (0.0, 0.0)))
    plan = plan_of(problem, "tour")
    assert all(stop.x > -5 for stop in plan.stops)
    assert_as_simulated(problem, plan, rounds=2)


@pytest.mark.parametrize("policy", POLICIES)
def test_what_the_battery_cannot_do_is_refused_by_name(policy):
    with pytest.raises(
        PlanningError, match=r"'p2' is out of.*\(0.0, 40.0\).*0.19\d? Wh.*battery_wh"
    ):
        plan_of(corners(capacity_wh=0.2, dock=(0.0, 0.0)), policy)
    walled = FreeSpace([shapely.box(-5, -5, 45, 45), shapely.box(50, 0, 60, 10)])
    with pytest.raises(PlanningError, match=r"No path leads from robot.dock \(55, 5\)"):
        plan_of(replace(corners(capacity_wh=9.0, dock=(55.0, 5.0)), space=walled), policy)
    for options in ({"capacity_wh": 50.0, "charge_w": 10.0}, {"capacity_wh": 1.0, "swap_s": 300.0}):
        problem = corners(HOVERING, **options)
        with pytest.raises(OverloadError, match="time on it") as refusal:
            plan_of(problem, policy)
        lighter = replace(problem, rates_bps=0.3 * refusal.value.share * problem.rates_bps)
        assert plan_of(lighter, policy).charging


def test_the_executive_drives_to_any_stop_that_the_planner_accepts():
    for x in np.arange(50.0, 30.0, -0.5):
        robot = {"battery_wh": 2, "battery_reserve": 0.9, "dock": [0, 0], "charge_power_w": 100}
        pairs = {
            n: {"region": f"POINT ({at} 0)", "rate_bps": 1e4} for n, at in (("a", -5), ("b", x))
        }
        site = study_site(
            build_scenario({"robot": robot, "pairs": pairs, "planner.policy": "aorpt"})
        )
        with contextlib.suppress(OutOfRangeError):
            plan = plan_site(site)
            break
    summary = replay(site.scenario, plan, site.space, hours=0.1).summary
    assert x > 35 and summary.pairs["b"].visits > 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"before_rows": [3]}, "row 3, which is not in the table"),
        ({"before_rows": []}, "has before_rows if"),
        ({"before_rows": [1, 1]}, "must rise"),
        ({"below_wh": 99.0}, "rising order"),
        ({"until_wh": -1.0}, "charging.until_wh"),
    ],
)
def test_charging_that_cannot_be_run_is_refused(change, message):
    values = json.loads(plan_to_json(plan_of(corners(capacity_wh=40.0), "tour")))
    with pytest.raises(PlanningError, match=message):
        plan_from_json(json.dumps(values | {"charging": values["charging"] | change}))
