"""Whether the battery can be read, and holds enough to get to a dock that can be reached."""

import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from aorp_ros.arrays import Point
from aorp_ros.errors import AorpError
from aorp_ros.executive.events import BatterySeen
from aorp_ros.maps.free_space import START_SLACK_M, FreeSpace, load_free_space
from aorp_ros.ros.conversions.battery import BatteryReader, battery_topic
from aorp_ros.ros.readiness.finding import Finding
from aorp_ros.ros.readiness.sensors import PoseCheck, topics_of
from aorp_ros.ros.topics import BATTERY, SENSOR, Topic
from aorp_ros.scenario.battery import DOCK_REACH_M, HOUR_S, Battery
from aorp_ros.text import listed

if TYPE_CHECKING:
    from aorp_ros.ros.readiness.probe import Probe

BATTERY_TYPE = "sensor_msgs/msg/BatteryState"
UNWATCHED = "The mission watches the battery only with robot.battery_wh."
RECKONED = "The mission will reckon the charge from its model, so start with a full battery."


class BatteryCheck:
    """Reads the mission's topic as the executive would, or else each one in the namespace."""

    def __init__(self, probe: "Probe", pose: PoseCheck) -> None:
        self._probe, self._pose = probe, pose
        self._battery = probe.scenario.robot.battery
        self._seen: dict[str, BatterySeen | None] = {}
        if self._battery:
            self._listen(probe.resolve_topic_name(battery_topic(probe.scenario).name))

    def findings(self) -> Iterator[Finding]:
        """One finding for each topic, or one that there is none; and one for the dock."""
        published = topics_of(self._probe, BATTERY_TYPE)
        for name in () if self._battery else published:
            is_ours = name.startswith(self._probe.get_namespace().rstrip("/") + "/")
            if is_ours and name not in self._seen:
                self._listen(name)
        for name, seen in self._seen.items():
            yield self._judge(name, seen) if seen else self._missing(name, published)
        if not self._seen:
            yield Finding("battery", f"No topic has the type {BATTERY_TYPE}.", UNWATCHED, True)
        if self._battery:
            yield self._judge_dock(self._battery.dock)

    def _listen(self, name: str) -> None:
        reader = BatteryReader(self._probe.scenario.mission.status_timeout_s)
        self._seen[name] = None
        self._probe.listen(Topic(name, BATTERY.type, "", SENSOR), partial(self._take, name, reader))

    def _take(self, name: str, reader: BatteryReader, message: Any) -> None:
        self._seen[name] = None  # if this one is refused
        self._seen[name] = reader.read(message, self._probe.now())

    def _missing(self, name: str, published: list[str]) -> Finding:
        if reason := self._probe.rejections.get(name):
            return Finding("battery", f"{name} cannot be used:", reason)
        if name in published:
            return Finding("battery", f"{name} is silent.", "Check its driver, or raise --wait.")
        seen = f"Nothing publishes {name}."
        if published:
            remedy = f"Set navigation.battery_topic: there is {listed(published, 6)}."
            return Finding("battery", seen, remedy)
        if self._probe.scenario.navigation.battery_topic:
            return Finding("battery", seen, "Start its driver.")
        return Finding("battery", seen, RECKONED, True)

    def _judge(self, name: str, seen: BatterySeen) -> Finding:
        battery, reserve = self._battery, self._probe.scenario.robot.battery_reserve
        if seen.share is None:
            remedy = RECKONED if battery else "Check the charge yourself."
            return Finding("battery", f"{name} does not say how full it is.", remedy, True)
        said = f"{seen.share:.0%} charged, by {name}."
        if battery is None:
            remedy = f"Charge it. {UNWATCHED}" if seen.share < reserve else ""
            return Finding("battery", said, remedy)
        metres = self._metres_home(battery.dock)
        home = self._share_for(battery, metres) if DOCK_REACH_M < metres < math.inf else 0.0
        said += f" The reserve is {reserve:.0%}"
        said += f", and the way to the dock takes {home:.1%}." if home else "."
        if seen.share >= reserve + home:
            return Finding("battery", said)
        if metres <= DOCK_REACH_M and self._pose.point:
            return Finding("battery", said, "The mission will begin by waiting at the dock.", True)
        return Finding("battery", said, "Charge it, or take the robot to the dock.")

    def _share_for(self, battery: Battery, metres: float) -> float:
        robot = self._probe.scenario.robot
        joules = (robot.moving_power_w + robot.hover_power_w) * metres / robot.speed
        joules += robot.hover_power_w * (robot.stop_time + battery.dock_s)
        return joules / HOUR_S / battery.capacity_wh

    def _judge_dock(self, dock: Point) -> Finding:
        space, place = self._space, f"({dock[0]:g}, {dock[1]:g})"
        remedy = "Check robot.dock, the map, workspace.keep_out and robot.radius."
        if isinstance(space, str):
            return Finding("dock", "The way to it is not known:", space)
        slack_m = self._probe.scenario.robot.radius + START_SLACK_M
        if not space.is_open and (gap_m := -space.clearance(np.array([dock]))[0][0]) > slack_m:
            return Finding("dock", f"{place} is {gap_m:.1f} m from free space.", remedy)
        if self._pose.point is None:
            return Finding("dock", f"The way to {place} is unknown.", "Mend the pose first.", True)
        if (metres := self._metres_home(dock)) == math.inf:
            return Finding("dock", f"No way leads from the robot to {place}.", remedy)
        return Finding("dock", f"The way to {place} is {metres:.1f} m long.")

    def _metres_home(self, dock: Point) -> float:
        if isinstance(self._space, str) or self._pose.point is None:
            return 0.0
        return float(self._space.distances(self._pose.point, dock)[0, 0])

    @cached_property
    def _space(self) -> FreeSpace | str:
        """By the scenario's own map, or else why there is none."""
        try:
            return load_free_space(self._probe.scenario)
        except AorpError as error:
            return str(error)
