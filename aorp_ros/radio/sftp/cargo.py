"""One pair's files, what each waits for, and the bytes of them that are on board."""

import asyncio
import contextlib
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from aorp_ros.radio.sftp.digest import NOTHING, Hashed, new_token
from aorp_ros.radio.sftp.file import File
from aorp_ros.radio.sftp.hold import SEGMENT_BYTES, Hold

RETRY_S = 10.0


@dataclass
class Memory:
    """What the robot remembers of a pair's two folders."""

    destination: str = ""
    """The host and the folder that its deliveries went to."""
    mark: str = ""
    """The inbox's mark, as last seen."""
    apart_from: str = ""
    """The identity of an inbox that was looked for in the outbox, and was not there."""
    listed_at: int = 0
    """The source's clock at the last whole listing, or 0 if that is of no use."""
    arrivals: dict[str, str] = field(default_factory=dict)
    """The changed names under which files have arrived that may yet grow, by their paths."""


class Totals(NamedTuple):
    """In bytes. What is in transit still counts as `backlog`, and not as `carried`."""

    backlog: int = 0
    carried: int = 0
    stored: int = 0


class Cargo:
    """`files` and the queues `to_read`, `to_send` and `to_check` are by id, oldest first."""

    def __init__(self, hold: Hold, commit: Callable[[], None]) -> None:
        self.files: dict[str, File] = {}
        self.to_read: dict[str, File] = {}
        self.to_send: dict[str, File] = {}
        self.to_check: dict[str, File] = {}
        self.memory, self.totals = Memory(), Totals()
        self.unsaved: set[str] = set()
        self.failures: dict[str, tuple[float, str]] = {}
        """When to try a file again, and what went wrong, by its id."""
        self.transit_bytes = self.loaded_bytes = self.delivered_bytes = self.delivered_files = 0
        self.removed: set[bytes] = set()
        """The receipts of files that this robot has removed. Such a file, seen again, is new."""
        self.on_reset: list[Callable[[File], None]] = []
        """Each is told of a file whose progress has been taken back."""
        self._hold, self._commit, self._token = hold, commit, new_token()
        self._transit: dict[str, deque[tuple[int, bytes]]] = {}
        self._listeners: list[asyncio.Future[None]] = []

    def add(self, file: File) -> None:
        """Take up a file, as it stands."""
        self.files[file.id] = file
        self._count(file, Totals())

    def update(self, file: File, **changes: object) -> None:
        """Set fields of `file`."""
        before = _totals(file)
        if file.is_recorded:
            self.unsaved.add(file.id)
        for name, value in changes.items():
            setattr(file, name, value)
        if self.files.get(file.id) is file:
            self._count(file, before)

    def forget(self, file: File) -> None:
        """It needs nothing more."""
        if self.files.get(file.id) is file:
            self.restart(file, place=b"", is_doubtful=False)
            del self.files[file.id]
            self.failures.pop(file.id, None)

    def restart(self, file: File, **changes: object) -> None:
        """Take back all its progress."""
        changes |= {"sample": "", "witness": None, "arrival": b"", "is_inherited": False}
        changes |= {"delivered": False, "digest": "", "reread": None, "is_compared": False}
        self._unload(file, NOTHING, **changes)

    def rewind(self, file: File) -> None:
        """Give up its bytes on board, which the source still has."""
        if file.sound == NOTHING or file.is_inherited:
            self.restart(file)
        elif file.sound.offset < file.size:
            self._unload(file, file.sound, digest="", reread=file.reread and NOTHING)
        else:
            self._transit.pop(file.id, None)
            self.update(file, in_transit=False)

    def resend(self, file: File) -> None:
        """The destination has lost its partial copy."""
        if file.kept or file.in_transit:
            self.restart(file)
        else:
            self.update(file, sent=NOTHING, sound=NOTHING, read_back=None, arrival=b"")

    def fail(self, file: File, reason: str) -> None:
        """Leave it for a while, so that the others go on. An empty `reason` is not shown."""
        if self.files.get(file.id) is file:
            self.failures[file.id] = now() + RETRY_S, reason
            self.update(file, is_held=True)

    def retry(self) -> None:
        """Take up the failed files whose time has come."""
        time = now()
        for file in [self.files[id] for id, (at, _) in self.failures.items() if at <= time]:
            if file.is_held:
                self.update(file, is_held=False)

    def load(self, file: File, data: bytes, *, in_transit: bool) -> None:
        """Take on board the bytes that come next. Raises `OSError` if the disk refuses them."""
        token = file.token or self._token
        if in_transit:
            self._transit.setdefault(file.id, deque()).append((file.read.offset, data))
            self.transit_bytes += len(data)
        else:
            self._hold.write(file.id + token, file.read.offset, data)
            self.loaded_bytes += len(data)
        self.update(file, token=token, read=file.read.plus(data, file.size), in_transit=in_transit)

    def piece(self, file: File, offset: int, count: int) -> bytes:
        """Up to `count` bytes from `offset` on, or none if they have been lost."""
        if not file.in_transit:
            return self._hold.read(file.key, offset, min(count, file.read.offset - offset))
        pieces = self._transit.get(file.id, ())
        found = (data[offset - at :] for at, data in pieces if at + len(data) > offset)
        return next(found, b"")[:count]

    def set_sent(self, file: File, sent: Hashed) -> None:
        """The destination has acknowledged this much."""
        count, kept, was_kept = sent.offset - file.sent.offset, file.kept, file.kept
        self.delivered_bytes += count
        if file.in_transit:
            self.loaded_bytes += count
            pieces = self._transit[file.id]
            while pieces and pieces[0][0] + len(pieces[0][1]) <= sent.offset:
                self.transit_bytes -= len(pieces.popleft()[1])
            kept = sent.offset
        elif kept or file.read.offset < file.size:  # a whole copy stays until it has arrived
            kept = sent.offset
        is_sound = file.in_transit or sent == file.read
        self.update(file, sent=sent, kept=kept, sound=sent if is_sound else file.sound)
        end = kept if kept == file.read.offset else kept - kept % SEGMENT_BYTES
        if end > was_kept and not file.in_transit:
            self._commit()  # or after a crash the record would want bytes that have gone
            self._hold.drop(file.key, was_kept, end)

    def set_delivered(self, file: File, digest: str) -> None:
        """The destination has been seen to hold the bytes with this `digest`."""
        self.failures.pop(file.id, None)
        is_same = file.is_whole and digest == file.digest
        witness = file.witness if is_same else None
        self._unload(file, NOTHING, delivered=True, digest=digest, witness=witness, reread=None)
        self.update(file, token="", is_doubtful=False, is_held=False)
        if not file.place:
            self.forget(file)

    def hand_on(self, old: File, new: File) -> None:
        """Give the bytes and the digest of `old` to `new`, which has yet to be added."""
        new.sample, new.digest, new.delivered = old.sample, old.digest, old.delivered
        new.token, new.read = old.token, old.read
        self._hold.rename(old.key, new.key, old.stored)
        self.forget(old)

    def doubt_deliveries(self) -> None:
        """The inbox is another than before, so what went to the old one proves nothing."""
        for file in [file for file in self.files.values() if file.delivered]:
            self.restart(file)

    def drop_transit(self) -> None:
        """Free the memory of a relay that has ended."""
        for file in [self.files[id] for id in self._transit]:
            self.rewind(file)

    async def changed(self, patience_s: float) -> None:
        """Return when any file has changed, or after so long."""
        loop = asyncio.get_running_loop()
        self._listeners.append(listener := loop.create_future())
        timer = loop.call_later(patience_s, _end, listener)
        try:
            await listener
        finally:
            timer.cancel()
            with contextlib.suppress(ValueError):
                self._listeners.remove(listener)

    def wake(self) -> None:
        """End the waits in `changed`."""
        while self._listeners:
            _end(self._listeners.pop())

    def _unload(self, file: File, to: Hashed, **changes: object) -> None:
        if file.stored:
            self._hold.drop(file.key, file.kept, file.read.offset)
        self.transit_bytes -= sum(len(data) for _, data in self._transit.pop(file.id, ()))
        changes |= {"read": to, "sent": to, "sound": to, "kept": to.offset, "read_back": None}
        self.update(file, in_transit=False, **changes)
        for tell in self.on_reset:
            tell(file)

    def _count(self, file: File, before: Totals) -> None:
        total, after = self.totals, _totals(file)
        self.totals = Totals(  # replaced at once, since other threads read it
            total.backlog + after.backlog - before.backlog,
            total.carried + after.carried - before.carried,
            total.stored + after.stored - before.stored,
        )
        queues = self.to_read, self.to_send, self.to_check
        for queue, left in zip(queues, (file.to_read, file.to_send, file.to_check), strict=True):
            if left:
                queue[file.id] = file
            elif queue.pop(file.id, None) and not queue:
                queue.clear()  # which gives its memory back
        if file.is_recorded:
            self.unsaved.add(file.id)
        self.wake()


def now() -> float:
    """The event loop's clock in seconds, which never steps."""
    return asyncio.get_running_loop().time()


def _end(wait: "asyncio.Future[None]") -> None:
    if not wait.done():
        wait.set_result(None)


def _totals(file: File) -> Totals:
    at_source, to_send = file.to_read + file.to_check + file.is_doubtful, file.to_send
    if file.in_transit:
        return Totals(at_source + to_send, 0, 0)
    return Totals(at_source, to_send, file.stored)
