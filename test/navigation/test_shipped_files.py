"""The configs, the RViz view and the reference agree with the source."""

import re
import runpy
from pathlib import Path
from textwrap import dedent, indent

import pytest
import yaml
from navigation.yard import yard

from aorp_ros.scenario.loading import read_values, with_changes

ROOT = Path(__file__).parents[2]
CONFIGS = sorted(path for path in (ROOT / "config").glob("*.yaml") if "bridge" not in path.name)


@pytest.mark.parametrize("config", CONFIGS, ids=lambda path: path.name)
def test_a_config_is_valid_even_with_its_examples_switched_on(config, tmp_path):
    switched_on = tmp_path / config.name
    switched_on.write_text(re.sub(r"(?m)^( +)# ( *\w+:( |$))", r"\1\2", config.read_text()))
    for path in (config, switched_on):
        scenario = with_changes(yard(), read_values(path))
        assert "arrival_tolerance" in scenario.robot.model_fields_set


def test_the_reference_is_current():
    pytest.importorskip("mavros_msgs", reason="ROS 2 is not installed: run `make test`")
    generator = runpy.run_path(ROOT / "scripts" / "reference.py")
    assert generator["PAGE"].read_text(encoding="utf-8") == generator["page"](), "make reference"


def test_the_pages_name_only_keys_that_exist():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    keys = set(re.findall(r"(?m)^\| `([\w.]+)` ", reference))
    sections = "|".join({key.partition(".")[0] for key in keys if "." in key})
    for page in ("launch", "nav2", "uav", "gazebo", "radios"):
        text = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
        named = set(re.findall(rf"`((?:{sections})\.[\w.]+)`", text))
        assert named and named <= keys, f"{page}.md"


def test_each_guarantee_of_the_uav_page_names_tests_that_exist():
    page = (ROOT / "docs" / "uav.md").read_text(encoding="utf-8")
    table = page.partition("## What it guarantees")[2].partition("###")[0]
    tests = "".join(path.read_text() for path in (ROOT / "test").rglob("test_*.py"))
    rows = re.findall(r"(?m)^\| .* \| (.*) \|$", table)[1:]
    assert rows
    for row in rows:
        names = re.findall(r"`(\w+)`", row)
        assert names and all(f"def test_{name}" in tests for name in names), row


def test_rviz_listens_to_topics_that_exist_with_a_fitting_quality_of_service():
    pytest.importorskip("rclpy", reason="ROS 2 is not installed: run `make test`")
    from aorp_ros.ros import topics

    view = yaml.safe_load((ROOT / "config" / "aorp.rviz").read_text())
    shown = {
        display["Topic"]["Value"]: display["Topic"]["Durability Policy"]
        for display in view["Visualization Manager"]["Displays"]
        if "aorp" in display.get("Topic", {}).get("Value", "")
    }
    latched = (topics.REGION_MARKERS, topics.PLAN_MARKERS, topics.probability("p1"))
    assert shown == {topic.name: "Transient Local" for topic in latched}


@pytest.mark.parametrize("page", ["launch", "nav2", "uav", "radios"])
def test_the_examples_in_the_pages_are_valid(page, tmp_path):
    text = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
    examples = re.findall(r"(?s)```yaml\n(?:/\*\*:\n  ros__parameters:\n)?(.*?)```", text)
    path = tmp_path / "site.yaml"
    assert examples
    for example in examples:
        path.write_text("/**:\n  ros__parameters:\n" + indent(dedent(example), "    "))
        assert with_changes(yard(), read_values(path)) != yard()
