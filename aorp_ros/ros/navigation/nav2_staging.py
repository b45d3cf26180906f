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
# Real seconds for the first news of the server. One that never had a goal sends none at all.
FIRST_NEWS_S = 20.0


class StagingGoals:
    """Takes them out of the newcomers on `tree`, so that only an operator's are left there.

    A killed executive may have left the server staging. So a goal that was under way at the start
    is left alone and blamed on nobody, until the server's status on `dock` shows whose it is.
    """

    def __init__(self, tree: GoalWatch, dock: GoalWatch) -> None:
        self._tree, self._dock = tree, dock
        self._goals: set[bytes] = set()
        self._until = self._start_until = math.inf

    @property
    def are_open(self) -> bool:
        """Whether the tree drives for the server, or has a goal that is still to be judged."""
        return bool(self._open_goals())

    def expect(self) -> None:
        """A new docking begins."""
        self._goals.clear()

    def wait(self) -> None:
        """Nav2 is still to be discovered, and so is any goal that it has."""
        self._until = self._start_until = math.inf

    def step(self, *, is_staging: bool, is_wanted: bool) -> Ending | None:
        """Call before the newcomers are judged. Returns an ending if an operator has stepped in."""
        tree, now = self._tree, time.monotonic()
        self._start_until = min(self._start_until, now + FIRST_NEWS_S)
        is_starting = now < self._start_until
        is_staging |= is_starting and bool(self._dock.orphans)
        may_stage = is_staging or (is_starting and self._is_in_doubt())
        self._until = math.inf if may_stage else min(self._until, now + LAG_S)
        if now > self._until:
            tree.newcomers |= self._open_goals() - tree.unwanted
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

    def _is_in_doubt(self) -> bool:
        return bool(self._tree.inherited) and not self._dock.is_heard

    def _open_goals(self) -> set[bytes]:
        return self._goals if self._is_in_doubt() else self._goals & self._tree.live
