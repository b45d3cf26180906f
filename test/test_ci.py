from pathlib import Path

ROOT = Path(__file__).parents[1]


def listed(name):
    lines = (ROOT / ".ci" / name).read_text().splitlines()
    return tuple(line for line in lines if line and not line.startswith("#"))


def test_no_test_is_left_out_on_both_distributions():
    jazzy, kilted = listed("jazzy_only.txt"), listed("kilted_only.txt")
    assert [start for start in jazzy if start.startswith(kilted)] == []
    assert [start for start in kilted if start.startswith(jazzy)] == []


def test_the_core_runs_with_both_versions_of_numpy():
    core = "channel", "executive", "maps", "planning", "queueing", "regions", "scenario", "survey"
    left_out = listed("jazzy_only.txt") + listed("kilted_only.txt")
    assert [start for start in left_out if start.split("/")[1] in core] == []
    assert [start for start in left_out if start.startswith("test/sim/")] == []


def test_each_listed_test_exists():
    for start in listed("jazzy_only.txt") + listed("kilted_only.txt"):
        path, _, name = start.partition("::")
        assert (ROOT / path).exists(), start
        assert not name or f"def {name}" in (ROOT / path).read_text(), start
