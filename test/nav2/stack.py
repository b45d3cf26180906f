"""Real Nav2 on a small floor, with a simulated base.

6 +--------------------+---+----+
  |                    |   |shut|
  |      +--+          |   +----+
3 |      |  | pillar   door     |
  |      +--+          |        |
0 +---------------dock-+--------+
  0      2.5           7        10
"""

import os
from pathlib import Path

import numpy as np
import yaml
from nav_msgs.msg import Odometry
from PIL import Image

from aorp_ros.ros import topics
from aorp_ros.ros.conversions.basic import to_seconds

SERVERS = {
    "map_server": "nav2_map_server",
    "controller_server": "nav2_controller",
    "planner_server": "nav2_planner",
    "behavior_server": "nav2_behaviors",
    "bt_navigator": "nav2_bt_navigator",
}
DOCKING_SERVER = "opennav_docking"
CELL_M = 0.05
PILLAR = (2.5, 2.5, 3.5, 3.5)
DOOR_M = 0.55
WALLS = [
    *[(0, 0, 10, 0.1), (0, 5.9, 10, 6), (0, 0, 0.1, 6), (9.9, 0, 10, 6)],
    *[(7, 0, 7.1, 2.75), (7, 2.75 + DOOR_M, 7.1, 6)],
    *[(8, 4, 10, 4.1), (8, 4, 8.1, 6)],
    PILLAR,
]
SHUT_IN = (9.1, 5.1)


def executable(server):
    """The path of one of Nav2's servers in the sourced ROS, or None."""
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    paths = (Path(prefix, "lib", SERVERS.get(server, server), server) for prefix in prefixes)
    return next(filter(Path.exists, paths), None)


def write_map(folder, walls=WALLS):
    grey = np.full((round(6 / CELL_M), round(10 / CELL_M)), 254, np.uint8)
    for left, low, right, high in np.round(np.array(walls) / CELL_M).astype(int):
        grey[low:high, left:right] = 0
    Image.fromarray(grey[::-1]).save(folder / "map.pgm")
    keys = {"image": "map.pgm", "resolution": CELL_M, "origin": [0.0, 0.0, 0.0], "negate": 0}
    keys |= {"occupied_thresh": 0.65, "free_thresh": 0.196}
    (folder / "map.yaml").write_text(yaml.safe_dump(keys))
    return folder / "map.yaml"


class Stack:
    """`track` has a row of time, x, y and speed for each command since the robot was placed."""

    def __init__(self, graph, *parameter_files):
        self.graph, self.map = graph, write_map(graph.folder)
        self.track, self.point, self.time = [], None, 0.0
        graph.listen(topics.Topic("odom", Odometry, "", 100), self._on_odometry)
        graph.start("nav2.base")
        arguments = ["--ros-args", "-p", f"yaml_filename:={self.map}"]
        for path in (Path(__file__).with_name("params.yaml"), *parameter_files):
            arguments += ["--params-file", path]
        self._arguments = arguments
        self.servers = {s: graph.run([executable(s), *arguments], name=s) for s in SERVERS}
        for server in SERVERS:
            self.activate(server)

    def activate(self, server):
        assert self.graph.transition(server, "configure")
        assert self.graph.transition(server, "activate")

    def start_docking_server(self):
        process = self.graph.run([executable(DOCKING_SERVER), *self._arguments], name="docking")
        self.activate("docking_server")
        return process

    def set_base(self, name, value):
        assert self.graph.set_parameter("base", name, value).successful

    def place(self, x, y, yaw=0.0):
        self.set_base("place", [float(x), float(y), float(yaw)])
        self.graph.wait_for(lambda: self.point == (x, y), "the robot to be placed")
        self.wait(1.0)  # for the local costmap to follow
        self.track.clear()

    def wait(self, seconds):
        """On the base's clock."""
        end = self.time + seconds
        self.graph.wait_for(lambda: self.time >= end, "the clock")

    def wait_until_moving(self):
        seen = len(self.track)
        self.graph.wait_for(lambda: any(row[3] > 0.2 for row in self.track[seen:]), "a move")

    def wait_until_still(self):
        """Until no command has come for three seconds."""
        self.graph.wait_for(lambda: not self.track or self.time > self.track[-1][0] + 3, "a halt")

    def _on_odometry(self, message):
        place = message.pose.pose.position
        self.point, self.time = (place.x, place.y), to_seconds(message.header.stamp)
        if message.child_frame_id == "commanded":
            self.track.append((self.time, *self.point, message.twist.twist.linear.x))
