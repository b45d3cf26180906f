"""The work at a pair's source during one session: listing, reading and removing."""

import contextlib
import math
from collections import Counter
from collections.abc import Awaitable, Callable
from functools import partial
from operator import attrgetter
from typing import Literal

from aorp_ros.errors import RadioError
from aorp_ros.radio.sftp.backlog import Backlog
from aorp_ros.radio.sftp.cargo import now
from aorp_ros.radio.sftp.file import PASSING_RATIO, File, next_files
from aorp_ros.radio.sftp.outbox import Outbox
from aorp_ros.radio.sftp.pairing import Pairing
from aorp_ros.radio.sftp.reader import Reader
from aorp_ros.radio.sftp.remote import FileChanged, all_of
from aorp_ros.radio.sftp.tasks import IDLE_S, Tasks

Way = Literal["store", "transit", "either"]
"""Where what is read may go. With "either", memory is used once the store is full."""

TRANSIT_BYTES = 2**22
LEAST_STRETCH_BYTES = 4096
FULL_DISK_PAUSE_S = 5.0
MOST_CHANGES = 3


class Source:
    """`way` gives None while nothing is to be read, and `room` the bytes that may be stored."""

    def __init__(
        self,
        outbox: Outbox,
        pairing: Pairing,
        backlog: Backlog,
        *,
        is_wanted: Callable[[], bool],
        way: Callable[[], Way | None],
        room: Callable[[], int],
    ) -> None:
        self.busy_at: float | None = None
        """When it last had work, by the event loop's clock, or None before it has looked."""
        self._outbox, self._pairing, self._backlog = outbox, pairing, backlog
        self._is_wanted, self._way, self._room = is_wanted, way, room
        self._cargo, self._tasks = pairing.cargo, Tasks(pairing.cargo)
        self._reader = Reader(outbox, pairing, backlog, is_wanted)
        self._promised: dict[File, int] = {}  # how far each file that is being stored may be read
        self._changes: Counter[bytes] = Counter()
        self._disk_full_until = 0.0

    async def run(self) -> None:
        """Work until it is no longer wanted. Raises `RadioError` if the outbox cannot be used."""
        outbox, backlog, tasks = self._outbox, self._backlog, self._tasks
        backlog.is_stale = True
        await all_of([backlog.timing.read_clock(outbox), backlog.check_apart(outbox)])
        backlog.moves_atime = backlog.moves_atime or await outbox.moves_atime()
        with tasks:
            while self._is_wanted() or tasks.running:
                if self._is_wanted():
                    await self._start_work()
                await tasks.pause()

    async def _start_work(self) -> None:
        backlog, tasks, reader = self._backlog, self._tasks, self._reader
        if now() < backlog.due_at:
            self._start_files()
        if now() >= backlog.due_at or (backlog.is_stale and not tasks.running):
            folders, reader.unsynced = reader.unsynced, set()
            await all_of(map(self._outbox.sync, folders))
            await backlog.list_outbox(self._outbox)
            self._pairing.report("source", None)
            self._report_changes()
            self._start_files()
        if tasks.running or self.busy_at is None:
            self.busy_at = now()
        backlog.is_stale |= bool(tasks.running)

    def _report_changes(self) -> None:
        changes, text = self._changes, None
        if changes:
            for path in changes.keys() - {file.path for file in self._cargo.files.values()}:
                del changes[path]
        for path, count in changes.most_common(1):
            if count >= MOST_CHANGES:
                text = str(self._outbox.error(path, "changes faster than it can be read"))
        self._pairing.report("changes", text)

    def _start_files(self) -> None:
        cargo, share = self._cargo, self._outbox.window.share
        cargo.retry()
        if cargo.to_check:
            self._pairing.deliveries.flush(sync=True)  # nothing could bring a lost row back later
        for file in next_files(cargo.to_check.values(), attrgetter("to_check"), share):
            if self._tasks.is_full:
                break
            if file.reread:
                self._start(file, self._reader.read_again)
            elif self._backlog.is_apart:
                self._start(file, self._reader.remove)
            else:
                self._backlog.due_at = 0.0
        if cargo.to_read and (way := self._way()):
            self._start_reading(way, share)
        elif not cargo.to_read:
            self._pairing.report("disk", None)

    def _start_reading(self, way: Way, share: int) -> None:
        cargo, largest = self._cargo, math.inf
        free = self._free_bytes() if way != "transit" else 0
        for file in next_files(cargo.to_read.values(), attrgetter("to_read"), share):
            if self._tasks.is_full:
                break
            left, is_drained = file.size - file.read.offset, file.sent == file.read
            if file.id in self._tasks.running or file.size > largest:
                if self._promised.get(file, file.size) < file.size:
                    largest = file.size / PASSING_RATIO
            elif way == "transit" or (way == "either" and (file.in_transit or free <= 0)):
                if (file.in_transit or is_drained) and self._may_buffer(file):
                    self._start(file, partial(self._read, end=file.size, in_transit=True))
            elif free > 0 and (is_drained or not file.in_transit):
                if left > free:  # it must leave room for the small ones that follow it
                    left = max(free // 2, min(free, LEAST_STRETCH_BYTES))
                    largest = file.size / PASSING_RATIO
                free, end = free - max(left, 1), file.read.offset + left
                self._start(file, partial(self._read, end=end, in_transit=False))
                self._promised[file] = end

    def _free_bytes(self) -> int:
        running, store = self._tasks.running, self._pairing.store
        self._promised = {file: end for file, end in self._promised.items() if file.id in running}
        promised = sum(
            max(end - file.read.offset, not file.size) for file, end in self._promised.items()
        )
        room, disk = self._room(), store.hold.free_bytes() if now() > self._disk_full_until else 0
        is_short = bool(room) and not disk
        remedy = (
            "so less is carried than robot.storage_bits allows. Free some space, or lower that."
        )
        self._pairing.report("disk", f"{store.folder} is full, {remedy}" if is_short else None)
        return min(room, disk) - promised

    def _is_relaying(self) -> bool:
        return self._way() in ("transit", "either")

    def _may_buffer(self, file: File) -> bool:
        """A file that the destination is waiting for may always go on."""
        is_awaited = file.in_transit and file.sent == file.read
        return self._cargo.transit_bytes < TRANSIT_BYTES or is_awaited

    def _start(self, file: File, step: Callable[[File], Awaitable[None]]) -> None:
        if file.id not in self._tasks.running:
            self._tasks.start(file.id, partial(self._attempt, file, step))

    async def _attempt(self, file: File, step: Callable[[File], Awaitable[None]]) -> None:
        cargo = self._cargo
        try:
            await step(file)
        except FileChanged:
            cargo.update(file, is_held=True)  # until the next listing
            # One that is merely busy is soon taken as it is found.
            self._changes[file.path] += file.is_restless or now() >= file.quiet_at
        except RadioError as error:
            if not file.digest:
                cargo.rewind(file)
            cargo.fail(file, str(error))
        else:
            if file.is_whole:
                self._changes.pop(file.path, None)

    async def _read(self, file: File, end: int, in_transit: bool) -> None:
        cargo = self._cargo
        async with contextlib.aclosing(self._reader.pieces(file, end)) as pieces:
            async for data in pieces:
                while in_transit and self._is_relaying() and not self._may_buffer(file):
                    await cargo.changed(IDLE_S)
                if in_transit and not self._is_relaying():
                    return
                try:
                    cargo.load(file, data, in_transit=in_transit)
                except OSError:
                    self._disk_full_until = now() + FULL_DISK_PAUSE_S
                    return
