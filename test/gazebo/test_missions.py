"""The closed loop in Gazebo Harmonic."""

import math

import numpy as np
import pytest
import shapely
from gazebo.harmonic import Mission
from shapely import affinity

from aorp_ros.maps.free_space import load_free_space
from aorp_ros.report.legs import legs_of

each_vehicle = pytest.mark.parametrize("vehicle", ["rover", "multicopter"])
TOP_SPEED = {"rover": 1.0, "multicopter": 2.0}
BODY_M = {"rover": 0.27, "multicopter": 0.38}
BOXES = {
    "head on": affinity.rotate(shapely.box(5.8, 3.7, 6.8, 4.7), 34),
    "glancing": shapely.box(6.5, 4, 7.5, 5),
}


@pytest.fixture
def mission(graph, vehicle):
    mission = Mission(graph, vehicle)
    yield mission
    mission.close()


def route_of(mission):
    legs = legs_of(mission.plan, load_free_space(mission.scenario))
    return shapely.LineString(np.vstack([leg.path for leg in legs]))


def get_under_way(mission, metres=4):
    here = mission.position if mission.track else mission.scenario.robot.start
    mission.run_until(lambda: math.dist(mission.position, here) > metres, "travel", within_s=40)


@each_vehicle
def test_a_route_round_a_solid_barn_serves_every_pair_twice(mission, vehicle):
    plan, barn = mission.plan, shapely.from_wkt(mission.scenario.workspace.keep_out[0])
    assert plan.policy == "route" and {"load", "deliver"} <= {visit.job for visit in plan.table}
    assert route_of(mission).convex_hull.intersects(barn)
    mission.start()
    mission.run_until(lambda: min(mission.served.values()) >= 2, "second service", within_s=240)

    track, summary = np.array(mission.track), mission.summary()
    clearance_m = shapely.LineString(track[:, 1:3]).distance(barn)
    second = np.diff(track[::25], axis=0)
    top_speed = (np.hypot(second[:, 1], second[:, 2]) / second[:, 0]).max()
    print(
        f"{vehicle}: {mission.served} in {mission.time_s:.0f} s, {clearance_m:.2f} m from the "
        f"barn, at up to {top_speed:.2f} m/s. Wait {summary['wait_s']:.1f} s, "
        f"planned {plan.wait_s:.1f} s."
    )
    assert mission.touches == [] and clearance_m > BODY_M[vehicle]
    assert summary["dead_visits"] == 0 and summary["peak_carried_bits"] > 0
    assert top_speed == pytest.approx(TOP_SPEED[vehicle], rel=0.1)
    assert track[-1, 3] == pytest.approx(mission.scenario.robot.altitude, abs=0.3)


@each_vehicle
def test_after_a_pause_of_the_world_the_mission_goes_on_by_itself(mission):
    get_under_way(mission.start())
    paused_at, told = mission.time_s, len(mission.statuses)
    assert mission.commands[-1].linear.x or mission.commands[-1].linear.y
    mission.graph.spin_for(2 * mission.scenario.mission.pose_timeout_s)
    assert mission.time_s == paused_at
    get_under_way(mission, 6)
    assert not {"paused", "holding"} & {status.phase for status in mission.statuses[told:]}
    assert mission.problems == "" and mission.touches == []


@each_vehicle
def test_after_a_reset_of_the_world_the_mission_goes_on(mission):
    get_under_way(mission.start(), 6)
    mission.reset()
    mission.run_for(0.2)
    assert math.dist(mission.position, mission.scenario.robot.start) < 0.5
    told, served = len(mission.statuses), sum(mission.served.values())
    get_under_way(mission, 6)
    mission.run_until(lambda: not mission.problems, "end to the problems", within_s=60)
    mission.run_until(lambda: sum(mission.served.values()) > served, "service", within_s=60)
    for status in mission.statuses[told:]:
        assert status.phase != "paused" and "stopped coming" not in str(status.problems)
    assert mission.touches == []


@pytest.mark.parametrize("vehicle", ["rover"])
@pytest.mark.parametrize("box", BOXES.values(), ids=BOXES)
def test_a_box_that_the_scenario_does_not_know_is_met_once_and_then_avoided(mission, box):
    assert route_of(mission).intersects(box)
    mission.start(unknown_obstacles=[box])
    mission.run_until(lambda: mission.touches, "touch", within_s=120)
    mission.run_until(lambda: "stalled" in mission.problems, "word of the stall", within_s=10)
    reported_s, served = mission.time_s, mission.served["east"]
    mission.run_until(lambda: mission.served["east"] >= served + 2, "next lap", within_s=200)
    first, last = mission.touches[0], mission.touches[-1]
    print(f"It touched for {last - first:.1f} s, and said so after {reported_s - first:.1f} s.")
    assert last <= reported_s
