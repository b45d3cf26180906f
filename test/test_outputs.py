import pytest

from aorp_ros.channel.generate import generate_world


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    return generate_world(1, 0).save(tmp_path_factory.mktemp("world"))


@pytest.mark.parametrize("name", ["scenario.yaml", "survey.csv", "true_channels.json"])
@pytest.mark.parametrize(
    "usage", ["plan --out", "plan --geojson", "simulate --out", "report --out"]
)
def test_no_output_replaces_an_input(aorp, scenario, tmp_path, usage, name):
    command, option = usage.split()
    before = scenario.with_name(name).read_bytes()
    (tmp_path / "link").symlink_to(scenario.parent)
    outcome = aorp(command, scenario, option, tmp_path / "link" / name)
    assert (outcome.status, "an input" in outcome.err) == (2, True)
    assert scenario.with_name(name).read_bytes() == before


def test_an_earlier_output_is_replaced(aorp, scenario):
    summary = scenario.with_name("summary.json")
    summary.write_text("old")
    assert aorp("simulate", scenario, "--hours", 0.01, "--out", summary).status == 0
    assert "wait_s" in summary.read_text()
