"""The simulated battery on its topic."""

import math

from sensor_msgs.msg import BatteryState

from aorp_ros.ros import topics
from aorp_ros.ros.common.node import ScenarioNode
from aorp_ros.sim.world import World

VOLTS = 24.0
PERIOD_S = 1.0


class BatteryPublisher:
    """Keeps quiet while anybody else publishes there, such as a real robot."""

    def __init__(self, node: ScenarioNode) -> None:
        self._node, self._publisher = node, node.advertise(topics.BATTERY)
        self._due_s = -math.inf

    def publish(self, world: World, clock_s: float) -> None:
        """Send the battery's state, about once a simulated second."""
        battery = world.battery
        if battery is None or world.time < self._due_s:
            return
        self._due_s = world.time + PERIOD_S - 1e-6
        if self._node.count_publishers(self._publisher.topic_name) > 1:
            return
        status = BatteryState.POWER_SUPPLY_STATUS_DISCHARGING
        if battery.is_charging:
            status = BatteryState.POWER_SUPPLY_STATUS_CHARGING
        unknown = dict.fromkeys(("temperature", "charge", "capacity", "design_capacity"), math.nan)
        state = BatteryState(
            header=self._node.header(clock_s),
            voltage=VOLTS,
            current=battery.net_w / VOLTS,
            percentage=world.reported_share,
            power_supply_status=status,
            present=True,
            **unknown,
        )
        self._publisher.publish(state)
