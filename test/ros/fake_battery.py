"""A battery and its charger, for a robot that a test moves."""

import math

from sensor_msgs.msg import BatteryState

VOLTS = 24.0
PARAMETERS = {
    "battery_topic": True,
    "battery_wh": 100.0,
    "start_share": 1.0,
    "charge_w": 50.0,
    "idle_w": 0.0,
    "joules_a_metre": 0.0,
}


class FakeBattery:
    """It adds its parameters to `node`. As the Create 3 does, it never sets the status."""

    def __init__(self, node):
        node.declare_parameters("", list(PARAMETERS.items()))
        self.node, self.last = node, None
        self.charge_wh = self.value("start_share") * self.value("battery_wh")
        self.publisher = node.create_publisher(BatteryState, "battery_state", 10)

    def value(self, name):
        return self.node.get_parameter(name).value

    def step(self, now, point, *, charges):
        (then, before), self.last = self.last or (now, point), (now, point) if now else None
        watts = self.value("charge_w") if charges else -self.value("idle_w")
        joules = watts * (now - then) - self.value("joules_a_metre") * math.dist(point, before)
        self.charge_wh = min(self.charge_wh + joules / 3600, self.value("battery_wh"))
        if self.value("battery_topic"):
            share, current = self.charge_wh / self.value("battery_wh"), watts / VOLTS
            self.publisher.publish(BatteryState(voltage=VOLTS, percentage=share, current=current))
