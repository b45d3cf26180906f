"""BatteryState as real drivers send it. Each case is named for the driver or its habit."""

import random
from dataclasses import astuple
from math import inf, isfinite, nan

import pytest

pytest.importorskip("rclpy")

from ros.sites import given_regions
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Header

from aorp_ros.ros.conversions.basic import MessageError, to_stamp
from aorp_ros.ros.conversions.battery import BatteryReader, battery_topic
from aorp_ros.scenario.loading import load_scenario

UNKNOWN, CHARGING, DISCHARGING, NOT_CHARGING, FULL = range(5)


def read(messages):
    reader = BatteryReader(10.0)
    return [reader.read(BatteryState(**each), float(t)) for t, each in enumerate(messages)]


def percentages(*values, **fields):
    return [{"percentage": float(value), **fields} for value in values]


SHARES = {
    "as defined": (percentages(1, 0.5, nan, 0.05, 0), [1, 0.5, None, 0.05, 0]),
    "0 to 100": (percentages(113, 50, 2, 1, 0.6, 0, 30), [1, 0.5, 0.02, 0.01, 0.006, 0, 0.3]),
    "from the voltage": (percentages(1.08, 0.97, -0.02), [1, 0.97, None]),
    "one glitch": (percentages(0.8, 2.55, 0.8, 0, 0.8), [0.8, None, 0.8, None, 0.8]),
    "another scale": (percentages(0.8, 80, 80, 80, 1), [0.8, None, None, 0.8, 0.01]),
    "MAVROS, unknown": (percentages(-0.01, 0.7, -0.01), [None, 0.7, None]),
    "never set": (percentages(0, 0, voltage=24.0, capacity=20.0), [None, None]),
    "counted": (percentages(nan, 0, charge=5.0, capacity=20.0), [0.25, 0.25]),
    "by design": (percentages(nan, charge=5.0, capacity=nan, design_capacity=10.0), [0.5]),
    "mAh over Ah": (percentages(nan, charge=5000.0, capacity=20.0), [None]),
    "first heard at 0.9%": (percentages(0.9, charge=0.18, capacity=20.0), [0.009]),
    "taken out": (
        percentages(0.3, present=True) + percentages(0.3) + percentages(1, present=True),
        [0.3, None, 1],
    ),
    "several": (
        percentages(0.6, location="id0")
        + percentages(-0.01, location="id1")
        + percentages(0.4, location="id2")
        + percentages(0.6, location="id0"),
        [0.6, 0.6, 0.4, 0.4],
    ),
    "swapped": (
        percentages(0.2, serial_number="A") + percentages(*[1] * 31, serial_number="B"),
        [0.2] * 31 + [1],
    ),
}


@pytest.mark.parametrize("case", SHARES)
def test_the_share(case):
    messages, shares = SHARES[case]
    assert [seen.share for seen in read(messages)] == pytest.approx(shares)


FLOWS = {  # status, amperes at 10 V, and then what must be read
    "as defined": [(DISCHARGING, -2, False, 20), (CHARGING, 3, True, -30), (FULL, 0, True, None)],
    "no current": [(CHARGING, nan, True, None), (DISCHARGING, nan, False, None)],
    "Create 3": [(UNKNOWN, -2, None, 20), (UNKNOWN, 1, True, -10), (UNKNOWN, -1, False, 10)],
    "MAVROS": [
        (DISCHARGING, 0.01, None, None),
        (DISCHARGING, -20, False, 200),
        (DISCHARGING, 5, True, -50),
    ],
    "no sign": [(UNKNOWN, 2, None, None), (DISCHARGING, 2, None, None)],
    "the other sign": [(CHARGING, -3, True, None), (DISCHARGING, 2, False, None)],
    "full, off the charger": [(FULL, -2, None, 20), (NOT_CHARGING, nan, None, None)],
    "Gazebo": [(FULL, 2, None, None), (CHARGING, 2, True, -20), (FULL, 0, True, None)],
    "off is not charging": [(CHARGING, nan, True, None), (NOT_CHARGING, nan, False, None)],
}


@pytest.mark.parametrize("case", FLOWS)
def test_the_charger_and_the_power(case):
    rows = FLOWS[case]
    seen = read(
        {"power_supply_status": s, "current": float(a), "voltage": 10.0} for s, a, *_ in rows
    )
    assert [(each.charging, each.power_w) for each in seen] == [row[2:] for row in rows]


def test_powers_add_up_and_need_a_voltage():
    volts = {"a": 10.0, "b": 20.0, "unknown": 65.535, "millivolts": 24000.0, "unset": 0.0}
    seen = read({"location": name, "voltage": v, "current": -1.0} for name, v in volts.items())
    assert [each.power_w for each in seen] == [10, 30, 30, 30, 30]


def test_a_stamp_may_be_on_any_clock_but_must_move_on():
    def stamped(times):
        return [{"header": Header(stamp=to_stamp(time)), "percentage": 0.5} for time in times]

    assert read(stamped(range(5000, 5020)))[-1].share == read(stamped([0] * 20))[-1].share == 0.5
    with pytest.raises(MessageError, match="stands still"):
        read(stamped([5000] * 12))


def test_any_message_is_refused_or_read_within_range():
    rng, reader, refused = random.Random(1), BatteryReader(10.0), 0
    values = [nan, inf, -inf, 0.0, -0.01, 1e-30, 0.5, 1.0, 1.2, 12.0, -3.0, 100.0, 255.0, 1e30]
    fields = "voltage", "current", "charge", "capacity", "design_capacity", "percentage"
    for time in range(3000):
        message = BatteryState(
            **{field: rng.choice(values) for field in fields},
            power_supply_status=rng.randrange(7),
            present=rng.random() < 0.8,
            location=str(rng.randrange(40)),
        )
        try:
            share, _, power_w = astuple(reader.read(message, float(time)))
        except MessageError:
            refused += 1
        else:
            assert 0 <= (share or 0) <= 1
            assert isfinite(power_w or 0)
    assert 0 < refused < 1500


def test_the_topic_follows_the_back_end(tmp_path):
    def name(**changes):
        return battery_topic(load_scenario(given_regions(tmp_path, **changes))).name

    flies = {"backend": "mavros"}
    assert name() == "battery_state"
    assert name(navigation=flies) == "mavros/battery"
    assert name(navigation=flies, pose={"topic": "/uav1/local_position/pose"}) == "/uav1/battery"
    assert name(navigation=flies | {"battery_topic": "bms"}) == "bms"
