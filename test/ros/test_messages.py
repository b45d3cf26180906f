import pytest
from hypothesis import given
from hypothesis import strategies as st

pytest.importorskip("rclpy")

import shapely
from rclpy.serialization import deserialize_message, serialize_message
from rclpy.validate_topic_name import validate_topic_name
from ros.sites import TOUR, given_regions, surveyed
from std_msgs.msg import Header

from aorp_ros import msg
from aorp_ros.executive.estimates import Estimates, PairSpots, Powers
from aorp_ros.planning.plan import PairFigures
from aorp_ros.pose import Pose
from aorp_ros.regions.region import Region
from aorp_ros.ros import topics
from aorp_ros.ros.conversions import messages
from aorp_ros.ros.conversions.basic import MessageError, checked_signal
from aorp_ros.scenario.loading import load_scenario
from aorp_ros.survey.live import Locator

pairs = st.sampled_from("abc")
points = st.tuples(st.floats(-1e6, 1e6), st.floats(-1e6, 1e6))
some_points = st.lists(points, max_size=3).map(tuple)
spots = st.builds(
    PairSpots,
    proven=st.tuples(points),
    dead=some_points,
    moves=st.lists(st.tuples(points, points), max_size=2).map(tuple),
)
EXPERIENCE_FIELDS = {
    "spots": st.dictionaries(pairs, spots),
    "rates_bps": st.dictionaries(pairs, st.floats(1, 1e9)),
    "enabled": st.dictionaries(pairs, st.booleans()),
    "throughput_shares": st.dictionaries(st.sampled_from(["a1", "a2"]), st.floats(0.01, 2)),
    "burst_factor": st.floats(1, 3),
    "powers": st.none() | st.builds(Powers, *[st.floats(0, 1e4)] * 3),
    "speed": st.none() | st.floats(0.1, 50),
    "stop_time": st.none() | st.floats(0, 50),
}


def sent(message):
    return deserialize_message(serialize_message(message), type(message))


@given(st.builds(Estimates, **EXPERIENCE_FIELDS))
def test_experience_survives_the_wire(experience):
    assert set(Estimates.model_fields) == set(EXPERIENCE_FIELDS)
    assert set(PairSpots.model_fields) == {"proven", "dead", "moves"}
    message = sent(messages.estimates_message(Header(), experience))
    assert messages.read_estimates(message) == experience


@pytest.mark.parametrize(
    "order",
    [
        {"period_s": 12.0, "gap": 0.2, "service_rate_bps": 2e6, "stage_s": 4.0},
        {"policy": "aorp", "table": None, "frequencies": (0.5, 0.3, 0.2), "solver_gap": 0.01},
        {
            "policy": "route",
            "table": tuple(row.model_copy(update={"leave_bits": 5e6}) for row in TOUR.table),
        },
    ],
)
def test_plans_survive_the_wire(tmp_path, order):
    figures = {
        "a": PairFigures(rate_bps=1e6, mean_wait_s=3.0),
        "b": PairFigures(rate_bps=1e6, mean_wait_s=3.0, longest_wait_s=9.0, peak_backlog_bits=9e6),
    }
    plan = TOUR.model_copy(update={"pairs": figures, **order})
    message = sent(messages.plan_message(Header(), plan))
    assert set(message.get_fields_and_field_types()) ^ set(type(plan).model_fields) == {
        "header",
        "format",
    }
    assert messages.read_plan(message, load_scenario(given_regions(tmp_path))) == plan


def test_regions_survive_the_wire_exactly(tmp_path):
    scenario = load_scenario(given_regions(tmp_path))
    ring = shapely.Point(1 / 3, 4e6).buffer(5).difference(shapely.Point(0, 4e6).buffer(1))
    message = sent(messages.regions_message(Header(), "", {"a": Region.from_shape(ring)}))
    assert messages.read_shapes(message, scenario)["a"].equals_exact(ring, 1e-12)
    message.regions[0].wkt = "POLYGON ((0 0"
    with pytest.raises(MessageError, match="WKT of pair 'a'"):
        messages.read_shapes(message, scenario)


@given(st.text())
def test_any_pair_name_gives_a_valid_topic(pair):
    assert validate_topic_name(topics.probability(pair).name)


def test_readings_are_placed_between_poses_but_never_across_a_gap_or_a_jump():
    locator = Locator(max_gap_s=2.0, patience_s=0.0)

    def place(*times):
        for time in times:
            locator.add_reading(time, "a1", -50.0)
        located, lost = locator.locate()
        return [record.x for record in located], lost

    for time, x in [(100, 0), (101, 4), (110, 50)]:
        locator.add_pose(Pose(x, 0, 0, 0, time))
    assert place(100.25, 102, 105, 111, 1e9) == ([1, 4, 50], 2)
    locator.add_pose(Pose(7, 0, 0, 0, 1))
    assert place(1, 100.25) == ([7], 1)


def test_a_live_minus_127_is_a_reading_only_from_a_radio_that_works_that_low(tmp_path):
    message = msg.SignalStrength(radio="a1", rssi_dbm=-127.0)
    lora = load_scenario(surveyed(tmp_path, link={"threshold_dbm": -130}))
    assert checked_signal(message, lora) == ("a1", -127.0)
    with pytest.raises(MessageError, match="no reading"):
        checked_signal(message, load_scenario(surveyed(tmp_path)))
