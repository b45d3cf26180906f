"""The one command that runs the whole job."""

import re
import subprocess
import sys

import pytest


def test_it_says_what_it_needs(aorp, monkeypatch, tmp_path):
    monkeypatch.setattr("os.geteuid", lambda: 1000)
    outcome = aorp("transfer-demo", "--out", tmp_path)
    assert outcome.status == 2 and "This demo needs" in outcome.err and "sudo" in outcome.err


def test_the_real_nodes_drive_the_robot_and_every_file_arrives(make_field, tmp_path):
    """Its wait depends on the machine's load, so the benchmark judges that."""
    pytest.importorskip("nav2_msgs", reason="ROS 2 is not installed: run `make test`")
    command = [sys.executable, "-m", "aorp_ros", "transfer-demo", "--minutes", "0.05"]
    done = subprocess.run([*command, "--out", tmp_path], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert re.match("All 15 files arrived whole", done.stdout)
    (log,) = tmp_path.glob("*/store/deliveries.csv")
    assert len(log.read_text().splitlines()) >= 15
