import csv
import json
import sys

import numpy as np
import psutil
import pytest
import shapely

pytest.importorskip("nav2_msgs")

from ros.sites import given_regions, surveyed

from aorp_ros.maps.map_file import read_map


def start_demo(graph, *arguments):
    return graph.run([sys.executable, "-m", "aorp_ros", "demo", *arguments, "--out", graph.folder])


def run_demo(graph, *arguments):
    demo = start_demo(graph, *arguments)
    assert graph.wait_for_exit(demo, timeout=600) == 0, demo.log
    assert demo.log.splitlines()[-1].startswith("Measured wait")
    assert (graph.folder / "overview.png").read_bytes().startswith(b"\x89PNG")
    summary = json.loads((graph.folder / "summary.json").read_text())
    for pair in summary["pairs"].values():
        assert pair["visits"] >= 1
        assert pair["arrived_bits"] == pytest.approx(pair["served_bits"] + pair["queued_bits"])
    return summary


def test_the_generated_world_has_a_far_pair_whose_data_is_carried(graph):
    summary = run_demo(graph, "--hours", 0.2)
    assert (summary["format"], summary["duration_s"], len(summary["pairs"])) == (1, 720, 3)
    assert summary["peak_carried_bits"] > 0
    assert all(
        pair["served_bits"] > 0.4 * pair["arrived_bits"] for pair in summary["pairs"].values()
    )
    assert summary["wait_s"] < 1.15 * summary["planned_wait_s"]
    rows = list(csv.DictReader((graph.folder / "trace.csv").read_text().splitlines()))
    assert any(row["pair"] and row["x0"] != row["x1"] for row in rows), "nothing moved on the way"


def test_the_nodes_measure_what_the_simulation_without_ros_does(graph, aorp):
    scenario, alone = given_regions(graph.folder), graph.folder / "alone.json"
    summary = run_demo(graph, scenario, "--hours", 0.25)
    assert aorp("simulate", scenario, "--hours", 0.25, "--out", alone).status == 0
    assert summary["wait_s"] == pytest.approx(json.loads(alone.read_text())["wait_s"], rel=0.01)


def test_field_conditions_reach_the_simulator_node(graph):
    scenario = surveyed(graph.folder, simulator={"outage_s": 10, "burst_s": 0, "file_bytes": 1e5})
    summary = run_demo(graph, scenario, "--hours", 0.05, "--conditions", "field")
    assert summary["conditions"] == "field"
    assert all(pair["served_bits"] > 0 for pair in summary["pairs"].values())
    rows = list(csv.DictReader((graph.folder / "trace.csv").read_text().splitlines()))
    seconds = np.array([float(row["end_s"]) - float(row["start_s"]) for row in rows])
    metres = np.array([abs(float(row["x1"]) - float(row["x0"])) for row in rows])
    speeds = metres[seconds > 0.01] / seconds[seconds > 0.01]
    assert ((speeds > 0.1) & (speeds < 0.5)).any(), "the robot never had to speed up"


def test_the_campus(graph, shared):
    summary = run_demo(graph, shared / "surveys/campus/scenario.yaml", "--hours", 0.5)
    assert set(summary["pairs"]) == {"south", "east", "north", "west"}
    assert summary["wait_s"] == pytest.approx(summary["planned_wait_s"], rel=0.15)


def test_the_flat_is_crossed_by_its_doors(graph, shared):
    summary = run_demo(graph, shared / "surveys/flat/scenario.yaml", "--hours", 0.1)
    assert summary["wait_s"] == pytest.approx(summary["planned_wait_s"], rel=0.15)
    floor = read_map(shared / "surveys/flat/map.yaml")
    walls = shapely.multipoints(floor.to_metres(np.argwhere(~floor.free)[:, ::-1] + 0.5))
    track = np.loadtxt(graph.folder / "track.csv", delimiter=",", skiprows=1)
    assert shapely.LineString(track).distance(walls) >= 0.15


@pytest.mark.parametrize("ending", ["interrupt", "kill"])
def test_ending_the_demo_leaves_no_process(graph, ending):
    demo = start_demo(graph, given_regions(graph.folder), "--hours", 1000)
    planner_log = graph.folder / "logs" / "planner.log"
    graph.wait_for(lambda: "Five nodes run" in demo.log)
    if ending == "interrupt":
        graph.wait_for(lambda: "Policy" in planner_log.read_text())
    nodes = psutil.Process(demo.popen.pid).children(recursive=True)
    assert len(nodes) == 5
    getattr(demo, ending)()
    assert graph.wait_for_exit(demo) != 0
    if ending == "kill":
        graph.wait_for(lambda: not any(map(is_alive, nodes)), "the orphans to end")
    assert not any(map(is_alive, nodes))
    assert "Traceback" not in demo.log


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_bad_input_is_refused_before_any_node_starts(aorp, tmp_path):
    unreachable = surveyed(tmp_path, link={"threshold_dbm": -20})
    for arguments, cause in [([unreachable], "pairs.a"), (["--hours", 0], "--hours")]:
        outcome = aorp("demo", *arguments, "--out", tmp_path / "out")
        assert outcome.status == 2
        assert cause in outcome.err
    assert not (tmp_path / "out").exists()
