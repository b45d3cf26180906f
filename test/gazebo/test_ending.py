"""What the end of the window means for a mission. Plain programs stand in for the processes."""

import subprocess

import pytest

from aorp_ros.ros.demo import Fleet
from aorp_ros.ros.gazebo.installation import GazeboError
from aorp_ros.ros.gazebo.mission import Mission


def wait_with_window(program, logs):
    (logs / "window.log").write_text("File already exists: gz/msgs/any.proto\nno display\n")
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as running:
        fleet = Fleet({"simulator": running}, "0", logs)
        Mission(fleet, running, subprocess.Popen([program])).wait(lambda: None)
        return running.poll()


def test_closing_the_window_ends_the_wait_while_the_nodes_still_run(tmp_path):
    assert wait_with_window("true", tmp_path) is None


def test_a_window_that_fails_gives_its_reason_and_a_remedy(tmp_path):
    with pytest.raises(GazeboError, match=r"--no-gui.*window.log:\n  no display$"):
        wait_with_window("false", tmp_path)
