import json
import os
import subprocess
import sys

import pytest
import yaml
from planning.problems import CORNERS, POLICIES, plan_of, problem_of

from aorp_ros.errors import PlanningError
from aorp_ros.planning.plan_file import plan_from_json, plan_to_json, read_plan


def square(x, y):
    return f"POLYGON (({x} {y}, {x + 4} {y}, {x + 4} {y + 4}, {x} {y + 4}, {x} {y}))"


@pytest.fixture
def scenario(tmp_path):
    def write(**values):
        pairs = {
            "east": {"rate_bps": 5e6, "region": square(0, 0)},
            "[bold]north": {"rate_bps": 6e5, "region": square(30, 0)},
            "süd": {"rate_bps": 6e4, "region": square(0, 40)},
        }
        values = {"pairs": pairs, "planner": {"time_budget_s": 0.02}, **values}
        path = tmp_path / "scenario.yaml"
        path.write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
        return path

    return write


@pytest.mark.parametrize("policy", POLICIES)
def test_plan_prints_a_summary_and_writes_the_fixed_fields(aorp, scenario, tmp_path, policy):
    result = aorp("plan", scenario(), "--policy", policy, "--out", tmp_path / "plan.json")
    text = (tmp_path / "plan.json").read_text(encoding="utf-8")
    plan = json.loads(text)
    assert (result.status, plan["format"], plan["policy"]) == (0, 1, policy)
    assert f"{plan['wait_s']:.1f} s" in result.out and "[bold]north" in result.out
    assert plan["gap"] == pytest.approx(1 - plan["lower_bound_s"] / plan["wait_s"])
    assert set(plan["stops"][0]) == {"pair", "x", "y"}
    assert ("frequencies" in plan, "table" in plan) == (policy == "aorp", policy != "aorp")
    assert all(set(row) == {"stop", "dwell_s"} for row in plan.get("table", []))
    assert "null" not in text
    assert plan_to_json(read_plan(tmp_path / "plan.json")) == text


def test_best_is_the_default_and_options_override_the_scenario(aorp, scenario, tmp_path):
    path, out = scenario(), tmp_path / "plan.json"
    aorp("plan", path, "--out", out)
    assert read_plan(out).policy == "best" and read_plan(out).longest_wait_s > 300
    aorp("plan", path, "--out", out, "--max-unvisited", 300, "--seed", 3, "--time-budget", 0.03)
    assert read_plan(out).longest_wait_s <= 300


def test_compare_shows_every_policy_the_bound_and_who_breaks_the_cap(aorp, scenario):
    result = aorp("compare", scenario(), "--max-unvisited", 300)
    rows = {line[:11].strip(): line[11:] for line in result.out.splitlines()[1:]}
    waits = {name: float(row.split()[0]) for name, row in rows.items()}
    assert set(waits) == {*POLICIES, "lower bound"}
    assert waits["lower bound"] <= waits["best"] <= min(waits["tour"], waits["aorpt"])
    assert "over cap" in rows["aorp"] and "over cap" not in rows["best"]


def test_geojson_needs_an_origin(aorp, scenario, tmp_path):
    out = tmp_path / "plan.geojson"
    refused = aorp("plan", scenario(), "--geojson", out)
    assert refused.status == 2 and "workspace.origin" in refused.err and not out.exists()
    aorp("plan", scenario(workspace={"origin": [48.0, 11.0]}), "--geojson", out)
    assert json.loads(out.read_text(encoding="utf-8"))["type"] == "FeatureCollection"


@pytest.mark.parametrize(
    ("option", "value", "named"),
    [
        ("--policy", "fastest", "planner.policy"),
        ("--solver", "cplex", "planner.solver"),
        ("--seed", "-1", "planner.seed"),
        ("--time-budget", "nan", "planner.time_budget_s"),
        ("--solver-time-limit", "0", "planner.solver_time_limit_s"),
        ("--max-unvisited", "5", "planner.max_unvisited_s"),
    ],
)
def test_a_bad_option_is_named_and_the_old_plan_stays(
    aorp, scenario, tmp_path, option, value, named
):
    out = tmp_path / "plan.json"
    out.write_text("old")
    result = aorp("plan", scenario(), option, value, "--out", out)
    assert (result.status, out.read_text()) == (2, "old")
    assert named in result.err


def test_the_scenario_is_not_overwritten(aorp, scenario):
    path = scenario()
    assert aorp("plan", path, "--out", path).status == 2
    assert "ros__parameters" in path.read_text()


def test_too_many_pairs_are_refused(aorp, scenario):
    pairs = {f"p{x}": {"rate_bps": 10, "region": square(10 * x, 0)} for x in range(201)}
    result = aorp("plan", scenario(pairs=pairs))
    assert result.status == 2 and "limit is 200" in result.err and "scenario.yaml" in result.err


def test_policy_aorp_imports_neither_the_compiler_nor_cvxpy(scenario):
    command = [sys.executable, "-m", "aorp_ros", "plan", scenario(), "--policy", "aorp"]
    environment = {**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}
    imports = subprocess.run(command, env=environment, capture_output=True, check=True).stderr
    assert b"clarabel" in imports and b" numba" not in imports and b" cvxpy" not in imports


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 4}, "newer"),
        ({"format": None}, "not a plan"),
        ({"wait_s": float("nan")}, "wait_s"),
        ({"table": None}, "either frequencies or a table"),
        ({"table": [{"stop": 9}]}, "stop 9"),
        ({"table": [{"stop": 0}, {"stop": 1}]}, "never visits pair 'p2'"),
        ({"table": None, "frequencies": [0.5, 0.5]}, "one number"),
        ({"table": None, "frequencies": [0.5, 0.5, 0]}, "frequencies.2"),
    ],
)
def test_a_plan_that_cannot_be_run_is_refused(change, message):
    values = json.loads(plan_to_json(plan_of(problem_of(CORNERS, [0.1] * 3), "aorpt")))
    with pytest.raises(PlanningError, match=message):
        plan_from_json(json.dumps(values | change))


def test_a_torn_or_missing_plan_file_is_named(tmp_path):
    (tmp_path / "torn.json").write_text('{"format": 1, "sto')
    for name in ("torn.json", "missing.json"):
        with pytest.raises(PlanningError, match=name):
            read_plan(tmp_path / name)
