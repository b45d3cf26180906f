import re
from pathlib import Path

import numpy as np
import pytest

from aorp_ros import api
from aorp_ros.channel.generate import generate_world

PAGE = (Path(__file__).parents[1] / "docs/api.md").read_text()


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    return api.load_scenario(generate_world(2, 0).save(tmp_path_factory.mktemp("world")))


def test_the_docs_list_every_public_name():
    assert [name for name in api.__all__ if not re.search(rf"`{name}\b", PAGE)] == []


def test_a_plan_survives_its_file(scenario, tmp_path):
    plan = api.plan(api.with_changes(scenario, {"planner.policy": "aorpt"}))
    api.write_plan(plan, str(tmp_path / "plan.json"))
    assert api.read_plan(str(tmp_path / "plan.json")) == plan


def test_prediction_takes_lists_and_falls_with_distance(scenario):
    x, y = scenario.radios["s1"].position
    mean, std = api.predict(scenario, "s1", [[x + 2, y], [x + 14, y]])
    assert mean[0] > mean[1] + 20
    assert np.all(std > 0)


@pytest.mark.parametrize(
    ("radio", "xy", "cause"),
    [
        ("s9", [[0, 0]], "s9"),
        ("s1", [[0, 0, 0], [1, 1, 1]], "shape"),
        ("s1", [[0, np.nan]], "finite"),
    ],
)
def test_prediction_names_bad_input(scenario, radio, xy, cause):
    with pytest.raises(api.AorpError, match=cause):
        api.predict(scenario, radio, xy)
