"""The executive's side of a back end whose commands come from the path follower's process."""

import contextlib
import os
import socket
import subprocess
import sys
import time
from dataclasses import replace
from multiprocessing.connection import Connection

from aorp_ros.ros.common.node import ScenarioNode
from aorp_ros.ros.common.pose import PoseTracker
from aorp_ros.ros.navigation.base import Goal, Navigator, Reports
from aorp_ros.ros.navigation.follower_node import FollowerNode, Progress, Request, Setup

# Not -m, under which the follower's messages would be classes of __main__.
PROGRAM = f"from {FollowerNode.__module__} import main; main()"
STARTING = "the path follower has not started yet"
RESTART_S = 3.0
EXIT_S = 5.0
BEAT_S = 0.25
# How long the follower may take to answer: once it runs, unless its poses may be older still,
# and while it loads its libraries.
STUCK_S, STUCK_AT_START_S = 2.0, 120.0


class FollowerNavigator(Navigator):
    """Starts the path follower, passes goals to it, and starts another if it dies or sticks."""

    node_class: type[FollowerNode]
    judges_pose_age = True
    _looked_at: float
    _unanswered_s: float

    def __init__(self, node: ScenarioNode, pose: PoseTracker, reports: Reports) -> None:
        super().__init__(node, pose, reports)
        self._goal: Goal | None = None
        self._progress: Progress | None = None
        self._running = self._pausing = False
        self._request = Request(0, None, node.scenario.robot.speed)
        self._start_process()

    def go(self, goal: Goal) -> None:
        """Send the goal's path to the follower."""
        if self._pausing:  # the executive decided on it before hearing of the pause
            self.reports.refused(goal.id, "the mission is being paused")
            return
        self._goal = goal
        number = self._request.number + 1
        self._send(replace(self._request, number=number, path=goal.path, docks=goal.docks))

    def halt(self) -> None:
        """Tell the follower to stay put."""
        self._goal = None
        self._send(replace(self._request, number=self._request.number + 1, path=None))

    def why_unavailable(self) -> str | None:
        """Return a reason until the follower has started."""
        return None if self._progress else STARTING

    def why_not_ready(self) -> str | None:
        """Return the follower's hazard, if it has one."""
        self._read_progress()
        return self._progress.hazard if self._progress else STARTING

    def set_running(self, running: bool) -> None:
        """Clear the follower's alarm when the mission starts or resumes."""
        self._running = running
        if running:
            self._send(replace(self._request, resumes=self._request.resumes + 1))

    def step(self) -> None:
        """Pass on a changed speed, and act on the follower's progress or its failure."""
        self._pausing = False
        if (speed := self.node.scenario.robot.speed) != self._request.speed:
            self._send(replace(self._request, speed=speed))
        self._read_progress()
        if self._progress:
            self._heed_alarm(self._progress)
        if self._process.poll() is not None:
            self._replace_process(f"the path follower ended with status {self._process.returncode}")
        elif self._is_stuck():
            self._kill_process()
            self._replace_process("the path follower is stuck, and has been replaced")

    def is_settled(self) -> bool:
        """Return whether the follower has acted on the last request."""
        self._read_progress()
        return self._progress is None or self._progress.number == self._request.number

    def close(self) -> None:
        """End the follower, which first leaves the robot stopped."""
        self._link.close()
        try:
            self._process.wait(EXIT_S)
        except subprocess.TimeoutExpired:
            self._kill_process()
            self.make_safe()

    def make_safe(self) -> None:
        """Called while the follower is dead, since a new one takes seconds to start."""

    def _is_stuck(self) -> bool:
        """Ask for a sign of life when one is due, and say whether the last is overdue."""
        now = time.monotonic()
        if now < self._looked_at + BEAT_S:
            return False
        self._looked_at = now
        if self._progress and self._progress.beat == self._request.beat:
            self._send(replace(self._request, beat=self._request.beat + 1))
            return False
        # Time in which this process was held up too is not counted against the follower.
        self._unanswered_s += BEAT_S
        limit_s = max(STUCK_S, self.node.scenario.navigation.feedback_timeout_s)
        return self._unanswered_s >= (limit_s if self._progress else STUCK_AT_START_S)

    def _kill_process(self) -> None:
        self._process.kill()
        with contextlib.suppress(subprocess.TimeoutExpired):  # it may be stuck in the kernel
            self._process.wait(BEAT_S)

    def _replace_process(self, reason: str) -> None:
        self.make_safe()
        self._progress = None  # or a resume would be granted on the dead follower's last word
        self._pause(reason)
        if time.monotonic() > self._started + RESTART_S:
            self._link.close()
            self._start_process()
            self.halt()

    def _start_process(self) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            # The ROS arguments carry remappings and the security enclave. A session of its own
            # keeps Ctrl-C from the follower, which ends when this end of the socket closes.
            self._process = subprocess.Popen(
                [sys.executable, "-c", PROGRAM, *sys.argv[1:]],
                stdin=theirs.fileno(),
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONSAFEPATH": "1"},
                start_new_session=True,
            )
        self._link = Connection(ours.detach())
        self._started = self._looked_at = time.monotonic()
        self._unanswered_s = 0.0
        name, namespace = f"{self.node.get_name()}_follower", self.node.get_namespace()
        with contextlib.suppress(OSError):  # a follower that has died is found by `step`
            self._link.send(Setup(self.node_class, self.node.scenario, name, namespace))

    def _send(self, request: Request) -> None:
        self._request = request
        with contextlib.suppress(OSError):
            self._link.send(request)

    def _read_progress(self) -> None:
        with contextlib.suppress(EOFError, OSError):
            while self._link.poll():
                self._progress, self._unanswered_s = self._link.recv(), 0.0
                self._act_on(self._progress)

    def _act_on(self, progress: Progress) -> None:
        if progress.warning:
            self.node.diagnostics.warn("vehicle", f"vehicle: {progress.warning}")
        else:
            self.node.diagnostics.clear("vehicle")
        self._heed_alarm(progress)
        if self._goal is None or progress.number != self._request.number or progress.moving:
            return
        goal, self._goal = self._goal, None
        if progress.failure is None:
            self.reports.arrived(goal.id)
        else:
            self.obstacle = progress.obstacle
            self.reports.failed(goal.id, progress.failure)

    def _heed_alarm(self, progress: Progress) -> None:
        if progress.alarm and progress.resumes == self._request.resumes:
            self._pause(progress.alarm)

    def _pause(self, reason: str) -> None:
        """The goal is dropped unreported: the stop is not at fault, and the pause cancels it."""
        if self._running and not self._pausing:
            self._pausing = True
            self.halt()
            self.reports.pause(reason)
