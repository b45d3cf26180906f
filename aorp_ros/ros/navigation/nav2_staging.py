"""The docking server's own goals on navigate_to_pose, which nothing marks as its own."""

import math
import time

from aorp_ros.ros.navigation.nav2_action import TAKEN
from aorp_ros.ros.navigation.nav2_results import CANCELLED, Ending
from aorp_ros.ros.navigation.nav2_watch import GoalWatch

# The server sends its goal once more if it ends badly, even if an operator's has replaced it.
MOST_GOALS = 2
# Real seconds by which the news on one topic may trail that on another.
LAG_S = 2.0


class StagingGoals:
    """Takes them out of the newcomers on `tree`, so that only an operator's are left there.

    A killed executive may have left the server staging, so that is assumed at the start too.
    """

    def __init__(self, tree: GoalWatch) -> None:
        self._tree = tree
        self._goals: set[bytes] = set()
        self._until = math.inf

    @property
    def are_live(self) -> bool:
        """Whether the tree still drives for the server."""
        return bool(self._goals & self._tree.live)

    def expect(self) -> None:
        """A new docking begins."""
        self._goals.clear()

    def wait(self) -> None:
        """Nav2 is still to be discovered, and so is any goal that it has."""
        self._until = math.inf

    def step(self, *, is_staging: bool, is_wanted: bool) -> Ending | None:
        """Call before the newcomers are judged. Returns an ending if an operator has stepped in."""
        tree, now = self._tree, time.monotonic()
        self._until = math.inf if is_staging else min(self._until, now + LAG_S)
        if now > self._until:
            tree.newcomers |= self._goals & tree.live
            self._goals.clear()
            return None
        self._goals |= tree.newcomers
        tree.newcomers.clear()
        if len(self._goals) > MOST_GOALS:
            self._goals.clear()
            return TAKEN
        if is_staging and not is_wanted:
            tree.cancel(self._goals & tree.live)  # on Humble the server would drive on
        return CANCELLED if is_wanted and self._goals & tree.cancelled else None
