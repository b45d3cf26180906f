"""A route as first written, with its scenario. They must keep opening, so never edit them."""

import json
from pathlib import Path

import pytest

from aorp_ros import api
from aorp_ros.errors import PlanningError
from aorp_ros.pipeline import study_site
from aorp_ros.planning.evaluation import evaluate
from aorp_ros.planning.plan_file import plan_from_json, plan_to_json

STORED = Path(__file__).parent / "format_2"
PLAN = json.loads((STORED / "plan_route.json").read_text())


@pytest.mark.parametrize("name", ["plan_route.json", "plan_route_leaving.json"])
def test_a_route_opens_whole_and_still_means_the_same(name):
    plan, stored = api.read_plan(STORED / name), json.loads((STORED / name).read_text())
    written = json.loads(plan_to_json(plan))
    assert {key: written[key] for key in stored} == stored and stored["format"] == 2
    problem = study_site(api.load_scenario(STORED / "scenario.yaml")).problem
    assert evaluate(problem, plan).wait_s == pytest.approx(stored["wait_s"], rel=0.03)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"policy": "best"}, "only a route has jobs"),
        ({"table": [row | {"job": "load"} for row in PLAN["table"]]}, "a load and a delivery"),
        ({"table": [row | {"job": "dance"} for row in PLAN["table"]]}, "table.0.job"),
        ({"table": [row | {"leave_bits": -1} for row in PLAN["table"]]}, "table.0.leave_bits"),
    ],
)
def test_a_route_that_cannot_be_run_is_refused(change, message):
    with pytest.raises(PlanningError, match=message):
        plan_from_json(json.dumps(PLAN | change))
