from dataclasses import replace

import numpy as np
import pytest
import shapely
from planning.routes import FAR, NEAR, ChargedMission, Mission, planned, site_of

from aorp_ros.errors import PlanningError
from aorp_ros.pipeline import plan_site, study_site
from aorp_ros.planning.charging import laps_per_charge
from aorp_ros.planning.evaluation import evaluate
from aorp_ros.planning.plan import UNSERVED_S
from aorp_ros.planning.planner import make_plan
from aorp_ros.planning.problem import OverloadError
from aorp_ros.planning.route.anchors import find_anchors
from aorp_ros.planning.route.annealer import Aim, Annealer
from aorp_ros.planning.route.figures import route_pieces
from aorp_ros.planning.route.lap import Lap
from aorp_ros.planning.route.model import RouteModel, rows_of, with_docks, without_docks
from aorp_ros.planning.route.rests import rested
from aorp_ros.planning.search.annealer import Effort
from aorp_ros.scenario.loading import build_scenario

# This dock is in reach of both radios of the busiest pair.
DOCK = {"robot.dock": [103, 118], "robot.battery_wh": 40.0}
CHARGER = DOCK | {"robot.charge_power_w": 100.0}
FLYING = {"robot.hover_power_w": 20.0, "link.transmit_power_w": 5.0, "robot.stop_time": 4.0}
WALL = {"workspace.keep_out": ["POLYGON ((70 -40, 80 -40, 80 60, 70 60, 70 -40))"]}
CASES = {
    "no battery": (NEAR, {}),
    "top-up": (NEAR, CHARGER),
    "far dock": (NEAR, CHARGER | {"robot.dock": [195, 10], "robot.dock_time": 30.0}),
    "swap": (NEAR, DOCK | FLYING | {"robot.battery_wh": 15.0, "robot.swap_time": 120.0}),
    "small": (FAR, CHARGER | WALL | {"robot.storage_bits": 1e11, "robot.battery_wh": 1.0}),
}


@pytest.fixture(scope="module")
def routes():
    made = {}
    return lambda case: made.get(case) or made.setdefault(case, planned(*CASES[case]))


def with_battery(problem, **changes):
    return replace(problem, battery=replace(problem.battery, **changes))


@pytest.mark.parametrize("case", list(CASES)[1:])
def test_the_figures_are_those_of_a_plain_simulation_that_obeys_the_levels(routes, case):
    site, plan = routes(case)
    mission, charging = ChargedMission(site, plan, 2 + (case == "small")), plan.charging
    charges = len(charging.before_rows)
    assert plan.format == 3
    assert plan.wait_s == pytest.approx(mission.wait_s, rel=0.025)
    assert plan.power_w == pytest.approx(mission.power_w, rel=0.01)
    assert plan.period_s * laps_per_charge(plan) == pytest.approx(mission.round_s, rel=0.015)
    assert plan.longest_wait_s == pytest.approx(mission.longest_gap_s, rel=0.02)
    assert charging.duration_s * charges == pytest.approx(mission.docked_s, rel=0.015)
    assert charging.lowest_wh == pytest.approx(mission.lowest_wh, rel=0.02)
    assert mission.lowest_wh > site.problem.battery.reserve_wh
    peaks = {name: pair.peak_backlog_bits for name, pair in plan.pairs.items()}
    assert peaks == pytest.approx(mission.peaks, rel=0.06)
    again = evaluate(site.problem, plan)
    assert again.wait_s == pytest.approx(plan.wait_s, rel=1e-4)
    assert again.charging.before_rows == charging.before_rows
    assert laps_per_charge(again) == laps_per_charge(plan)


def test_charges_come_as_often_as_the_dock_and_the_battery_make_best(routes):
    assert routes("top-up")[1].charging.interval_s < 600 < routes("far dock")[1].charging.interval_s
    site, swapped = routes("swap")
    battery = site.problem.battery
    assert laps_per_charge(swapped) > 1 and swapped.charging.until_wh == battery.capacity_wh
    assert swapped.charging.lowest_wh < battery.reserve_wh + 0.4 * battery.usable_wh
    site, small = routes("small")
    assert len(small.charging.before_rows) > 1
    swing_wh = small.charging.until_wh - small.charging.lowest_wh
    assert 1.24 * swing_wh < site.problem.battery.usable_wh


