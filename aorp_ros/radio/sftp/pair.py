"""Moving one pair's files, in turns of about two seconds, while its hosts answer."""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable, Iterator
from functools import partial
from itertools import islice, starmap
from operator import attrgetter
from typing import TypeVar

from asyncssh import SFTPClient

from aorp_ros.errors import AorpError, RadioError
from aorp_ros.radio.sftp.backlog import LISTING_PERIOD_S, Backlog, left_at_source
from aorp_ros.radio.sftp.delivery_log import DeliveryLog
from aorp_ros.radio.sftp.ends import End
from aorp_ros.radio.sftp.file import FILES_AT_ONCE, File, next_turn, turn_length
from aorp_ros.radio.sftp.inbox import Inbox
from aorp_ros.radio.sftp.outbox import Outbox
from aorp_ros.radio.sftp.reader import FileChanged
from aorp_ros.radio.sftp.remote import LINK_ERRORS, all_of
from aorp_ros.radio.sftp.steps import Steps
from aorp_ros.radio.sftp.store import Store

T = TypeVar("T")
Step = Callable[[File, int], Awaitable[None]]

ANY = "any"
"""The job of doing whatever the hosts in reach allow."""
TURN_S = 2.0
LEAST_SHARE, FIRST_SHARE, MOST_SHARE = 2**17, 2**20, 2**24
POLL_S = 0.05
TROUBLE_PAUSE_S = 1.0


