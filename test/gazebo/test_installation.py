"""Finding Gazebo, fetching it, and saying what is missing. None of this needs Gazebo."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from aorp_ros.ros.gazebo.installation import gz_command

SCRIPT = Path(__file__).parents[2] / "scripts" / "gazebo.sh"


@pytest.fixture
def programs(tmp_path):
    """A folder that is the whole path, so that this machine's Gazebo and conda are not found."""
    folder = tmp_path / "bin"
    folder.mkdir()
    for name in ("bash", "env", "mkdir", "realpath", "rm", "touch"):
        (folder / name).symlink_to(shutil.which(name))
    return folder


def add_program(path, script):
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)


def find_gz(programs):
    command = ["bash", SCRIPT, sys.executable, programs.parent / "prefix"]
    environment = os.environ | {"PATH": str(programs), "AORP_GZ": ""}
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_the_gazebo_on_the_path_is_used(programs):
    add_program(programs / "gz", "echo 8.9.0")
    add_program(programs / "python3", "exit 0")
    assert find_gz(programs).stdout == f"{programs / 'gz'}\n"


def test_without_gazebo_or_conda_it_says_what_to_install(programs):
    add_program(programs / "gz", "echo 'Invalid arguments'; exit 255")  # Gazebo Classic's
    found = find_gz(programs)
    assert (found.returncode, found.stdout) == (2, "")
    assert "is not Gazebo Harmonic" in found.stderr and "micromamba, mamba or conda" in found.stderr


@pytest.mark.parametrize("conda", ["micromamba", "mamba", "conda"])
def test_gazebo_is_fetched_until_that_has_worked_and_then_never_again(programs, tmp_path, conda):
    create = f'echo "$@" >>{tmp_path}/calls; mkdir -p "$5/conda-meta"'
    add_program(programs / conda, f"{create}; exit 1")
    assert "could not install" in find_gz(programs).stderr
    add_program(programs / conda, create)
    for _ in range(2):
        assert find_gz(programs).stdout == f"{tmp_path}/prefix/bin/gz\n"
    calls = (tmp_path / "calls").read_text().splitlines()
    assert len(calls) == 2 and "--override-channels --channel conda-forge" in calls[1]


def test_gazebo_does_not_see_the_python_that_has_ros(programs, monkeypatch):
    add_program(programs / "gz", 'echo "$PATH,$LD_LIBRARY_PATH"')
    monkeypatch.setattr(sys, "prefix", "/venv")
    monkeypatch.setenv("AORP_GZ", str(programs / "gz"))
    monkeypatch.setenv("PATH", f"/venv/bin:{programs}")
    monkeypatch.setenv("LD_LIBRARY_PATH", "/opt/lib:/venv/lib")
    assert subprocess.check_output(gz_command(), text=True) == f"{programs},/opt/lib\n"


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--vehicle", "boat"], "Choose rover or multicopter"),
        (["--minutes", "0"], "above 0"),
        (["--speedup", "nan"], "above 0"),
        ([], "There is no program /absent/gz"),
    ],
)
def test_the_command_names_what_is_wrong(aorp, monkeypatch, tmp_path, arguments, complaint):
    pytest.importorskip("rclpy", reason="ROS 2 is not installed: run `make test`")
    monkeypatch.setenv("AORP_GZ", "/absent/gz")
    outcome = aorp("gazebo", "--out", tmp_path / "out", *arguments)
    assert outcome.status == 2 and complaint in outcome.err and not (tmp_path / "out").exists()
