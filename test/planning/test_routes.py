import math
import re
from dataclasses import replace

import numpy as np
import pytest
import shapely
from planning.problems import CORNERS, plan_of, problem_of, random_problem
from planning.routes import FAR, NEAR, REACH_M, Mission, planned, site_of

from aorp_ros.errors import PlanningError, RegionError
from aorp_ros.executive.estimates import Estimates, PairSpots
from aorp_ros.executive.replanning import revise_plan
from aorp_ros.pipeline import plan_site
from aorp_ros.planning.describe import describe_comparison, describe_plan
from aorp_ros.planning.evaluation import evaluate
from aorp_ros.planning.plan import UNSERVED_S
from aorp_ros.planning.planner import compare_policies, make_plan
from aorp_ros.planning.problem import OverloadError, build_problem
from aorp_ros.planning.route.figures import route_pieces

STORAGE = {"robot.storage_bits": 1e11}
WALL = "POLYGON ((70 -40, 80 -40, 80 60, 70 60, 70 -40))"
CASES = {
    "relay": (NEAR, {}),
    "stop time": (NEAR, {"robot.stop_time": 15.0}),
    "carry": (FAR, STORAGE),
    "small store": (FAR, {"robot.storage_bits": 4e8}),
    "wall": (FAR, STORAGE | {"workspace.keep_out": [WALL], "robot.radius": 0.5}),
}


@pytest.fixture(scope="module")
def routes():
    made = {}
    return lambda case: made.get(case) or made.setdefault(case, planned(*CASES[case]))


@pytest.mark.parametrize("case", CASES)
def test_a_routes_figures_are_those_of_a_plain_simulation_and_it_has_slack(routes, case):
    site, plan = routes(case)
    mission = Mission(site, plan)
    assert (plan.policy, plan.format, plan.lower_bound_s) == ("route", 2, 0)
    assert plan.wait_s == pytest.approx(mission.waits[-1], rel=0.025)
    assert plan.period_s == pytest.approx(mission.period_s, rel=0.02)
    assert mission.most_aboard <= site.scenario.robot.storage_bits + 1
    assert site.space.contains([stop.point for stop in plan.stops]).all()
    assert not any(row.dwell_s for row in plan.table if row.job == "pass")
    busier = replace(site.problem, rates_bps=1.2 * site.problem.rates_bps)
    assert plan.wait_s < evaluate(busier, plan).wait_s < 1.5 * plan.wait_s


@pytest.mark.parametrize("case", ["relay", "wall"])
def test_the_pieces_join_up_avoid_walls_and_carry_all_the_traffic(routes, case):
    site, plan = routes(case)
    pieces = route_pieces(site.problem, plan)
    for piece, after in zip(pieces, [*pieces[1:], pieces[0]], strict=True):
        assert piece.path[-1] == pytest.approx(after.path[0], abs=1e-3)
        assert (piece.pair == "") == (piece.job == "pass")
        assert case != "wall" or not shapely.LineString(piece.path).intersects(
            shapely.from_wkt(WALL)
        )
    assert sum(piece.seconds for piece in pieces) == pytest.approx(plan.period_s)
    arrived = plan.service_rate_bps * plan.period_s
    moved = sum(piece.bits for piece in pieces)
    assert (
        moved == pytest.approx(arrived, rel=1e-3)
        if case == "relay"
        else arrived < moved <= 2.001 * arrived
    )


@pytest.mark.parametrize("case", ["relay", "carry"])
def test_leaving_the_end_of_a_job_to_the_way_out_saves_wait(routes, case):
    site, plan = routes(case)
    table = tuple(row.model_copy(update={"leave_bits": 0.0}) for row in plan.table)
    finishing = plan.model_copy(update={"table": table})
    assert Mission(site, plan).waits[-1] < 0.99 * Mission(site, finishing).waits[-1]


def test_a_route_beats_the_halting_policies_which_use_the_rate_at_each_stop():
    site = site_of(NEAR)
    plans = compare_policies(site.problem, site.scenario.planner)
    assert plans["route"].wait_s < 0.85 * plans["best"].wait_s
    assert plans["best"].lower_bound_s < plans["best"].wait_s <= plans["tour"].wait_s
    for policy in ("best", "aorpt"):
        waits = Mission(site, plans[policy], on_the_way=False).waits
        assert plans[policy].wait_s == pytest.approx(waits[-1], rel=0.015)
    # Stops on the edge of reach are the nearest, but so slow that they lose.
    edges = make_plan(
        replace(site.problem, is_stepped=False),
        site.scenario.planner.model_copy(update={"policy": "tour"}),
    )
    assert plans["tour"].wait_s < 0.8 * evaluate(site.problem, edges).wait_s
    lines = describe_comparison(plans, None).splitlines()
    assert lines[1].startswith("route") and "does not hold for route" in lines[-1]


@pytest.mark.parametrize("seed", range(4))
def test_in_given_regions_a_route_is_never_worse_than_best(seed):
    problem = random_problem(seed, 4, 40.0, stop_time=float(seed))
    route = plan_of(problem, "route")
    assert route.wait_s <= plan_of(problem).wait_s * (1 + 1e-4)
    for row in route.table:
        stop = route.stops[row.stop]
        shape = problem.shapes[problem.pairs.index(stop.pair)]
        assert row.job == "pass" or (
            row.job == "relay" and shape.distance(shapely.Point(stop.point)) < 1e-6
        )


