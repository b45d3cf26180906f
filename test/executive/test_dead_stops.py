import math

import numpy as np
import pytest
from executive.rig import STOPS, STRONG, WEAK, Rig, readings, three_pairs

from aorp_ros.channel.channels import Channels
from aorp_ros.executive import commands, events
from aorp_ros.executive.dispatch import Leg
from aorp_ros.executive.estimates import PairSpots
from aorp_ros.executive.spot_search import find_spot
from aorp_ros.maps.free_space import load_free_space
from aorp_ros.survey.readings import Readings, Survey


def answer(rig, point):
    rig.tell(events.SpotFound(rig.sent(commands.FindSpot)[-1].request_id, point))


def spots(rig, pair="a"):
    return rig.executive.saved_state().experience.spots_of(pair)


def test_a_spot_that_works_replaces_a_dead_stop_for_good():
    rig = Rig()
    rig.find_dead()
    assert rig.serving is None
    assert rig.sent(commands.FindSpot)[-1].judged_by_readings
    answer(rig, (1.0, 1.0))
    assert "".join(rig.visit() for _ in range(3)) == "abc"
    assert rig.goal.path.end == (1.0, 1.0)
    assert spots(rig).working == ((1.0, 1.0),)


def test_a_draining_queue_outweighs_weak_readings():
    rig = Rig()
    rig.tell(events.QueueSeen("a", 1e8))
    rig.end_goal()
    for bits in np.linspace(1e8, 0, 12):
        rig.wait(1, events.QueueSeen("a", bits), *readings("a", WEAK, WEAK))
    assert spots(rig).working == (STOPS["a"],)


def test_a_queue_that_does_not_drain_shows_a_dead_stop_without_readings():
    rig = Rig()
    rig.tell(events.QueueSeen("a", 1e6))
    rig.end_goal()
    rig.wait(5, events.QueueSeen("a", 1e6))
    assert not rig.sent(commands.FindSpot)[-1].judged_by_readings


def test_a_link_that_breaks_during_service_is_noticed():
    rig = Rig()
    rig.tell(events.QueueSeen("a", 2e8))
    rig.end_goal()
    rig.wait(2, events.QueueSeen("a", 2e8), *readings("a", STRONG, STRONG))
    rig.wait(8, events.QueueSeen("a", 2e8), *readings("a", STRONG, WEAK))
    assert spots(rig).dead == (STOPS["a"],)


def test_a_radio_that_is_not_heard_while_others_are_is_out_of_range():
    rig = Rig()
    rig.tell(*readings("a", WEAK, WEAK))
    rig.end_goal()
    rig.wait(5, events.ReadingSeen("a1", STRONG))
    assert spots(rig).dead == (STOPS["a"],)


def test_readings_that_stop_altogether_condemn_nothing():
    rig = Rig()
    rig.tell(*readings("a", STRONG, STRONG))
    rig.end_goal()
    rig.wait(12)
    assert rig.goal.path.end == STOPS["b"]
    assert not spots(rig).dead
    rig.end_goal()
    assert "stale" in rig.problems["readings"]


def test_the_search_is_bounded_and_retries_back_off():
    rig = Rig(mission__search_limit=2, mission__retry_s=100)
    for step in (1.0, 2.0):
        rig.find_dead()
        answer(rig, (step, 0.0))
    rig.find_dead()
    assert len(rig.sent(commands.FindSpot)) == 2
    assert "next try after 100 s" in rig.problems["pair a"]
    assert "".join(rig.visit() for _ in range(4)) == "bcbc"
    rig.find_dead()
    answer(rig, None)
    assert "next try after 200 s" in rig.problems["pair a"]


def test_an_outage_does_not_cost_the_proven_stop():
    rig = Rig(mission__search_limit=1)
    assert "".join(rig.visit() for _ in range(3)) == "abc"
    rig.find_dead()
    answer(rig, (3.0, 0.0))
    rig.find_dead()
    assert rig.visit() + rig.visit() == "bc"
    assert rig.goal.path.end == STOPS["a"]
    rig.visit()
    assert spots(rig).working == (STOPS["a"],)
    assert not spots(rig).dead
    assert "pair a" not in rig.problems


def request_at(origin):
    return commands.FindSpot(
        1, Leg(origin, "a", neighbours=(STOPS["b"],)), origin, PairSpots(dead=(origin,)), True
    )


def surveyed(scenario):
    """Both of pair a's links reach 12 m, so they meet in a lens about the origin."""
    random = np.random.default_rng(0)
    found = {}
    for radio in ("a1", "a2"):
        xy = random.uniform(-25, 25, (300, 2))
        metres = np.linalg.norm(xy - scenario.radios[radio].position, axis=1)
        found[radio] = Readings(xy, -52 - 30 * np.log10(metres / 12) + random.normal(0, 0.5, 300))
    return Channels(scenario, Survey(found))


