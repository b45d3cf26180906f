"""The latest queue lengths and positions of a simulation, for plots."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from aorp_ros.arrays import Floats
from aorp_ros.sim.world import World

EVENTS_KEPT = 20_000


@dataclass(frozen=True)
class QueueHistory:
    """`bits` (k, pairs) at `times` (k,). Between two rows each queue changes linearly.

    `charge_wh` (k,) is what the battery holds, or NaN without one.
    """

    pairs: tuple[str, ...]
    times: Floats
    bits: Floats
    charge_wh: Floats


class History:
    """Keeps the queues at the latest events of a simulation."""

    def __init__(self, pairs: tuple[str, ...]) -> None:
        self._pairs = pairs
        self._rows: deque[list[float]] = deque(maxlen=EVENTS_KEPT)

    def record(self, world: World) -> None:
        """Note the world as it is now."""
        charge_wh = world.battery.charge_wh if world.battery else np.nan
        self._rows.append([world.time, charge_wh, *(q.bits for q in world.queues.values())])

    def queues(self) -> QueueHistory:
        """The queue lengths that were noted."""
        rows = np.array(self._rows)
        return QueueHistory(self._pairs, rows[:, 0], rows[:, 2:], rows[:, 1])
