"""The real executive on real Nav2, with the defaults of nav2.launch.py."""

from pathlib import Path

import aorp_ros.msg as msg
import shapely
import yaml
from ros.rig import EXECUTIVE
from ros.sites import write_scenario
from std_msgs.msg import Header

from aorp_ros import api
from aorp_ros.ros import topics
from aorp_ros.ros.conversions.messages import plan_message

CONFIG = Path(__file__).parents[2] / "config" / "nav2.yaml"
REGIONS = {
    "west": shapely.box(0.5, 0.5, 2.0, 2.0),
    "north": shapely.box(4.5, 4.3, 6.0, 5.8),
    "back": shapely.box(8.0, 1.0, 9.5, 3.5),  # behind the door
}
QUEUE_PERIOD_S = 0.2


class Mission:
    """The test plays planner and radios. `served` has the pair and the place of each service."""

    def __init__(self, stack, folder, pairs, *, plan=None, **values):
        self.stack, self.graph, self.folder = stack, stack.graph, folder
        config = yaml.safe_load(CONFIG.read_text())["/**"]["ros__parameters"]
        config["pairs"] = {name: {"rate_bps": 1e5, "region": pairs[name].wkt} for name in pairs}
        config["workspace"] = {"map": str(stack.map), **values.pop("workspace", {})}
        config["robot"] |= values.pop("robot", {})
        config |= {"planner": {"policy": "aorpt"}, **values}
        self.path = write_scenario(folder / "scenario.yaml", config)
        self.scenario = api.load_scenario(self.path)
        self.plan = plan or api.plan(self.scenario)
        self.backlog_bits, self.serving, self.served, self.problems = 0.0, "", [], set()
        self.status = self.experience = self.executive = None
        node = self.graph.node
        self._subscriptions = [
            node.create_subscription(topic.type, topic.name, callback, topic.qos)
            for topic, callback in [
                (topics.SERVING, self._on_serving),
                (topics.STATUS, self._on_status),
                (topics.EXPERIENCE, lambda message: setattr(self, "experience", message)),
            ]
        ]
        self._plans, self._queues = map(self.graph.advertise, (topics.PLAN, topics.QUEUE_STATUS))
        self._plans.publish(plan_message(Header(frame_id="map"), self.plan))
        self._timer = node.create_timer(QUEUE_PERIOD_S, self._publish_queues)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.executive.interrupt()
        self.graph.wait_for_exit(self.executive)
        node = self.graph.node
        node.destroy_timer(self._timer)
        for subscription in self._subscriptions:
            node.destroy_subscription(subscription)
        for publisher in (self._plans, self._queues):
            node.destroy_publisher(publisher)
        self.stack.wait_until_still()

    def start(self, **parameters):
        self.graph.forget_diagnostics()
        files = {"scenario": self.path, "state_folder": self.folder, "use_sim_time": True}
        self.executive = self.graph.start("executive", files | {"map_topic": "map"} | parameters)
        return self

    @property
    def phase(self):
        return self.status and self.status.phase

    def wait_for_phase(self, phase):
        self.graph.wait_for(lambda: self.phase == phase, f"the phase {phase}")

    def wait_for_problem(self, text):
        self.graph.wait_for_diagnosis(EXECUTIVE, text)

    def wait_for_services(self, count):
        for total in range(len(self.served) + 1, len(self.served) + count + 1):
            self.graph.wait_for(lambda total=total: len(self.served) >= total, "a service")

    def _on_status(self, message):
        self.status = message
        self.problems.update(message.problems)

    def _on_serving(self, message):
        if message.pair not in ("", self.serving):
            self.served.append((message.pair, self.stack.point))
        self.serving = message.pair

    def _publish_queues(self):
        for pair in self.scenario.pairs:
            self._queues.publish(msg.QueueStatus(pair=pair, backlog_bits=self.backlog_bits))
