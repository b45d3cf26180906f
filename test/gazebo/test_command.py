"""`aorp gazebo` as a user runs it: all five nodes, with Gazebo's clock running freely."""

import json
import re
import shutil
import sys
from xml.etree import ElementTree

import numpy as np
import psutil
import pytest
from gazebo.harmonic import SITE
from PIL import ImageGrab

from aorp_ros.report.colours import PALETTE
from aorp_ros.ros.gazebo.view import LINK


def start(graph, *arguments, display=""):
    command = [sys.executable, "-m", "aorp_ros", "gazebo", "--out", graph.folder, *arguments]
    process = graph.run(command, name="aorp", env={"DISPLAY": display})
    graph.wait_for(lambda: "Running in" in process.log, "the start", timeout=300)
    return process, psutil.Process(process.popen.pid)


@pytest.fixture
def display(graph):
    if not shutil.which("Xvfb"):
        pytest.skip("there is no screen to open: apt install xvfb libgl1-mesa-dri")
    screen = ["Xvfb", "-displayfd", "1", "-screen", "0", "1200x1000x24"]
    screen += ["-nolisten", "tcp", "-nolisten", "unix"]  # the socket left is this namespace's own
    server = graph.run(screen, name="xvfb")
    return ":" + graph.wait_for(lambda: re.search(r"(?m)^\d+$", server.log), "the screen")[0]


def is_barn_solid(graph):
    barn = ElementTree.parse(graph.folder / "world.sdf").find("world/model[@name='keep_out']")
    return bool(barn.findall("link/collision"))


def pixels(picture, colour, within=12):
    """The columns and rows that have about this colour."""
    return np.argwhere((abs(picture - colour) <= within).all(axis=2))[:, ::-1]


def test_the_window_shows_the_mission_and_ctrl_c_ends_it_with_the_waits(graph, display):
    process, parent = start(graph, "--minutes", 60, display=display)
    west, east, carried = (np.array(list(bytes.fromhex(code[1:]))) for code in PALETTE[:3])
    seen = {}
    assert is_barn_solid(graph)

    def shows_everything():
        graph.spin_for(0.5)
        picture = np.asarray(ImageGrab.grab(xdisplay=display).convert("RGB"), int)[60:]
        red, green, blue = picture.transpose(2, 0, 1)
        seen.update(
            west=pixels(picture, west),
            east=pixels(picture, east),
            carried=pixels(picture, carried),
            link=pixels(picture, 255 * np.array(LINK[:3])),
            robot=np.argwhere((red > 180) & (green < 60) & (blue > 180)),
        )
        return all(len(places) > 50 for places in seen.values())

    graph.wait_for(shows_everything, "the route, the robot and a link", timeout=400)
    assert seen["east"][:, 0].min() - seen["west"][:, 0].max() > 200, "the site is a speck"

    children = parent.children(recursive=True)
    process.interrupt()
    assert graph.wait_for_exit(process) == 0
    assert not psutil.wait_procs(children, timeout=30)[1], "Ctrl-C left a process behind"
    summary = json.loads((graph.folder / "summary.json").read_text())
    waits = f"Measured wait {summary['wait_s']:.1f} s, planned {summary['planned_wait_s']:.1f} s."
    assert process.log.splitlines()[-1] == waits and summary["service_rate_bps"] > 0
    assert not re.search("Traceback|proto", process.log)


def test_obstacles_are_only_drawn_if_the_paths_are_for_a_smaller_robot(graph):
    small = graph.folder / "small.yaml"
    small.write_text(SITE.read_text().replace("robot: {", "robot: {radius: 0.15, "))
    process, _ = start(graph, small)
    assert "this vehicle needs 0.4 m" in process.log and not is_barn_solid(graph)


def test_a_gazebo_that_cannot_load_the_world_is_named(graph):
    template = graph.folder / "mine.sdf"
    template.write_text('<sdf version="99"><world name="w"><model name="relay"/></world></sdf>')
    process, _ = start(graph, SITE, "--world", template)
    assert graph.wait_for_exit(process) == 2
    assert "SDF version 99" in process.log and not re.search("Traceback|proto|\x1b", process.log)