@pytest.mark.parametrize("case", ["top-up", "far dock"])
def test_no_charge_added_to_the_route_without_a_battery_does_better(routes, case):
    site, plan = routes(case)
    model, rows = RouteModel(site.problem), rows_of(site.problem, routes("no battery")[1])
    least_s = min(
        Lap(model, with_docks(site.problem, rows, [row], every)).wait_s
        for row in range(len(rows))
        for every in (1, 2, 3, 5, 8)
    )
    assert plan.wait_s < 1.01 * least_s
    added = evaluate(site.problem, routes("no battery")[1])
    assert added.charging and added.wait_s < 1.1 * least_s
    warm = make_plan(site.problem, site.scenario.planner, warm=routes("no battery")[1])
    assert warm.charging and warm.wait_s < 1.01 * added.wait_s


def test_a_charge_in_every_hundredth_lap_equals_the_hundred_laps_written_out(routes):
    site, plan = routes("swap")
    problem = with_battery(site.problem, capacity_wh=1e4, swap_s=None, charge_w=500.0)
    model, rows = RouteModel(problem), without_docks(rows_of(problem, plan))
    short = Lap(model, with_docks(problem, rows, [1], 100))
    long = Lap(model, with_docks(problem, np.tile(rows, 100), [1]))
    assert short.wait_s == pytest.approx(long.wait_s, rel=1e-3)
    assert 100 * short.period_s == pytest.approx(long.period_s, rel=1e-3)
    assert short.power_w == pytest.approx(long.power_w, rel=1e-3)


def test_the_search_scores_a_route_alike_wherever_in_it_the_dock_is_listed(routes):
    site, plan = routes("far dock")
    model = RouteModel(site.problem)
    rows = with_docks(site.problem, without_docks(rows_of(site.problem, plan)), [0], 2)
    aim = Aim(find_anchors(model).xy, None, 1.4, 0.015)
    annealer = Annealer(model, aim, Effort("", 1.0, np.random.default_rng(0)), [rows])
    costs = [annealer.cost(np.roll(rows, turn)) for turn in (0, 1, -1)]
    assert costs[1:] == pytest.approx(costs[:1] * 2, rel=1e-3)


def test_a_plan_follows_a_battery_that_shrinks_or_is_taken_away(routes):
    site, plan = routes("swap")
    smaller = with_battery(site.problem, capacity_wh=10.0)
    sooner = evaluate(smaller, plan)
    assert laps_per_charge(sooner) < laps_per_charge(plan) and sooner.wait_s > plan.wait_s
    assert smaller.battery.reserve_wh < sooner.charging.lowest_wh < sooner.charging.until_wh == 10
    without = evaluate(replace(site.problem, battery=None), plan)
    assert (without.charging, without.format) == (None, 2) and without.wait_s < plan.wait_s

    site, plan = routes("top-up")
    tiny = with_battery(site.problem, capacity_wh=0.6, reserve_wh=0.05)
    assert evaluate(tiny, plan).wait_s == UNSERVED_S
    replanned = make_plan(tiny, site.scenario.planner, warm=plan)
    assert replanned.charging.lowest_wh > 0.05 and replanned.wait_s < 1.5 * plan.wait_s


def test_the_pieces_go_by_the_dock_and_serve_the_pair_in_its_reach(routes):
    site, plan = routes("top-up")
    pieces = route_pieces(site.problem, plan)
    for piece, after in zip(pieces, [*pieces[1:], pieces[0]], strict=True):
        assert piece.path[-1] == pytest.approx(after.path[0], abs=1e-3)
    assert laps_per_charge(plan) == 1
    assert sum(piece.seconds for piece in pieces) == pytest.approx(plan.period_s)
    stays = [piece for piece in pieces if piece.charges]
    assert len(stays) == len(plan.charging.before_rows)
    for stay in stays:
        assert (stay.pair, stay.job, tuple(stay.path[0])) == ("p2", "relay", (103, 118))
        assert stay.bits >= 0.99 * NEAR[2][2] * stay.seconds