def test_between_points_a_route_has_the_exact_wait_of_its_table():
    problem = problem_of(CORNERS, [0.32, 0.04, 0.04])
    table = plan_of(problem, "aorpt")
    as_route = evaluate(problem, table.model_copy(update={"policy": "route"}))
    assert as_route.wait_s == pytest.approx(table.wait_s, rel=1e-3)


def test_where_one_place_serves_all_pairs_the_robot_stays_there():
    site, plan = planned(NEAR[:1])
    assert (plan.policy, plan.period_s, plan.wait_s) == ("route", 0, 0)
    assert math.dist(plan.stops[0].point, (23.5, 38.5)) < 5
    assert evaluate(site.problem, plan) == plan and "stays in one place" in describe_plan(plan)


def test_one_far_pair_is_shuttled_between_the_two_reaches():
    _, plan = planned([((0, 0), (150, 0), 1e4)], STORAGE)
    shuttle_s = (150 - 2 * REACH_M) / 1.5
    assert 2 * shuttle_s <= plan.wait_s <= 2.15 * shuttle_s
    assert {"load", "deliver"} <= set(describe_plan(plan).split())


def test_the_same_seed_gives_the_same_route(routes):
    site, plan = routes("carry")
    assert plan_site(site) == plan


def test_a_route_keeps_the_cap_or_names_one_that_it_can_keep(routes):
    cap_s = 0.8 * routes("relay")[1].longest_wait_s
    assert planned(NEAR, {"planner.max_unvisited_s": cap_s})[1].longest_wait_s <= cap_s
    with pytest.raises(PlanningError, match="Raise the cap to"):
        planned(NEAR, {"planner.max_unvisited_s": 20})


def test_too_much_traffic_is_refused_with_the_most_that_could_be_carried():
    # Loading and delivering at 32 Mb/s each leave 16 Mb/s.
    with pytest.raises(OverloadError, match="at most 16,000,000 bit/s"):
        planned([((0, 0), (150, 0), 2e7)], STORAGE)
    with pytest.raises(OverloadError, match=r"robot\.storage_bits") as refusal:
        planned([((0, 0), (150, 0), 1e6)], {"robot.storage_bits": 1e7})
    most_bps = float(re.search(r"at most ([\d,]+)", str(refusal.value))[1].replace(",", ""))
    assert most_bps == pytest.approx(1e7 * 1.5 / (2 * (150 - 2 * REACH_M)), rel=0.12)


def test_a_pair_with_no_common_region_is_told_about_carrying():
    with pytest.raises(RegionError, match=r"pairs\.p0.*set robot\.storage_bits"):
        site_of(FAR)
    with pytest.raises(RegionError, match="use policy route"):
        site_of(FAR, STORAGE | {"planner.policy": "best"})
    site = site_of(FAR, STORAGE)
    assert set(site.regions) == {"p2"}
    assert set(compare_policies(site.problem, site.scenario.planner)) == {"route"}
    with pytest.raises(PlanningError, match=r"pairs\.p0.*its source"):
        planned(FAR, STORAGE | {"workspace.bounds": [40, -40, 200, 220]})


def test_jobs_keep_to_places_where_an_uncertain_link_is_likely():
    site, plan = planned(
        FAR,
        STORAGE
        | {
            "channel": {
                "gain_dbm": -30,
                "exponent": 3.5,
                "decorrelation_m": 5,
                "shadowing_db": 6,
                "multipath_db": 2,
            },
            "link.p_connect": 0.9,
        },
    )
    for row in plan.table:
        stop = plan.stops[row.stop]
        source, destination = site.scenario.pairs[stop.pair].radios
        radios = {"load": [source], "deliver": [destination], "relay": [source, destination]}
        chances = [
            site.channels.link_probability(r, stop.point)[0] for r in radios.get(row.job, [])
        ]
        assert np.prod(chances) >= 0.89


def test_a_replan_leaves_dead_places_and_goes_by_what_was_measured(routes):
    site, plan = routes("carry")
    stop = next(plan.stops[row.stop] for row in plan.table if row.job == "load")
    dead = build_problem(
        site.scenario, site.regions, site.space, site.channels, dead={stop.pair: [stop.point]}
    )
    assert evaluate(dead, plan).wait_s == UNSERVED_S

    def revised(**estimates):
        known = site.scenario, site.regions, site.space, site.channels
        return revise_plan(*known, estimates=Estimates(**estimates), current=plan)

    assert revised() is None
    moved = revised(spots={stop.pair: PairSpots(dead=(stop.point,))})
    assert evaluate(dead, moved).wait_s == pytest.approx(plan.wait_s, rel=0.05)
    spot = stop.x + 0.1 * REACH_M, stop.y
    used = PairSpots(dead=(stop.point,), moves=((stop.point, spot),))
    assert spot in [each.point for each in revised(spots={stop.pair: used}).stops]
    assert (
        revised(throughput_shares=dict.fromkeys(site.scenario.radios, 0.3)).wait_s
        > 1.1 * plan.wait_s
    )
    assert revised(speed=3.0, stop_time=0.0).power_w > 1.5 * plan.power_w
    assert set(revised(enabled={"p1": False}).pairs) == {"p0", "p2"}
    assert revised(rates_bps={"p0": 1e9}).wait_s < UNSERVED_S
