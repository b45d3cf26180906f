"""Plans that charge, as first written. They must keep opening, so never edit them."""

import json
from pathlib import Path

import pytest

from aorp_ros import api
from aorp_ros.pipeline import study_site
from aorp_ros.planning.evaluation import evaluate
from aorp_ros.planning.plan_file import plan_to_json

STORED = Path(__file__).parent / "format_3"


@pytest.mark.parametrize("policy", ["best", "aorp"])
def test_a_plan_that_charges_opens_whole_and_still_means_the_same(policy):
    path = STORED / f"plan_{policy}.json"
    plan, stored = api.read_plan(path), json.loads(path.read_text())
    written = json.loads(plan_to_json(plan))
    assert {key: written[key] for key in stored} == stored and stored["format"] == 3
    again = evaluate(study_site(api.load_scenario(STORED / "scenario.yaml")).problem, plan)
    assert again.wait_s == pytest.approx(plan.wait_s, rel=0.03)
    assert again.charging.interval_s == pytest.approx(plan.charging.interval_s, rel=0.03)
