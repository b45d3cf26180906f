"""The robot drives along y = 5 at 2 m/s from x = 10. Each bag tells that in its own way."""

import math
import sqlite3
from pathlib import Path

import numpy as np
import pytest
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from aorp_ros.errors import SurveyError
from aorp_ros.scenario.geodesy import to_geographic
from aorp_ros.scenario.loading import build_scenario
from aorp_ros.survey.loading import read_survey

SIGNAL = "aorp_ros/msg/SignalStrength"
TYPES = get_typestore(Stores.ROS2_JAZZY)
DEFINITION = (Path(__file__).parents[2] / "msg" / "SignalStrength.msg").read_text()
TYPES.register(get_types_from_msg(DEFINITION, SIGNAL))
ORIGIN = (48.1, 11.5)
START_S = 1000
POSE_TIMES, READING_TIMES = np.arange(0, 6.0), np.array([0.25, 1.5, 4.75])
LEVELS = -50 - READING_TIMES
QUARTER_TURN = {"z": math.sqrt(0.5), "w": math.sqrt(0.5)}


def message(kind, **values):
    """A message with these values, given as nested dictionaries, and zeros elsewhere."""
    filled = {}
    for name, (node, detail) in TYPES.fielddefs[kind][1]:
        if node.name == "NAME":
            filled[name] = message(detail, **values.get(name, {}))
        elif node.name == "BASE":
            filled[name] = values.get(name, "" if detail[0] == "string" else 0)
        else:
            filled[name] = values.get(name, np.zeros(detail[1]))
    return TYPES.types[kind](**filled)


def header(t, frame=""):
    return {"stamp": {"sec": START_S + int(t), "nanosec": int(t % 1 * 1e9)}, "frame_id": frame}


def tf(t, parent, child, x, y, rotation=None):
    transform = {"translation": {"x": x, "y": y}, "rotation": rotation or {"w": 1}}
    kind = "geometry_msgs/msg/TransformStamped"
    one = message(kind, header=header(t, parent), child_frame_id=child, transform=transform)
    return message("tf2_msgs/msg/TFMessage", transforms=[one])


def poses(kind, topic="/pose", frame="map", at=lambda t: (10 + 2 * t, 5)):
    for t in POSE_TIMES:
        pose = {"position": dict(zip("xy", at(t), strict=True))}
        pose = pose if kind.endswith("/PoseStamped") else {"pose": pose}
        yield topic, t, message(kind, header=header(t, frame), pose=pose)


def fixes():
    kind = "sensor_msgs/msg/NavSatFix"
    for t in POSE_TIMES:
        (lat,), (lon,) = to_geographic(ORIGIN, [10 + 2 * t, 5])
        yield "/fix", t, message(kind, header=header(t), latitude=lat, longitude=lon)
        yield "/fix", t, message(kind, header=header(t + 0.3))
        yield "/fix", t, message(kind, header=header(t + 0.6), latitude=9, status={"status": -1})


def signals(delay=0.4, clock_offset=0):
    for t, level in zip(READING_TIMES, LEVELS, strict=True):
        reading = message(SIGNAL, header=header(t + clock_offset), radio="mast", rssi_dbm=level)
        yield "/aorp/signal_strength", t + delay, reading


STAMPED, ODOMETRY = "geometry_msgs/msg/PoseStamped", "nav_msgs/msg/Odometry"
# The frame odom stands at (10, 0) on the map, turned a quarter to the left.
MAP_TO_ODOM = [("/tf_static", 0, tf(0, "map", "odom", 10, 0, QUARTER_TURN))]
IN_ODOM = list(poses(ODOMETRY, "/odom", "odom", lambda t: (5, -2 * t)))
BY_TF = [("/tf", t, tf(t, "odom", "base_link", 5, -2 * t)) for t in POSE_TIMES]
GOALS = list(poses(STAMPED, "/goal_pose", at=lambda t: (0, 0)))
WAYS = {
    "Odometry": (list(poses(ODOMETRY)), {}),
    "PoseStamped beside goals": ([*poses(STAMPED), *GOALS], {}),
    "amcl beside odometry": ([*poses("geometry_msgs/msg/PoseWithCovarianceStamped"), *IN_ODOM], {}),
    "NavSatFix": ([*fixes(), *IN_ODOM], {"workspace.origin": ORIGIN}),
    "tf": (MAP_TO_ODOM + BY_TF, {}),
    "odometry moved by tf": (MAP_TO_ODOM + IN_ODOM, {}),
    "odometry with its origin": (IN_ODOM, {"pose.origin": [10, 0, math.pi / 2]}),
    "tf upside down": (
        [("/tf", t, tf(t, "base_link", "map", -10 - 2 * t, -5)) for t in POSE_TIMES],
        {},
    ),
    "a chosen topic": (
        [*poses(STAMPED, "/rover/truth"), *poses(STAMPED, at=lambda t: (0, 0))],
        {"survey_format.pose_topic": "truth"},
    ),
}