class PairTransfer:
    """`run` does `job`, which is relay, load, deliver, `ANY` or None, and which any thread may set.

    `room` gives the bytes that this pair may still load.
    """

    def __init__(
        self,
        pair: str,
        ends: tuple[End, End],
        store: Store,
        deliveries: DeliveryLog,
        *,
        settle_s: int,
        room: Callable[[], int],
    ) -> None:
        self.job: str | None = None
        self.source, self.destination = ends
        self.cargo = store.cargo[pair]
        self._pair, self._store, self._room = pair, store, room
        self._backlog = Backlog(self.cargo, settle_s)
        self.steps = Steps(pair, store, deliveries, self._backlog, self._is_unchanged)
        self._problems: dict[str, str] = {}
        self._inbox: Inbox | None = None
        self._made_folders: set[bytes] = set()
        self._share = FIRST_SHARE
        self._turn: tuple[object, ...] = ()
        self._in_use: tuple[SFTPClient | None, ...] = ()
        self._counted: tuple[int, int] | None = None

    @property
    def backlog_bytes(self) -> int | None:
        """What waits at the source and is not on board, or None while that is not known."""
        counted = self._counted
        if counted is None or not self._is_unchanged():
            return None
        waiting, loaded_then = counted
        return waiting and max(waiting - self.steps.loaded_bytes + loaded_then, 1)

    def give_way(self) -> None:
        """Free the room of a cargo whose destination answered last time, but could not be used."""
        if (self.destination.host.problem or "inbox" in self._problems) and not self._in_use:
            self.cargo.unload()

    def problems(self) -> list[str]:
        """What is wrong now, or was at the last contact."""
        reasons = [reason for _, reason in list(self._backlog.failures.values()) if reason]
        more = f" {len(reasons) - 1:,} more files failed." if len(reasons) > 1 else ""
        found = [
            self.source.host.problem,
            self.destination.host.problem,
            *self._problems.values(),
            *list(self._backlog.folders.unreadable.values())[:1],
            *(reason + more for reason in reasons[:1]),
        ]
        return [problem for problem in found if problem]

    async def run(self) -> None:
        """Work until cancelled."""
        await asyncio.gather(self._take_turns(), self._watch_hosts())

    async def _take_turns(self) -> None:
        """A turn ends early when the job or the hosts in reach change."""
        while True:
            if not self._is_unchanged():
                self._counted, self._backlog.is_stale = None, True
                self._turn = self._situation()
            was_busy = False
            if job := self.job:
                # Whatever a broken server provokes, the other pairs must go on.
                with self._reporting("turn", Exception), contextlib.suppress(*LINK_ERRORS):
                    was_busy = await self._take_turn(job)
                self._in_use = ()
            until = time.monotonic() + (TROUBLE_PAUSE_S if self._problems else LISTING_PERIOD_S)
            await asyncio.sleep(0)
            while not was_busy and time.monotonic() < until and self._is_unchanged():
                await asyncio.sleep(POLL_S)

    async def _watch_hosts(self) -> None:
        """A turn that waits for a dying link must not use up the next contact."""
        while True:
            await asyncio.sleep(POLL_S)
            self._reach(self.job)
            for host in (self.source.host, self.destination.host):
                if not self._is_unchanged() and host.sftp in self._in_use and host.is_faltering():
                    host.drop()

    def _is_unchanged(self) -> bool:
        return self._turn == self._situation()

    def _situation(self) -> tuple[object, ...]:
        return self.job, self.source.host.sftp, self.destination.host.sftp

    def _reach(self, job: str | None) -> tuple[SFTPClient | None, SFTPClient | None]:
        return (
            self.source.host.reach() if job in ("load", "relay", ANY) else None,
            self.destination.host.reach() if job in ("deliver", "relay", ANY) else None,
        )

    async def _take_turn(self, job: str) -> bool:
        """Returns whether anything was done."""
        at_source, at_destination = self._in_use = self._reach(job)
        inbox = await self._enter_inbox(at_destination) if at_destination else None
        outbox = await self._list_outbox(at_source) if at_source else None
        if not (inbox or outbox):
            return False
        files, steps, work = self._backlog.ready(), self.steps, []
        if outbox:
            waiting = sum(map(left_at_source, files))
            is_known = waiting or not self._backlog.is_stale
            self._counted = (waiting, steps.loaded_bytes) if is_known else None
            work.append(self._remove(outbox, [file for file in files if file.delivered]))
        carried = next_turn(files, attrgetter("carried"), self._share) if inbox else []
        if inbox and carried:
            work.append(self._move(carried, partial(steps.deliver, inbox), inbox))
        elif inbox and outbox:
            turn = next_turn(files, attrgetter("waiting"), self._share)
            work.append(self._move(turn, partial(steps.relay, outbox, inbox), inbox))
        elif outbox and job != "relay":
            # A huge file must leave room for the small ones that follow it.
            room = self._room() if any(file.waiting for file in files) else 0
            share = min(self._share, max(room // 2, min(room, 4096)))
            turn = next_turn(files, attrgetter("waiting"), share, room)
            work.append(self._move(turn, partial(steps.load, outbox), None))
        if inbox:
            work.append(self._tidy(inbox))
        was_busy = any(await all_of(work))
        self._store.commit()
        return was_busy

    async def _enter_inbox(self, sftp: SFTPClient) -> Inbox | None:
        if self._inbox is None or self._inbox.sftp is not sftp:
            self._inbox = None
            with self._reporting("inbox"):
                inbox = Inbox(sftp, self.destination)
                await inbox.enter(self._pair)
                self._backlog.staged = inbox.staged
                self._recognise()
                self._inbox = inbox
        return self._inbox

    async def _list_outbox(self, sftp: SFTPClient) -> Outbox | None:
        outbox = Outbox(sftp, self.source)
        if self._backlog.needs_listing() or "outbox" in self._problems:
            with self._reporting("outbox"):
                await self._backlog.list_outbox(outbox)
                self._recognise()
        if "outbox" in self._problems:
            self._counted = None
            return None
        return outbox

    def _recognise(self) -> None:
        for file in self._backlog.recognise():
            self.steps.record(file, file.path)

    async def _move(self, turn: list[tuple[File, int]], step: Step, inbox: Inbox | None) -> bool:
        began, count = time.monotonic(), sum(count for _, count in turn)
        try:
            has_moved = await self._each(turn, step)
        finally:
            if inbox:
                await self.steps.confirm(inbox)
        took_s = time.monotonic() - began
        if has_moved and self._is_unchanged() and (count >= self._share or took_s > TURN_S):
            self._share = min(max(int(count * TURN_S / took_s), LEAST_SHARE), MOST_SHARE)
        return has_moved

    async def _remove(self, outbox: Outbox, delivered: list[File]) -> bool:
        if not (files := delivered[: turn_length(len(self.cargo.files))]):
            return False
        async with outbox.removing(files):
            return await self._each(
                [(file, 0) for file in files], partial(self.steps.remove, outbox)
            )

    async def _each(self, turn: list[tuple[File, int]], step: Step) -> bool:
        """Returns whether `step` worked for any of the files."""

        async def attempt(file: File, count: int) -> bool:
            try:
                await step(file, count)
            except (FileChanged, RadioError) as error:
                self._backlog.fail(file, str(error))
                self._inbox = None  # it may not be as we left it
                return False
            self._backlog.failures.pop(file.id, None)
            return True

        self._backlog.is_stale |= bool(turn)
        return any(await self._in_batches(starmap(attempt, turn)))

    async def _in_batches(self, steps: Iterator[Awaitable[T]]) -> list[T]:
        """A host can keep only so many files open. The rest is left if the turn has to end."""
        results: list[T] = []
        while batch := await all_of(islice(steps, FILES_AT_ONCE)):
            results += batch
            if not self._is_unchanged():
                break
        return results

    async def _tidy(self, inbox: Inbox) -> bool:
        """Clear away what is no longer needed, and make the folders that have no files."""
        keys = self._backlog.leftovers()[: turn_length(len(self.cargo.files))]
        with self._reporting("tidying"):
            await self._in_batches(map(inbox.discard, keys))
            for folder in set(self._backlog.folders.empty) - self._made_folders:
                self._made_folders.add(folder)
                await inbox.make_folders(folder.split(b"/"))
            return bool(keys)
        return False

    @contextlib.contextmanager
    def _reporting(self, subject: str, kind: type[Exception] = RadioError) -> Iterator[None]:
        try:
            yield
        except kind as error:
            text = str(error) if isinstance(error, AorpError) else f"{self._pair}: {error!r}"
            self._problems = self._problems | {subject: text}
        else:
            self._problems = {key: text for key, text in self._problems.items() if key != subject}
