"""Keeping the work at each of a pair's two ends going while its host answers."""

import asyncio
import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass

from aorp_ros.radio.progress import Progress
from aorp_ros.radio.sftp.backlog import Backlog
from aorp_ros.radio.sftp.cargo import now
from aorp_ros.radio.sftp.destination import Destination, Knowledge
from aorp_ros.radio.sftp.ends import End
from aorp_ros.radio.sftp.inbox import Inbox
from aorp_ros.radio.sftp.outbox import Outbox
from aorp_ros.radio.sftp.pairing import Pairing
from aorp_ros.radio.sftp.receipts import Receipts
from aorp_ros.radio.sftp.remote import LINK_ERRORS
from aorp_ros.radio.sftp.session import Session
from aorp_ros.radio.sftp.source import Source, Way

ANY = "any"
"""The job of doing whatever the hosts in reach allow."""
POLL_S = 0.05
TROUBLE_PAUSE_S = 1.0
WINDING_DOWN_S = 2.0
# With nobody to say when a visit ends, an idle host is left, and tried again less and less often.
LEAVING_S, FIRST_NAP_S, LONGEST_NAP_S = 1.0, 1.0, 16.0
STUCK_S = 1800.0


@dataclass
class Side:
    """One end of the pair, the `jobs` that need it, and the work that is under way there."""

    name: str
    end: End
    jobs: tuple[str, ...]
    has_work: Callable[[], object]
    begin: Callable[[Session], Source | Destination]
    work: Source | Destination | None = None
    nap_s: float = FIRST_NAP_S
    nap_until: float = 0.0

    @property
    def is_ready(self) -> bool:
        """Whether its folder has been looked at in this session."""
        work = self.work
        return work is not None and work.busy_at is not None


