"""Whose goals a Nav2 action is working on, from the status topic that every action has."""

import os
import time
from collections import deque
from functools import partial

from action_msgs.msg import GoalInfo, GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from rclpy.node import Node
from rclpy.qos import qos_profile_action_status_default
from unique_identifier_msgs.msg import UUID

# Our goals' ids begin with this, so that even those of a killed executive are known to be ours.
MARK = b"aorp"
LIVE = GoalStatus.STATUS_ACCEPTED, GoalStatus.STATUS_EXECUTING, GoalStatus.STATUS_CANCELING
# Real seconds, since a paused /clock must not hide a dead server.
ANSWER_S = 5.0
RETRY_S = 1.0


class GoalWatch:
    """Notices the goals of other clients, and cancels those of ours that nobody is waiting for."""

    def __init__(self, node: Node, action: str) -> None:
        self.newcomers: set[bytes] = set()
        """Other clients' goals that have appeared since the owner last emptied this set."""
        self.inherited: set[bytes] = set()
        """Other clients' goals that were already under way in the first status."""
        self.live: set[bytes] = set()
        self.cancelled: set[bytes] = set()
        self._listed: set[bytes] | None = None
        self._issued: deque[bytes] = deque(maxlen=256)
        self._unwanted: dict[bytes, float] = {}
        self._answered: set[bytes] = set()
        self._retry = 0.0
        hidden = f"{node.resolve_topic_name(action)}/_action"
        self._canceller = node.create_client(CancelGoal, f"{hidden}/cancel_goal")
        node.create_subscription(
            GoalStatusArray, f"{hidden}/status", self._on_status, qos_profile_action_status_default
        )

    @property
    def others(self) -> set[bytes]:
        """The live goals of other clients."""
        return {goal for goal in self.live if not goal.startswith(MARK)}

    @property
    def orphans(self) -> set[bytes]:
        """The live goals that a killed executive has left."""
        return self.live - self.others - set(self._issued)

    @property
    def unwanted(self) -> set[bytes]:
        """The live goals that are being cancelled."""
        return set(self._unwanted)

    @property
    def is_heard(self) -> bool:
        """Whether a status has come. A server sends none before its first goal."""
        return self._listed is not None

    @property
    def is_clearing(self) -> bool:
        """Whether an unwanted goal may still end at any moment."""
        return any(time.monotonic() < deadline for deadline in self._unwanted.values())

    def new_id(self) -> bytes:
        """An id for a goal that this process is about to send."""
        self._issued.append(MARK + os.urandom(16 - len(MARK)))
        return self._issued[-1]

    def has_ended(self, goal: bytes) -> bool:
        """Whether the latest status shows the goal as over."""
        return goal in (self._listed or ()) and goal not in self.live

    def cancel(self, goals: set[bytes]) -> None:
        """Cancel these goals by id, and keep asking until the server answers."""
        self._unwanted = dict.fromkeys(goals, time.monotonic() + ANSWER_S) | self._unwanted
        self.step()

    def step(self) -> None:
        """Send the cancels that the server has not answered."""
        waiting = self._unwanted.keys() - self._answered
        if waiting and time.monotonic() >= self._retry and self._canceller.service_is_ready():
            self._retry = time.monotonic() + RETRY_S
            for goal in waiting:
                request = CancelGoal.Request(goal_info=GoalInfo(goal_id=to_uuid(goal)))
                self._canceller.call_async(request).add_done_callback(
                    partial(self._on_answer, goal)
                )

    def _on_answer(self, goal: bytes, _: object) -> None:
        self._answered.add(goal)

    def _on_status(self, message: GoalStatusArray) -> None:
        states = {bytes(each.goal_info.goal_id.uuid): each.status for each in message.status_list}
        self.live = {goal for goal, state in states.items() if state in LIVE}
        self.cancelled = {g for g, state in states.items() if state == GoalStatus.STATUS_CANCELED}
        # The first status also lists goals that ended before this node began.
        new = self.live if self._listed is None else states.keys() - self._listed
        if self._listed is None:
            self.inherited = self.others
        self._listed = set(states)
        self.newcomers |= {goal for goal in new if not goal.startswith(MARK)}
        self._unwanted = {goal: end for goal, end in self._unwanted.items() if goal in self.live}
        self._answered &= self.live
        self.cancel(self.orphans)


def to_uuid(goal: bytes) -> UUID:
    """A goal's id as a message."""
    return UUID(uuid=list(goal))
