"""The path follower: a process that commands the vehicle at 20 Hz, for mavros and velocity.

It is apart from the executive so that nothing computed there can delay a command, and so that the
robot is stopped even if the executive is killed.
"""

import math
import select
import signal
import sys
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Generic, TypeVar

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from aorp_ros.arrays import Floats, Point
from aorp_ros.control.follower import PathFollower
from aorp_ros.pose import Pose
from aorp_ros.ros.common.plain_node import PlainNode
from aorp_ros.ros.common.transport import without_shared_memory
from aorp_ros.scenario.schema import Scenario

PERIOD_S = 0.05
LAST_TICKS = 10
NOTABLE_OFFSET_S = 2.0

Value = TypeVar("Value")


@dataclass(frozen=True)
class Setup:
    """The executive's first message to the process, which says what node to run."""

    node_class: "type[FollowerNode]"
    scenario: Scenario
    name: str
    namespace: str


@dataclass(frozen=True)
class Request:
    """What the executive wants now. A new `number` replaces the path, and no path means halt.

    `resumes` counts the starts and resumes of the mission, each of which clears the alarm.
    `beat` is only there to be echoed, which shows that the follower is not stuck.
    """

    number: int
    path: Floats | None
    speed: float
    resumes: int = 0
    docks: bool = False
    beat: int = 0


@dataclass(frozen=True)
class Progress:
    """How far request `number` has got. It is sent whenever it changes."""

    number: int
    moving: bool
    failure: str | None
    obstacle: Point | None
    hazard: str | None
    alarm: str | None
    resumes: int
    warning: str | None
    beat: int


class Latest(Generic[Value]):
    """The last value of an input, until it is too old by the wall clock or by the node's."""

    def __init__(self, node: "FollowerNode", timeout_s: float) -> None:
        self._clocks = time.monotonic, node.now
        self._timeout_s = timeout_s
        self._value: Value | None = None
        self._received: list[float] = []

    def put(self, value: Value) -> None:
        """Keep `value`, which has just been received."""
        self._value, self._received = value, [clock() for clock in self._clocks]

    def clear(self) -> None:
        """Forget the value."""
        self._value = None

    def get(self) -> Value | None:
        """Return the value, or None if there is none or it is too old."""
        ages = (clock() - then for clock, then in zip(self._clocks, self._received, strict=False))
        return self._value if all(abs(age) <= self._timeout_s for age in ages) else None


class FollowerNode(PlainNode, ABC):
    """Steps a path follower 20 times a second, on the path that the executive last sent."""

    follower: PathFollower
    drops_backlog = True

    def __init__(self, setup: Setup, executive: Connection) -> None:
        super().__init__(
            setup.name,
            namespace=setup.namespace,
            cli_args=["--ros-args", "-r", f"__node:={setup.name}"],
            parameter_overrides=[Parameter("use_sim_time", value=setup.scenario.use_sim_time)],
        )
        self.scenario = setup.scenario
        # The executive must not be first to miss the poses, since it would carry on by itself.
        self.timeout_s = min(
            self.scenario.navigation.feedback_timeout_s, self.scenario.mission.pose_timeout_s
        )
        self.ending = False
        self.last_ticks = LAST_TICKS
        self._executive = executive
        self._request = Request(0, None, self.scenario.robot.speed)
        self._told: Progress | None = None
        self._pose_received = -math.inf
        self._ticked_at = self.now()
        self.connect()
        # The wall clock keeps commands coming while /clock is slow or paused.
        self.create_timer(PERIOD_S, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))
        if setup.scenario.use_sim_time:
            self.create_timer(PERIOD_S, self._tick_if_clock_is_fast)

    @abstractmethod
    def connect(self) -> None:
        """Create `follower`, and the topics through which it sees and commands the vehicle."""

    @abstractmethod
    def command(self, now: float) -> None:
        """Step `follower` to `now` seconds, and publish the result."""

    def warning(self) -> str | None:
        """Return what the executive should show in its diagnostics, if anything."""
        offset_s = self.follower.poses.offset_s
        if not NOTABLE_OFFSET_S < abs(offset_s) < math.inf:
            return None
        return (
            f"the pose's stamps are {'behind' if offset_s > 0 else 'ahead of'} this node's clock, "
            "which is taken for a constant offset. Readings may be placed wrongly: synchronise "
            "the clocks, and give every node the same use_sim_time"
        )

    def see(self, pose: Pose) -> None:
        """Give `follower` a pose that has just come."""
        # Simulated time is 0 until /clock is heard, which would pass for an offset.
        if (now := self.now()) and self.follower.see(pose, now):
            self._pose_received = time.monotonic()

    @property
    def pose_is_overdue(self) -> bool:
        """Whether new poses have ceased by the wall clock, which runs on if /clock stops."""
        return time.monotonic() - self._pose_received > self.timeout_s

    def _tick_if_clock_is_fast(self) -> None:
        if self.now() - self._ticked_at >= PERIOD_S:
            self._tick()

    def _tick(self) -> None:
        self._ticked_at = self.now()
        self._take_requests()
        if self.ending:
            self.follower.end("halted")
            self.last_ticks -= 1
        self.command(self._ticked_at)
        self._report()

    def _take_requests(self) -> None:
        last = self._request
        try:
            while not self.ending and self._executive.poll():
                self._request = self._executive.recv()
        except (EOFError, OSError):
            self.ending = True
        self.follower.speed = self._request.speed
        if self._request.resumes != last.resumes:
            self.follower.resume()
        if self._request.number == last.number:
            return
        if self._request.path is None:
            self.follower.end("halted")
        else:
            self.follower.follow(self._request.path, docks=self._request.docks)

    def _report(self) -> None:
        follower = self.follower
        progress = Progress(
            number=self._request.number,
            moving=follower.path is not None,
            failure=follower.failure,
            obstacle=follower.obstacle,
            hazard=follower.hazard,
            alarm=follower.alarm,
            resumes=self._request.resumes,
            warning=self.warning(),
            beat=self._request.beat,
        )
        # An executive that has stopped reading must not be able to block the commands.
        if progress == self._told or self.ending or not _has_room(self._executive):
            return
        try:
            self._executive.send(progress)
        except OSError:
            self.ending = True
        self._told = progress


def _has_room(connection: Connection) -> bool:
    return bool(select.select([], [connection], [], 0)[1])


def main() -> None:
    """Run the node that the executive asks for, until the executive ends or a signal comes."""
    executive = Connection(sys.stdin.fileno())
    try:
        setup: Setup = executive.recv()
    except EOFError:
        return
    with without_shared_memory():
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        node = setup.node_class(setup, executive)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: setattr(node, "ending", True))
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    while node.last_ticks > 0:
        executor.spin_once()
    node.destroy_node()
    rclpy.shutdown()
