"""The wall clock is set while the nodes run, as by NTP. Only their own processes see it."""

import os
import shutil
import struct
import subprocess
import time
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed: run `make test`")

from navigation.counterparts import DriveBase
from navigation.missions import Mission
from navigation.yard import write_yard

from aorp_ros import msg
from aorp_ros.ros import topics
from aorp_ros.ros.conversions.basic import to_seconds

# Longer than any wait of a test, so that a node which sits a step out fails it.
STEP_S = 3600


class SteppedClock:
    """Processes that are started with `env` get the wall clock plus `offset_s`."""

    def __init__(self, folder):
        if not shutil.which("cc"):
            pytest.skip("there is no C compiler")
        library, self._file = folder / "stepped_clock.so", folder / "clock_step"
        source = Path(__file__).with_name("stepped_clock.c")
        subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
        self.env = {"LD_PRELOAD": str(library), "CLOCK_STEP": str(self._file)}
        self._file.write_bytes(bytes(8))
        self.offset_s = 0

    def step(self, seconds):
        self.offset_s += seconds
        with self._file.open("r+b") as file:
            file.write(struct.pack("q", self.offset_s))

    def has_stamped(self, message):
        return abs(to_seconds(message.header.stamp) - time.time() - self.offset_s) < STEP_S / 2


def wait_for_more(graph, messages, what):
    count = len(messages)
    graph.wait_for(lambda: len(messages) >= count + 10, what, timeout=60)


def test_the_nodes_that_report_on_a_timer_do_not_fall_silent(graph, tmp_path):
    clock, iw = SteppedClock(tmp_path), tmp_path / "iw"
    station = "Station 02:00:00:00:00:0a (on wlan0)\n\tinactive time:\t0 ms\n\tsignal:\t-50 dBm\n"
    iw.write_text(f"#!/bin/sh\necho '{station}'\n")
    iw.chmod(0o755)
    keys = {
        "spool": {"pair": "east", "folder": ".", "period_s": 0.05},
        "wifi": {"interface": "wlan0", "period_s": 0.05},
        "radios.near": {"position": [0, 0], "mac": "02:00:00:00:00:0a"},
    }
    queues, readings = graph.record(topics.QUEUE_STATUS), graph.record(topics.SIGNAL_STRENGTH)
    env = clock.env | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    for name in ("spool", "wifi"):
        graph.start(name, {"scenario": write_yard(tmp_path, keys)}, env=env)
    graph.wait_for(lambda: queues and readings)
    clock.step(-STEP_S)
    wait_for_more(graph, queues, "queue status after the step")
    wait_for_more(graph, readings, "readings after the step")
    assert clock.has_stamped(readings[-1])


def test_a_flight_goes_on_and_its_readings_are_stamped_by_the_new_time(graph, tmp_path):
    clock = SteppedClock(tmp_path)
    base = DriveBase(graph.node, (0, 0, 3, 0), frame="map")
    keys = {
        "navigation": {"backend": "velocity", "feedback_timeout_s": 60},
        "mission": {"pose_timeout_s": 60, "goal_timeout_slack_s": 600},
        "velocity.drive": "multicopter",
        "robot.altitude": 3.0,
        "robot.speed": 0.005,
        "radios.near.position": [0, 0],
    }
    mission = Mission(graph, keys, others=(), env=clock.env)
    graph.start("ingestion", mission.parameters, env=clock.env)
    logged, signal = [], graph.advertise(topics.SIGNAL_STRENGTH)
    graph.listen(topics.READINGS, lambda readings: readings.radio and logged.append(readings))
    reading = msg.SignalStrength(radio="near", rssi_dbm=-50.0)
    graph.node.create_timer(0.05, lambda: signal.publish(reading))
    graph.wait_for(lambda: base.is_driven and logged, "motion")
    mission.wait_for_phase("travelling")
    mission.statuses.clear()
    first = len(base.commands)

    for seconds in (-STEP_S, STEP_S):
        clock.step(seconds)
        base.stamp_lag_s -= seconds  # the poses come from the same computer
        graph.wait_for(lambda: mission.statuses and clock.has_stamped(mission.statuses[-1]))
        wait_for_more(graph, logged, "logged readings after the step")
        wait_for_more(graph, base.commands, "commands after the step")
        assert clock.has_stamped(logged[-1])
    assert {status.phase for status in mission.statuses} == {"travelling"}
    assert not [status for status in mission.statuses if "goal" in str(status.problems)]
    assert all(command.linear.x > 0 for command in base.commands[first:])