def test_the_spot_found_is_the_near_edge_of_the_true_region():
    scenario = three_pairs()
    x, y = find_spot(request_at((0.0, 9.0)), surveyed(scenario), load_free_space(scenario))
    assert max(math.dist((x, y), (side, 0)) for side in (-10, 10)) < 12
    assert y > 3


def test_the_search_moves_well_away_from_dead_spots_that_the_model_still_believes_in():
    scenario = three_pairs()
    spot = find_spot(request_at((0.0, 3.0)), surveyed(scenario), load_free_space(scenario))
    assert math.dist(spot, (0, 3)) > 1.5


def test_the_spot_found_is_outside_keep_outs():
    scenario = three_pairs(workspace__keep_out="POLYGON ((-9 0, 9 0, 9 8, -9 8, -9 0))")
    _, y = find_spot(request_at((0.0, 9.0)), surveyed(scenario), load_free_space(scenario))
    assert -7 < y <= 0


def test_without_a_channel_model_the_search_heads_between_the_radios():
    scenario = three_pairs()
    channels = Channels(scenario, Survey())
    spot = find_spot(request_at((0.0, 9.0)), channels, load_free_space(scenario))
    assert math.hypot(*spot) < 9


def test_a_large_file_on_its_way_proves_the_link_though_the_queue_does_not_shrink():
    rig = Rig()
    rig.tell(events.QueueSeen("a", 4e8))
    rig.end_goal()
    for second in range(20):
        moved = events.TransferSeen("a", 8e6 * second, 8e6 * second, 0.0)
        rig.wait(1, events.QueueSeen("a", 4e8), moved)
    assert (rig.serving, spots(rig).dead) == ("a", ())


def fall_silent(rig):
    """Arrive at pair a, and hear only its source until the verdict."""
    rig.now += 30
    rig.end_goal()
    rig.wait(6, events.ReadingSeen("a1", STRONG), events.QueueSeen("a", 1e6))


def test_a_radio_that_is_switched_off_costs_no_stop_and_is_looked_for_on_each_lap():
    rig = Rig(mission__search_limit=0, mission__retry_s=900)
    rig.tell(*readings("a", STRONG, STRONG))
    assert "".join(rig.visit() for _ in range(3)) == "abc"
    for _ in range(3):
        fall_silent(rig)
        assert "silent" in rig.problems["pair a"]
        assert rig.visit() + rig.visit() == "bc"
    assert rig.visit() == "a"
    assert (spots(rig).dead, "pair a" in rig.problems) == ((), False)


def test_a_radio_that_is_only_heard_elsewhere_moves_its_stop():
    rig = Rig()
    rig.tell(*readings("a", STRONG, STRONG))
    assert "".join(rig.visit() for _ in range(3)) == "abc"
    fall_silent(rig)
    assert rig.sent(commands.FindSpot)[-1].spots.dead == (STOPS["a"],)
    answer(rig, (3.0, 0.0))
    assert "".join(rig.visit() for _ in range(3)) == "abc"
    assert (rig.goal.path.end, spots(rig).dead) == ((3.0, 0.0), (STOPS["a"],))


def test_a_link_that_has_worked_for_long_may_fade_for_longer():
    rig = Rig(mission__max_visit_s=1000)
    rig.tell(events.QueueSeen("a", 1e9))
    rig.end_goal()
    rig.wait(60, events.QueueSeen("a", 1e9), *readings("a", STRONG, STRONG))
    rig.wait(20, events.QueueSeen("a", 1e9), *readings("a", STRONG, WEAK))
    assert rig.serving == "a"
    rig.wait(7, events.QueueSeen("a", 1e9), *readings("a", STRONG, WEAK))
    assert spots(rig).dead == (STOPS["a"],)


@pytest.mark.parametrize(("up_s", "is_left"), [(1, True), (3, False)])
def test_a_link_that_comes_and_goes_while_the_queue_grows_is_left_for_a_better_spot(up_s, is_left):
    rig, bits = Rig(mission__max_visit_s=600), 1e8
    rig.tell(events.QueueSeen("a", bits))
    rig.end_goal()
    for second in range(40):
        is_up = second % 4 < up_s
        bits += -1e5 if is_up else 5e6
        rig.wait(1, events.QueueSeen("a", bits), *readings("a", STRONG, STRONG if is_up else WEAK))
    assert bool(rig.sent(commands.FindSpot)) == is_left
    assert spots(rig).dead == (STOPS["a"],) * is_left