class PairTransfer:
    """`run` does `job`, which is relay, load, deliver, `ANY` or None, and which any thread may set.

    `room` gives the bytes that this pair may still load.
    """

    def __init__(self, pairing: Pairing, ends: tuple[End, End], room: Callable[[], int]) -> None:
        self._order: list[str | None] = [None]  # a new list for each change, however brief
        self.ends, self.cargo = ends, pairing.cargo
        self._pairing, self._room = pairing, room
        self._backlog = Backlog(pairing)
        self._knowledge = Knowledge(Receipts(pairing, self._backlog))
        self._source = Side("source", ends[0], ("load", "relay"), self._can_take, self._at_source)
        self._destination = Side(
            "destination", ends[1], ("deliver", "relay"), self._can_give, self._at_destination
        )
        self._seen_order = self._order
        if self.cargo.memory.destination != str(ends[1]) or not self.cargo.memory.mark:
            self.cargo.doubt_deliveries()
            self.cargo.memory.destination, self.cargo.memory.mark = str(ends[1]), ""

    @property
    def job(self) -> str | None:
        """What is to be done now."""
        return self._order[0]

    @job.setter
    def job(self, job: str | None) -> None:
        if job != self.job:
            self._order = [job]

    def progress(self) -> Progress:
        """Any thread may ask."""
        cargo = self.cargo
        is_known = self.job and self._order is self._seen_order and self._source.is_ready
        is_stale, totals = self._backlog.is_stale or self._backlog.was_stale, cargo.totals
        backlog = totals.backlog or (None if is_stale else 0) if is_known else None
        loaded, delivered = cargo.loaded_bytes, cargo.delivered_bytes
        return Progress(loaded, delivered, totals.carried, backlog, cargo.delivered_files)

    def problems(self) -> list[str]:
        """What is wrong now, or was at the last contact."""
        return [*filter(None, (end.host.problem for end in self.ends)), *self._pairing.problems()]

    def give_way(self) -> None:
        """Free the room of a cargo whose destination answered last time, but could not be used."""
        if self.ends[1].host.problem or "destination" in self._pairing.troubles:
            for file in [file for file in self.cargo.files.values() if file.stored and file.place]:
                self.cargo.rewind(file)

    async def run(self) -> None:
        """Work until cancelled."""
        sides = self._source, self._destination
        await asyncio.gather(*map(self._attend, sides), self._watch_progress())

    async def _attend(self, side: Side) -> None:
        resume_at = 0.0
        while True:
            self._note_job()
            sftp = side.end.host.reach() if self._is_wanted(side) else None
            if sftp and now() >= resume_at:
                # Whatever a broken server provokes, the other pairs must go on.
                try:
                    with contextlib.suppress(*LINK_ERRORS):
                        await self._work(side, sftp)
                except Exception as error:
                    self._pairing.report_error(side.name, error)
                    resume_at = now() + TROUBLE_PAUSE_S
            await asyncio.sleep(POLL_S)

    async def _work(self, side: Side, sftp: Session) -> None:
        """Until the session ends, or the work has wound down."""
        work = side.work = side.begin(sftp)
        task, leave_at, first_busy_at = asyncio.create_task(work.run()), math.inf, None
        try:
            while not task.done() and side.end.host.reach() is sftp and now() < leave_at:
                await asyncio.wait([task], timeout=POLL_S)
                self._note_job()
                is_wanted = self._is_wanted(side)
                leave_at = math.inf if is_wanted else min(leave_at, now() + WINDING_DOWN_S)
                first_busy_at = first_busy_at or work.busy_at
                if is_wanted and work.busy_at and now() > work.busy_at + LEAVING_S:
                    side.nap_s = side.nap_s if work.busy_at == first_busy_at else FIRST_NAP_S
                    side.nap_until = now() + side.nap_s
                    side.nap_s = min(2 * side.nap_s, LONGEST_NAP_S)
            if task.done():
                task.result()
        finally:
            side.work = None
            task.cancel()
            await asyncio.gather(task, return_exceptions=True)
            if side is self._destination:
                self.cargo.drop_transit()

    def _note_job(self) -> None:
        if (order := self._order) is not self._seen_order:
            self._backlog.is_stale, self._seen_order = True, order
            self.cargo.wake()

    def _is_wanted(self, side: Side) -> bool:
        if (job := self.job) == ANY:
            return now() >= side.nap_until or bool(side.has_work())
        return job in side.jobs

    def _can_take(self) -> object:
        cargo = self.cargo
        has_way = self._destination.is_ready or (
            self._pairing.store.hold.free_bytes() and self._room()
        )
        return cargo.to_check or self._backlog.is_stale or (cargo.to_read and has_way)

    def _can_give(self) -> object:
        return self.cargo.to_send or (self.cargo.to_read and self._source.is_ready)

    def _way(self) -> Way | None:
        job, is_ready = self.job, self._destination.is_ready
        if job == "load" or (job == ANY and not is_ready):
            return "store"
        if job == ANY and self.ends[1].host.is_faltering():
            return "either"
        return "transit" if job in ("relay", ANY) and is_ready else None

    def _at_source(self, sftp: Session) -> Source:
        return Source(
            Outbox(sftp, self.ends[0]),
            self._pairing,
            self._backlog,
            is_wanted=lambda: self._is_wanted(self._source),
            way=self._way,
            room=self._room,
        )

    def _at_destination(self, sftp: Session) -> Destination:
        return Destination(
            Inbox(sftp, self.ends[1]),
            self._pairing,
            self._backlog,
            self._knowledge,
            is_wanted=lambda: self._is_wanted(self._destination),
            is_coming=lambda: self._source.work is not None and self.job in ("relay", ANY),
        )

    async def _watch_progress(self) -> None:
        """Out of reach is no trouble, unless it is all that a long time of trying has found."""
        cargo, stuck_s, moved = self.cargo, 0.0, None
        while True:
            await asyncio.sleep(TROUBLE_PAUSE_S)
            waits = cargo.totals.backlog + cargo.totals.carried or self.ends[0].host.silence
            last, moved = moved, (cargo.loaded_bytes, cargo.delivered_bytes, cargo.totals.carried)
            is_silent = [end.host for end in self.ends if end.host.silence]
            is_stuck = waits and is_silent and last == moved
            stuck_s = stuck_s + TROUBLE_PAUSE_S * bool(self.job) if is_stuck else 0.0
            text = None
            if stuck_s >= STUCK_S:
                causes = [f"{host} does not answer ({host.silence})" for host in is_silent]
                causes += ["the robot has no room"] if cargo.to_read and not self._room() else []
                text = (
                    f"{self._pairing.name}: nothing has moved in {STUCK_S / 60:.0f} minutes of "
                    f"trying, as {' and '.join(causes)}. Check the addresses and the reach."
                )
            self._pairing.report("stuck", text)