@pytest.fixture
def bag(tmp_path):
    def write(records, storage=StoragePlugin.MCAP):
        with Writer(tmp_path / "drive", version=9, storage_plugin=storage) as writer:
            topics = {}
            for topic, t, content in sorted(records, key=lambda record: record[1]):
                kind = content.__msgtype__
                if topic not in topics:
                    topics[topic] = writer.add_connection(topic, kind, typestore=TYPES)
                data = TYPES.serialize_cdr(content, kind)
                writer.write(topics[topic], round((START_S + t) * 1e9), data)
        return tmp_path / "drive"

    return write


def read(path, **keys):
    return read_survey(build_scenario({"survey": str(path), "radios.mast.position": [0, 0]} | keys))


def assert_on_the_way(survey):
    readings = survey.readings["mast"]
    assert readings.xy == pytest.approx(
        np.array([(10 + 2 * t, 5) for t in READING_TIMES]), abs=1e-3
    )
    assert readings.rssi_dbm == pytest.approx(LEVELS)


@pytest.mark.parametrize(("records", "keys"), WAYS.values(), ids=WAYS)
def test_readings_join_the_pose_at_their_stamp(bag, records, keys):
    assert_on_the_way(read(bag([*records, *signals()]), **keys))


@pytest.mark.parametrize(
    ("storage", "part"),
    [("MCAP", "drive.mcap"), ("SQLITE3", "drive.db3"), ("SQLITE3", "metadata.yaml")],
)
def test_either_storage_as_a_folder_or_a_file(bag, storage, part):
    folder = bag([*poses(ODOMETRY), *signals()], StoragePlugin[storage])
    assert_on_the_way(read(folder))
    assert_on_the_way(read(folder / part))


def test_an_old_bag_without_message_definitions(bag):
    path = bag([*poses(ODOMETRY), *signals()], StoragePlugin.SQLITE3) / "drive.db3"
    database = sqlite3.connect(path)
    database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version = 3;")
    database.close()
    assert_on_the_way(read(path))


def test_any_topics_field_is_joined_by_its_time_of_receipt(bag):
    raw = [
        ("/link", t, message("std_msgs/msg/Float32", data=2 * (level + 100)))
        for t, level in zip(READING_TIMES, LEVELS, strict=True)
    ]
    path = bag([*poses(ODOMETRY), *raw])
    source = {"topic": "link", "field": "data", "radio": "mast", "scale": 0.5, "offset": -100}
    assert_on_the_way(read(path, signal_topics={"modem": source}))
    with pytest.raises(SurveyError, match=r"topic /link: .*no field rssi"):
        read(path, signal_topics={"modem": source | {"field": "rssi"}})


def test_stamps_of_another_clock_give_way_to_receipt(bag, caplog):
    assert_on_the_way(read(bag([*poses(ODOMETRY), *signals(delay=0, clock_offset=500)])))
    assert "disagree" in caplog.text


def test_a_reading_long_after_the_last_pose_is_left_out(bag):
    late = (
        "/aorp/signal_strength",
        60,
        message(SIGNAL, header=header(60), radio="mast", rssi_dbm=-70),
    )
    survey = read(bag([*poses(ODOMETRY), *signals(), late]))
    assert_on_the_way(survey)
    assert survey.left_out == {"no position": 1}


@pytest.mark.parametrize(
    ("records", "cause"),
    [
        (list(signals()), "no position of the robot"),
        (list(poses(ODOMETRY)), "no readings among the topics '/pose'"),
        ([*poses(STAMPED, "/a"), *poses(STAMPED, "/b"), *signals()], "'/a', '/b'.*pose_topic"),
        ([*fixes(), *signals()], "workspace.origin"),
    ],
)
def test_a_bag_that_does_not_say_enough_is_refused(bag, records, cause):
    with pytest.raises(SurveyError, match=cause):
        read(bag(records))


@pytest.mark.parametrize("storage", StoragePlugin)
def test_a_cut_off_bag_is_refused(bag, storage):
    folder = bag([*poses(ODOMETRY), *signals()], storage)
    data = next(folder.glob("drive.*"))
    data.write_bytes(data.read_bytes()[:3000])
    with pytest.raises(SurveyError, match="not a readable ROS 2 bag"):
        read(folder)
