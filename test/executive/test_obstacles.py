"""The executive keeps away from places where the robot has stalled."""

import pytest
import shapely
from executive.rig import STOPS, Rig, plan_of

from aorp_ros.executive import commands, events
from aorp_ros.executive.events import GoalResult

BOX = shapely.box(14.5, -0.5, 15.5, 0.5)
CORRIDOR = {
    "workspace__bounds": [-20, -20, 50, 50],
    "workspace__keep_out": [
        shapely.box(10, -20, 20, -0.8).wkt,
        shapely.box(10, 0.8, 20, 50).wkt,
    ],
}


def stalled_on_the_way_to_b(obstacle=(15.0, 0.0), order="ab", **changes):
    plan = plan_of(order, stops={pair: STOPS[pair] for pair in order})
    rig = Rig(plan, robot__radius=0.3, mission__pose_timeout_s=1e6, **changes)
    rig.tell(events.PoseSeen(STOPS["a"]))
    rig.visit()
    rig.tell(events.PoseSeen((obstacle[0] - 1.3, 0.0)))
    rig.tell(events.GoalEnded(rig.goal.goal_id, GoalResult.FAILED, "it has stalled", obstacle))
    rig.wait(2)
    return rig


def visit(rig):
    rig.tell(events.PoseSeen(rig.goal.path.end))
    return rig.visit()


def clearance(goal):
    return BOX.distance(shapely.LineString(goal.path.points))


@pytest.mark.parametrize(
    "site",
    [
        {},
        {"workspace__bounds": [-20, -1, 50, 50]},
        {"workspace__keep_out": [shapely.box(9, 1, 20, 9).wkt]},
    ],
    ids=["open", "at the bounds", "with a keep-out"],
)
def test_the_place_is_reported_and_driven_round_on_every_lap_until_it_is_forgotten(site):
    rig = stalled_on_the_way_to_b(navigation__keep_away_s=200, **site)
    assert "(15.0, 0.0)" in rig.problems["obstacle"]
    for pair in "baba":
        assert clearance(rig.goal) > 0.4 and rig.goal.path.length < 31
        assert rig.goal.path.points[:, 1].min() >= site.get("workspace__bounds", [0, -9])[1]
        assert visit(rig) == pair
    rig.now += 60
    visit(rig)
    assert clearance(rig.goal) == 0 and "obstacle" not in rig.problems


@pytest.mark.parametrize(
    ("obstacle", "site"), [((15.0, 0.0), CORRIDOR), ((29.8, 0.0), {})], ids=["corridor", "stop"]
)
def test_a_stop_that_it_cuts_off_is_passed_over_and_the_others_are_served(obstacle, site):
    rig = stalled_on_the_way_to_b(obstacle, "abc", **site)
    rig.wait(5)
    assert "not reached" in rig.problems["pair b"] and "stalled" in rig.problems["navigation"]
    assert [goal.path.end for goal in rig.sent(commands.Navigate)] == list(STOPS.values())
    assert visit(rig) == "c"


def test_the_operator_clears_it_with_a_resume():
    rig = stalled_on_the_way_to_b()
    rig.tell(events.Pause())
    rig.end_goal(GoalResult.REFUSED)
    rig.tell(events.Run())
    rig.wait(2)
    assert clearance(rig.goal) == 0 and "obstacle" not in rig.problems


def test_the_only_way_to_the_dock_is_tried_all_the_same():
    battery = {"robot__battery_wh": 50, "robot__dock": [25, 0], "robot__charge_power_w": 100}
    rig = stalled_on_the_way_to_b(**CORRIDOR, **battery)
    rig.wait(10, events.BatterySeen(0.01))
    rig.wait(20, events.BatterySeen(0.01))
    assert rig.goal.docks and clearance(rig.goal) == 0