def test_the_cap_on_a_gap_counts_the_charges(routes):
    site, plan = routes("far dock")
    cap_s = 0.85 * plan.longest_wait_s
    settings = site.scenario.planner.model_copy(update={"max_unvisited_s": cap_s})
    assert ChargedMission(site, make_plan(site.problem, settings), 2).longest_gap_s < 1.01 * cap_s


def test_a_robot_that_could_stay_in_one_place_leaves_only_to_charge():
    site, plan = planned(NEAR[:1], DOCK | FLYING | {"robot.swap_time": 60.0})
    mission = ChargedMission(site, plan, rounds=1)
    assert plan.charging.interval_s > 3600
    assert plan.charging.interval_s == pytest.approx(mission.round_s, rel=0.02)
    assert plan.wait_s == pytest.approx(mission.wait_s, rel=0.1)


def test_a_robot_does_not_circle_where_staying_waits_as_little():
    regions = [shapely.box(0, 0, 30, 30).wkt, shapely.box(20, 20, 50, 50).wkt]
    values = {
        "robot": {"speed": 5.0, "hover_power_w": 200.0, "battery_wh": 80.0, "swap_time": 120.0},
        "robot.dock": [150, 60],
        "planner.time_budget_s": 0.3,
        "pairs.a": {"region": regions[0], "rate_bps": 2e6},
        "pairs.b": {"region": regions[1], "rate_bps": 6e5},
    }
    site = study_site(build_scenario(values))
    plan = plan_site(site)
    for each in (plan, make_plan(site.problem, site.scenario.planner, warm=plan)):
        assert each.policy == "route" and len({stop.point for stop in each.stops}) == 1


def test_what_the_battery_cannot_do_is_refused_with_the_cause():
    with pytest.raises(PlanningError, match="Pair 'p0' is out of the battery's range"):
        planned(NEAR, CHARGER | {"robot.battery_wh": 0.3})
    with pytest.raises(PlanningError, match=r"Pair 'p0' .* nearest place to load"):
        planned(FAR, CHARGER | {"robot.storage_bits": 1e11, "robot.battery_wh": 0.6})
    with pytest.raises(OverloadError, match=r"robot\.charge_power_w"):
        far_dock = {"robot.dock": [195, 10], "robot.charge_power_w": 2.0}
        planned(NEAR, CHARGER | FLYING | far_dock)


@pytest.mark.parametrize("share", [0.7, 0.3])
def test_a_limit_on_power_is_met_by_resting_where_that_costs_least(routes, share):
    site, free = routes("no battery")
    most_w = share * free.power_w
    settings = site.scenario.planner.model_copy(update={"max_power_w": most_w})
    plan = make_plan(site.problem, settings)
    assert 0.97 * most_w < plan.power_w <= most_w
    assert plan.wait_s == pytest.approx(Mission(site, plan, laps=3).waits[-1], rel=0.04)
    model, waits = RouteModel(site.problem), []
    for row in range(len(free.table)):
        rows = rows_of(site.problem, free)
        rows["dwell"] = np.arange(len(rows)) == row
        waits.append(rested(model, Lap(model, rows), most_w).wait_s)
    assert free.wait_s < plan.wait_s < 1.01 * min(waits)
    assert make_plan(site.problem, settings, warm=free).power_w <= most_w


def test_a_limit_on_power_holds_with_a_battery_too():
    site = site_of(NEAR, CASES["far dock"][1] | {"planner.max_power_w": 5.0})
    plan = make_plan(site.problem, site.scenario.planner)
    assert 4.8 < ChargedMission(site, plan, rounds=2).power_w < 5.05
