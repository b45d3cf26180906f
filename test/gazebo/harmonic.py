"""A mission in real Gazebo, whose clock waits for the nodes. A busy machine only slows it."""

import contextlib
import json
import os
from pathlib import Path
from xml.etree import ElementTree

import psutil
import pytest

if not os.environ.get("AORP_TEST_GAZEBO"):
    pytest.skip("Gazebo's tests are run by `make test-gazebo`", allow_module_level=True)

from std_msgs.msg import Header

from aorp_ros import api
from aorp_ros.ros import topics
from aorp_ros.ros.conversions.basic import to_seconds
from aorp_ros.ros.conversions.messages import plan_message
from aorp_ros.ros.gazebo.connection import Connection
from aorp_ros.ros.gazebo.installation import gz_command
from aorp_ros.ros.gazebo.mission import private_partition, shipped_file, vehicle_parameters
from aorp_ros.ros.navigation.velocity import COMMAND
from aorp_ros.sim.gazebo_world import load_with_config, world_for

SITE = shipped_file("worlds", "site.yaml")
CONTROL, TOUCHES = "/world/aorp/control", "/touches"
PHYSICS_STEP_S, STEPS_AT_ONCE = 0.004, 20
PATIENCE_S = 120


def with_touch_sensors(sdf):
    """Every solid keep-out reports on TOUCHES what touches it."""
    root = ElementTree.fromstring(sdf)
    world = root.find("world")
    system = {"filename": "gz-sim-contact-system", "name": "gz::sim::systems::Contact"}
    ElementTree.SubElement(world, "plugin", system)
    for model in world.findall("model"):
        if model.get("name").startswith("keep_out"):
            link = model.find("link")
            for name in [collision.get("name") for collision in link.findall("collision")]:
                sensor = f"<contact><collision>{name}</collision><topic>{TOUCHES}</topic></contact>"
                link.append(
                    ElementTree.fromstring(
                        f'<sensor name="feels_{name}" type="contact">{sensor}</sensor>'
                    )
                )
    return ElementTree.tostring(root, encoding="unicode")


def is_idle(pid):
    """Whether no thread runs or waits for a core."""
    for thread in Path(f"/proc/{pid}/task").glob("*/stat"):
        with contextlib.suppress(OSError):
            if thread.read_text().rpartition(")")[2].split()[0] in "RD":
                return False
    return True


class Mission:
    """The shipped site, world and config, with the real bridge, executive and simulator.

    `track` has the robot's true (time, x, y, z), and `touches` the times at which it hit something.
    `served` counts how often each pair got data after another one had.
    """

    def __init__(self, graph, vehicle):
        self.graph, self._vehicle = graph, vehicle
        self._parameters = vehicle_parameters(vehicle)
        self.scenario = load_with_config(SITE, self._parameters["config"])
        self.plan = api.plan(self.scenario)
        self.time_s, self.track, self.touches = -1.0, [], []
        self.served = dict.fromkeys(self.scenario.pairs, 0)
        self._delivered_bits, self._last_served, self._connections = {}, None, []

    def start(self, unknown_obstacles=()):
        """The obstacles are solid in Gazebo, and the nodes are not told of them."""
        graph, world = self.graph, self.graph.folder / "world.sdf"
        keep_out = [*self.scenario.workspace.keep_out, *(box.wkt for box in unknown_obstacles)]
        truth = api.with_changes(self.scenario, {"workspace.keep_out": keep_out})
        template = shipped_file("worlds", f"{self._vehicle}.sdf")
        world.write_text(with_touch_sensors(world_for(truth, template, solid=True, speedup=8)))
        os.environ.update(private_partition())  # until the graph closes
        graph.listen(topics.CLOCK, self._on_clock)
        graph.listen(topics.ODOMETRY, self._on_odometry)
        self.statuses, self.commands = graph.record(topics.STATUS), graph.record(COMMAND)
        graph.listen(topics.TRANSFER_STATUS, self._on_transfer)
        graph.advertise(topics.PLAN).publish(plan_message(Header(frame_id="map"), self.plan))
        parameters = {"scenario": SITE, "use_sim_time": True, "simulator.out": graph.folder}
        graph.run(gz_command("sim", "-s", str(world)), name="gazebo")
        nodes = [
            graph.start(name, parameters | self._parameters)
            for name in ("simulator", "executive", "aorp_ros.ros.gazebo.bridge")
        ]
        # A request holds up the messages of its connection.
        self._connections = self._gazebo, senses = Connection(), Connection()
        senses.subscribe(TOUCHES, "Contacts", self._on_contacts)
        graph.wait_for(
            lambda: self._gazebo.request(CONTROL, "WorldControl", {"pause": True}, 1), "Gazebo"
        )
        graph.wait_for(lambda: self.time_s == 0, "the clock")
        graph.wait_for_diagnosis("aorp_executive", "there is no pose yet")  # the follower is up
        graph.wait_for(lambda: graph.state("aorp_simulator") == "active", "the simulator")
        parents = [psutil.Process(node.popen.pid) for node in nodes]
        self._pids = [each.pid for parent in parents for each in (parent, *parent.children())]
        return self

    @property
    def position(self):
        return self.track[-1][1:3]

    @property
    def problems(self):
        return " ".join(self.statuses[-1].problems)

    def summary(self):
        return json.loads((self.graph.folder / "summary.json").read_text())

    def run_until(self, condition, what, *, within_s):
        """`within_s` is in simulated seconds."""
        deadline_s = self.time_s + within_s
        while not (self.track and self.statuses and condition()):
            assert self.time_s < deadline_s, f"no {what} in {within_s} s: {self.statuses[-1:]}"
            self._step()

    def run_for(self, seconds):
        end_s = self.time_s + seconds
        self.run_until(lambda: self.time_s >= end_s, "end", within_s=seconds + 1)

    def reset(self):
        """As the window's button does."""
        self._control(reset={"all": True})
        self.graph.wait_for(lambda: self.time_s == 0, "the reset")

    def close(self):
        for connection in self._connections:
            connection.close()

    def _control(self, **fields):
        assert self._gazebo.request(CONTROL, "WorldControl", {"pause": True, **fields}, PATIENCE_S)

    def _step(self):
        end_s = self.time_s + (STEPS_AT_ONCE - 0.5) * PHYSICS_STEP_S
        self._control(multi_step=STEPS_AT_ONCE)
        self.graph.wait_for(lambda: self.time_s >= end_s, "Gazebo's step")
        for pid in self._pids:
            while not is_idle(pid):
                self.graph.executor.spin_once(timeout_sec=0.002)

    def _on_clock(self, message):
        self.time_s = to_seconds(message.clock)

    def _on_odometry(self, message):
        at = message.pose.pose.position
        self.track.append((to_seconds(message.header.stamp), at.x, at.y, at.z))

    def _on_transfer(self, status):
        if status.delivered_bits > self._delivered_bits.get(status.pair, 0):
            self.served[status.pair] += status.pair != self._last_served
            self._delivered_bits[status.pair], self._last_served = (
                status.delivered_bits,
                status.pair,
            )

    def _on_contacts(self, message):
        if "relay::" in json.dumps(message):
            self.touches.append(self.time_s)
