"""The simulator shares no code with the wait formulas, so each checks the other."""

import numpy as np
import pytest
import shapely
from executive.rig import plan_of, three_pairs

from aorp_ros.maps.free_space import load_free_space
from aorp_ros.planning.evaluation import evaluate
from aorp_ros.planning.plan import Plan, Stop, Visit
from aorp_ros.planning.problem import build_problem
from aorp_ros.regions.region import Region
from aorp_ros.scenario.loading import build_scenario
from aorp_ros.sim.simulation import replay

EVERYWHERE = "POLYGON ((0 0, 100 0, 100 100, 0 100, 0 0))"


@pytest.mark.parametrize(
    ("plan", "wait_s"),
    [
        (plan_of("abc"), 73.600),
        (plan_of("abac"), 54.638),
        (plan_of("abac", dwells=[10, 0, 5, 2]), 55.227),
    ],
)
def test_published_check_values(plan, wait_s):
    scenario = three_pairs()
    outcome = replay(scenario, plan, load_free_space(scenario), hours=30)
    assert outcome.steady_wait_s == pytest.approx(wait_s, rel=1e-3)


def test_power_and_service_rate_follow_theorems_5_and_6():
    scenario = three_pairs()
    summary = replay(scenario, plan_of("abac"), load_free_space(scenario), hours=30).summary
    assert summary.power_w == pytest.approx(4.534, rel=2e-3)
    assert summary.service_rate_bps == pytest.approx(6.4e6, rel=2e-3)


def random_case(random, pairs, stops):
    rates = random.dirichlet(np.full(pairs, 2.0)) * random.uniform(0.1, 0.7) * 16e6
    values = {
        f"pairs.p{i}": {"rate_bps": rate, "region": EVERYWHERE} for i, rate in enumerate(rates)
    }
    robot = {"speed": random.uniform(0.5, 3), "stop_time": random.choice([0, 4])}
    scenario = build_scenario(
        {**values, "robot": {**robot, "hover_power_w": random.choice([0, 9])}}
    )
    places = random.uniform(0, 100, (stops, 2))
    return scenario, tuple(Stop(pair=f"p{i % pairs}", x=x, y=y) for i, (x, y) in enumerate(places))


def planned_and_measured(scenario, plan, waits):
    space = load_free_space(scenario)
    regions = dict.fromkeys(scenario.pairs, Region.from_shape(shapely.from_wkt(EVERYWHERE)))
    plan = evaluate(build_problem(scenario, regions, space), plan)
    return plan, replay(scenario, plan, space, hours=waits * plan.wait_s / 3600)


@pytest.mark.parametrize("seed", range(8))
def test_random_tables_with_dwells_and_several_stops_a_pair(seed):
    random = np.random.default_rng(seed)
    pairs = int(random.integers(2, 6))
    scenario, stops = random_case(random, pairs, pairs + 2)
    order = [*random.permutation(len(stops))]
    order.insert(2, order[0])
    table = tuple(Visit(stop=stop, dwell_s=random.choice([0, 0, 15])) for stop in order)
    draft = Plan(policy="best", wait_s=0, lower_bound_s=0, stops=stops, table=table)
    plan, outcome = planned_and_measured(scenario, draft, waits=600)
    assert outcome.steady_wait_s == pytest.approx(plan.wait_s, rel=0.01)
    assert outcome.summary.power_w == pytest.approx(plan.power_w, rel=0.01)
    for name, measured in outcome.summary.pairs.items():
        assert measured.wait_s == pytest.approx(plan.pairs[name].mean_wait_s, rel=0.01)
        assert measured.peak_backlog_bits == pytest.approx(
            plan.pairs[name].peak_backlog_bits, rel=0.01
        )
        assert measured.arrived_bits == pytest.approx(measured.served_bits + measured.queued_bits)


@pytest.mark.parametrize("seed", range(2))
def test_random_stochastic_policies(seed):
    random = np.random.default_rng(seed)
    scenario, stops = random_case(random, 3, 3)
    frequencies = tuple(random.dirichlet(np.full(3, 12.0)))
    draft = Plan(policy="aorp", wait_s=0, lower_bound_s=0, stops=stops, frequencies=frequencies)
    plan, outcome = planned_and_measured(scenario, draft, waits=20_000)
    assert outcome.steady_wait_s == pytest.approx(plan.wait_s, rel=0.01)
