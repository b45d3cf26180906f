"""Who gets the robot's one radio while it follows a route."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from aorp_ros.executive.hops import Hops
from aorp_ros.executive.traffic import Queue
from aorp_ros.planning.plan import Job
from aorp_ros.scenario.sections.radios import Pair

# A source that was emptied is worth another turn once it has gathered this many seconds of data.
RETURN_S = 1.5
# Less than this is rounding, not data.
CRUMB_BITS = 1.0
# Loads that the plan does not ask for stop at this share of the storage, so as not to clog it.
UNPLANNED_SHARE = 0.5
# Readings lag, and a transfer is slow to start. So an idle radio tries links this near to reach.
NEARLY_DB = 2.0


class Turn(NamedTuple):
    """A pair's use of the radio."""

    pair: str
    job: Job


class Airtime:
    """The rule that the route planner reckons with, at one moment `now`.

    The first job that is in reach and has data gets the radio: the next leg's, the last leg's, any
    delivery or relay (fastest first), and then any load.
    """

    def __init__(
        self,
        pairs: Mapping[str, Pair],
        queues: Mapping[str, Queue],
        hops: Hops,
        storage_bits: float,
        now: float,
        margin_db: float = 0.0,
    ) -> None:
        self.in_reach = hops.in_reach(now, margin_db)
        self._pairs, self._queues, self._hops, self._now = pairs, queues, hops, now
        self._storage_bits = self.room_bits = storage_bits
        if storage_bits:
            self.room_bits -= sum(queue.carried_bits(now) for queue in queues.values())

    def choose(
        self, planned: Sequence[Turn], current: Turn | None, shunned: Turn | None
    ) -> Turn | None:
        """The turn to take now. With nothing waiting, a source in reach is served as data comes."""
        idle = None
        for turn in self._claims(planned):
            if turn == shunned or not self.rate_bps(turn):
                continue
            # A turn that has begun goes on to the end, and another must be worth the switch.
            if self.work_bits(turn) > (CRUMB_BITS if turn == current else self.trickle_bits(turn)):
                return turn
            if turn.job == "relay" or (turn.job == "load" and self.room_bits > CRUMB_BITS):
                idle = idle or turn
        # Loading a trickle that could be delivered would change the job with every status.
        relay = idle and Turn(idle.pair, "relay")
        return relay if relay and relay != shunned and self.rate_bps(relay) else idle

    def rate_bps(self, turn: Turn) -> float:
        """The rate that the turn would have, in bit/s."""
        return self._hops.rate_bps(self._pairs[turn.pair], turn.job, self.in_reach)

    def work_bits(self, turn: Turn) -> float:
        """The bits that the turn could move."""
        queue = self._queues[turn.pair]
        if turn.job == "deliver":
            return queue.carried_bits(self._now)
        bits = 0.0 if turn.job == "pass" else queue.backlog_bits(self._now)
        return min(bits, self.room_bits) if turn.job == "load" else bits

    def trickle_bits(self, turn: Turn) -> float:
        """The bits that may be left when the turn's job counts as done."""
        return CRUMB_BITS if turn.job == "deliver" else RETURN_S * self._queues[turn.pair].rate_bps

    def steps_of(self, turn: Turn) -> list[Turn]:
        """A relay first delivers what its pair has on board."""
        delivery = Turn(turn.pair, "deliver")
        carries = (
            turn.job == "relay" and self._storage_bits and self.work_bits(delivery) > CRUMB_BITS
        )
        return [delivery, turn] if carries else [turn]

    def _claims(self, planned: Sequence[Turn]) -> Iterator[Turn]:
        for turn in planned:
            if turn.pair in self._pairs:
                yield from self.steps_of(turn)
        heard = self.in_reach
        near = [
            n
            for n, p in self._pairs.items()
            if p.region or p.source in heard or p.destination in heard
        ]
        jobs: tuple[Job, ...] = ("deliver", "relay") if self._storage_bits else ("relay",)
        yield from sorted(
            (Turn(n, job) for n in near for job in jobs), key=self.rate_bps, reverse=True
        )
        if self.room_bits > (1 - UNPLANNED_SHARE) * self._storage_bits:
            yield from sorted((Turn(n, "load") for n in near), key=self.rate_bps, reverse=True)
