"""What the executive is told of the simulated world, as its topics would tell it."""

import math
from collections.abc import Iterator

from aorp_ros.executive import events
from aorp_ros.executive.airtime import NEARLY_DB
from aorp_ros.sim.world import World

# The status of the pairs that are not being served comes this often, in seconds.
STATUS_PERIOD_S = 5.0


class Sensors:
    """Leaves out what would tell the executive nothing new, since a long run takes many steps."""

    def __init__(self, world: World, ends: dict[str, tuple[str, ...]]) -> None:
        """`ends` has each pair's radios."""
        self._world, self._ends = world, ends
        self._status_due = -math.inf
        self._visible: dict[str, float] = {}
        self._served: str | None = None
        self._strong: set[str] = set()

    def at_stop(self, pair: str | None) -> Iterator[events.Event]:
        """The backlog of the pair that has just been given the radio, and its radios' readings."""
        if pair is not None:
            if (bits := self._world.backlogs().get(pair)) is not None:
                yield events.QueueSeen(pair, bits)
            yield from self._readings(pair)

    def between_events(self) -> Iterator[events.Event]:
        """For a halting plan in a steady world, which is only looked at when something happens."""
        for pair, bits in self._world.backlogs().items():
            yield events.QueueSeen(pair, bits)
        yield from self._readings(self._world.serving)

    def in_detail(self, thresholds_dbm: dict[str, float]) -> Iterator[events.Event]:
        """All that has changed since the last call, which was about a second ago."""
        world, serving = self._world, self._world.serving
        everyone = world.time >= self._status_due
        if everyone:
            self._status_due = world.time + STATUS_PERIOD_S
        if battery := world.battery:
            yield events.BatterySeen(world.reported_share, battery.is_charging)
        lately = serving, self._served
        for pair, totals in world.transfers().items():
            if everyone or pair in lately:
                yield events.TransferSeen(pair, *totals)
        was_visible, self._visible, self._served = self._visible, world.backlogs(), serving
        for pair, bits in self._visible.items():
            if everyone or pair in lately or pair not in was_visible:
                yield events.QueueSeen(pair, bits)
        watched, self._strong = self._strong.union(self._ends.get(serving or "", ())), set()
        for radio, level in world.readings().items():
            if strong := level >= thresholds_dbm[radio] - NEARLY_DB:
                self._strong.add(radio)
            if strong or everyone or radio in watched:
                yield events.ReadingSeen(radio, level)

    def _readings(self, pair: str | None) -> Iterator[events.Event]:
        if pair is not None:
            for radio, level in self._world.readings(self._ends[pair]).items():
                yield events.ReadingSeen(radio, level)
