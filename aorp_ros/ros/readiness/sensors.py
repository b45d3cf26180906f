"""Whether the pose, the clocks and the radios' readings are fit for a mission."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from aorp_ros.arrays import Point
from aorp_ros.errors import AorpError
from aorp_ros.pose import Pose
from aorp_ros.ros import topics
from aorp_ros.ros.common.pose import PoseTracker, pose_input
from aorp_ros.ros.conversions.basic import checked_signal
from aorp_ros.ros.readiness.finding import Finding
from aorp_ros.text import listed

if TYPE_CHECKING:
    from aorp_ros.ros.readiness.probe import Probe

POSE_TYPES = {"nav_msgs/msg/Odometry": "odometry", "geometry_msgs/msg/PoseStamped": "pose"}


def topics_of(probe: "Probe", *kinds: str) -> list[str]:
    """The topics of these types that somebody publishes."""
    return [
        name
        for name, _ in probe.get_topic_names_and_types()
        if any(each.topic_type in kinds for each in probe.get_publishers_info_by_topic(name))
    ]


class ClockCheck:
    """Compares the stamps of what is heard with the clock that the nodes would use."""

    def __init__(self, probe: "Probe") -> None:
        self._probe = probe
        self._ages: dict[str, float] = {}  # the least of each source, which delays do not inflate
        self._first_time = 0.0

    def see(self, source: str, stamp: float) -> None:
        """Note that a message of `source` with this stamp, in seconds, has just arrived."""
        if now := self._probe.now():
            self._ages[source] = min(now - stamp, self._ages.get(source, math.inf), key=abs)

    def findings(self) -> Iterator[Finding]:
        """One finding, or one for each source whose stamps are off."""
        scenario, now = self._probe.scenario, self._probe.now()
        self._first_time = self._first_time or now
        if scenario.use_sim_time and now == self._first_time:
            remedy = "Start or unpause the simulator, or set use_sim_time to false."
            yield Finding("clocks", "use_sim_time is set, but /clock does not run.", remedy)
            return
        limits = dict.fromkeys(self._ages, scenario.pose.max_gap_s)
        if scenario.navigation.backend != "nav2":
            limits["the pose"] = min(
                scenario.pose.max_gap_s, scenario.navigation.feedback_timeout_s
            )
        remedy = "Synchronise the machines with chrony, and give every node the same use_sim_time."
        if not scenario.use_sim_time and self._probe.count_publishers(topics.CLOCK.name):
            remedy = "A simulator publishes /clock: set use_sim_time to true."
        wrong = {source: age for source, age in self._ages.items() if abs(age) > limits[source]}
        for source, age in wrong.items():
            offset = f"{abs(age):,.1f} s {'behind' if age > 0 else 'ahead of'}"
            yield Finding("clocks", f"The stamps of {source} are {offset} this clock.", remedy)
        if not self._ages:
            yield Finding(
                "clocks", "No stamp has arrived to compare.", "Mend the pose first.", True
            )
        elif not wrong:
            worst = max(map(abs, self._ages.values()))
            yield Finding("clocks", f"Stamps are within {worst:.2f} s of this clock.")


class PoseCheck:
    """Follows the pose just as the mission's nodes would."""

    def __init__(self, probe: "Probe", clocks: ClockCheck) -> None:
        self._probe, self._clocks = probe, clocks
        self._pose: Pose | None = None
        self._count = 0
        self._source, self._topic = pose_input(probe.scenario)
        try:
            PoseTracker(probe, self._take)
        except (AorpError, ImportError) as error:
            probe.rejections[self._topic] = str(error)

    @property
    def point(self) -> Point | None:
        """Where the robot is on the map, if that is known."""
        return self._pose.point if self._pose else None

    def _take(self, pose: Pose) -> None:
        self._pose, self._count = pose, self._count + 1
        self._clocks.see("the pose", pose.time)

    def findings(self) -> Iterator[Finding]:
        """Where the robot is on the map, or why that is not known."""
        if self._pose is None:
            yield self._missing()
            return
        workspace, (x, y) = self._probe.scenario.workspace, self._pose.point
        seen = f"The robot is at ({x:.1f}, {y:.1f}) in frame {workspace.frame!r}"
        west, south, east, north = workspace.bounds or (x, y, x, y)
        if not (west <= x <= east and south <= y <= north):
            remedy = "Check the localisation, pose.origin and workspace.bounds."
            yield Finding("pose", f"{seen}, outside the workspace.", remedy)
        elif self._count == 1:
            yield Finding("pose", f"{seen}, but was heard only once.", "Publish it steadily.")
        else:
            yield Finding("pose", f"{seen}.")

    def _missing(self) -> Finding:
        probe, scenario = self._probe, self._probe.scenario
        if reason := probe.rejections.get(self._topic):
            return Finding("pose", "It cannot be used:", reason)
        if self._source == "tf":
            frames = f"{scenario.workspace.frame!r} to {scenario.pose.robot_frame!r}"
            remedy = "Start the localisation, or set workspace.frame and pose.robot_frame."
            return Finding("pose", f"tf2 has no transform from {frames}.", remedy)
        remedy = "Start the robot's driver, or set pose.source and pose.topic."
        if others := topics_of(probe, *POSE_TYPES):
            remedy += f" Poses are published on {listed(others, 6)}."
        topic = probe.resolve_topic_name(self._topic)
        return Finding("pose", f"No {self._source} message arrives on {topic}.", remedy)


class RadioCheck:
    """Listens for a reading of each radio whose channel is predicted."""

    def __init__(self, probe: "Probe", clocks: ClockCheck) -> None:
        self._probe, self._clocks = probe, clocks
        self._levels: dict[str, float] = {}
        probe.listen(topics.SIGNAL_STRENGTH, self._take)

    def _take(self, message: Any) -> None:
        radio, rssi_dbm = checked_signal(message, self._probe.scenario)
        self._levels[radio] = rssi_dbm
        self._clocks.see("the readings", self._probe.time_of(message.header))

    def findings(self) -> Iterator[Finding]:
        """One finding for each radio, and one for readings that had to be refused."""
        probe, name = self._probe, topics.SIGNAL_STRENGTH.name
        remedy = "If it should be in reach here, check its power, and its name or mac."
        if not probe.count_publishers(name):
            remedy = (
                f"Nothing publishes {probe.resolve_topic_name(name)}. Launch with "
                "radio_nodes:=wifi or signal_topics, or publish it yourself."
            )
        for radio in probe.scenario.predicted_radios:
            if radio in self._levels:
                yield Finding(f"radio {radio}", f"Heard at {self._levels[radio]:.0f} dBm.")
            else:
                yield Finding(f"radio {radio}", "Not heard.", remedy)
        if name in probe.rejections:
            yield Finding("readings", "Some are refused:", probe.rejections[name], True)
