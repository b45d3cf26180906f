"""Giving whole files their names in the inbox, in batches, each file once."""

import asyncio
import posixpath
from dataclasses import dataclass

from aorp_ros.errors import RadioError
from aorp_ros.radio.sftp.backlog import Backlog
from aorp_ros.radio.sftp.desk import Desk, DeskLost
from aorp_ros.radio.sftp.file import File
from aorp_ros.radio.sftp.inbox import RECEIPTS, Inbox, part_of, receipt_of
from aorp_ros.radio.sftp.names import folded
from aorp_ros.radio.sftp.pairing import Pairing
from aorp_ros.radio.sftp.placing import Place
from aorp_ros.radio.sftp.receipts import Receipts
from aorp_ros.radio.sftp.remote import all_of, if_possible, stamp

BATCH = 1000


class NameTaken(Exception):
    """Something else is at the file's place than was expected."""


@dataclass(eq=False)
class Whole:
    """A part that holds its file. `outcome` gets an error if it cannot be published."""

    file: File
    place: Place
    outcome: "asyncio.Future[None]"

    def __post_init__(self) -> None:
        self.digest, self.part = self.file.digest, part_of(self.file)
        self.receipt = receipt_of(self.file)


class Publisher:
    """`waiting` has the parts that are ready, by their file's id."""

    def __init__(
        self, inbox: Inbox, pairing: Pairing, backlog: Backlog, receipts: Receipts
    ) -> None:
        self.waiting: dict[str, Whole] = {}
        self._inbox, self._pairing, self._backlog = inbox, pairing, backlog
        self._cargo, self._receipts, self._desk = pairing.cargo, receipts, Desk(inbox)
        self._has_missed_receipts = True  # only the desk's holder makes them
        self._folders: dict[bytes, asyncio.Future[None]] = {}

    async def take_desk(self) -> None:
        """This comes before all else in a session. Raises `DeskLost` or `RadioError`."""
        async with self._inbox.end.host.desk_lock, self._inbox.writing(b""):
            await self._desk.take()
        self._has_missed_receipts = True

    async def publish(self) -> None:
        """One batch. Raises `DeskLost` if another robot has been at work, or `RadioError`."""
        inbox, batch = self._inbox, self._next_batch()
        async with inbox.end.host.desk_lock, inbox.writing(b""):
            await self._desk.open()
            self._folders = {}
            if self._pairing.pair.replace and self._has_missed_receipts:
                await self._receipts.catch_up(inbox, in_full=True)
                self._has_missed_receipts = False
            failures: dict[Whole, Exception] = {}
            verdicts = await all_of(self._judge(whole, failures) for whole in batch)
            if not await self._receipts.is_current(inbox):
                raise DeskLost
            due = [whole for whole, is_due in zip(batch, verdicts, strict=True) if is_due]
            for whole in (due := [whole for whole in due if self._is_standing(whole)]):
                self._cargo.update(whole.file, arrival=whole.place.path)
            self._pairing.store.commit()  # so that the delivery is logged even after a crash
            await all_of(self._put(whole, failures) for whole in due)
            done = [whole for whole in due if whole not in failures]
            await all_of(map(inbox.sync, {posixpath.dirname(whole.place.path) for whole in done}))
            await all_of(map(self._confirm, done))
            self._pairing.deliveries.flush(sync=True)
            await self._desk.close(is_empty=len(done) == len(due))
        for whole in batch:
            del self.waiting[whole.file.id]
            if whole.outcome.done():
                continue
            if whole in failures:
                whole.outcome.set_exception(failures[whole])
            else:
                whole.outcome.set_result(None)

    async def make_folders(self, path: bytes) -> None:
        """Make each folder of `path` inside the one before, without following a link."""
        if not path:
            return
        if path not in self._folders:
            self._folders[path] = asyncio.ensure_future(self._make_folder(path))
        await self._folders[path]

    async def _make_folder(self, path: bytes) -> None:
        await self.make_folders(posixpath.dirname(path))
        async with self._inbox.writing(path):
            await self._inbox.make_folder(path)

    def _next_batch(self) -> list[Whole]:
        """No two of them could be taken for one name."""
        batch: dict[str, Whole] = {}
        for whole in self.waiting.values():
            if len(batch) < BATCH:
                batch.setdefault(folded(whole.place.path), whole)
        return list(batch.values())

    def _is_standing(self, whole: Whole) -> bool:
        """Whether it is still wanted, as the source may have shown otherwise meanwhile."""
        file = whole.file
        return not whole.outcome.done() and file.digest == whole.digest and bool(file.to_send)

    async def _judge(self, whole: Whole, failures: dict[Whole, Exception]) -> bool:
        """Whether it is to be published now."""
        inbox, file, place = self._inbox, whole.file, whole.place
        receipt = inbox.inside(RECEIPTS, whole.receipt)
        try:
            async with inbox.writing(place.path):
                if whole.receipt in self._cargo.removed:
                    await if_possible(inbox.sftp.rmdir(inbox.at(receipt)))
                    self._cargo.removed.discard(whole.receipt)
                elif await inbox.find(receipt):
                    self._record(whole)
                    return False
                await self.make_folders(posixpath.dirname(place.path))
                found = await inbox.find(place.path)
                if (found and stamp(found)) != place.found:
                    raise NameTaken
                if self._is_standing(whole) and self._has_twin(file):
                    self._cargo.restart(file, is_refuted=True)
                    return False
                if self._is_standing(whole) and self._must_ask_source(file, place):
                    self._cargo.update(file, is_doubtful=True)
                    self._backlog.is_stale = True
                    return False
        except (RadioError, NameTaken) as error:
            failures[whole] = error
            return False
        return True

    def _has_twin(self, file: File) -> bool:
        """Whether it would replace other bytes of its size and time. No listing tells the later."""
        if not self._pairing.pair.replace or file.is_refuted:
            return False
        return any(name.startswith(file.id.encode()) for name in self._receipts.rivals(file))

    def _must_ask_source(self, file: File, place: Place) -> bool:
        """A copy that is there may be the source's own, and one to replace may be the later."""
        if place.is_there:
            return not self._backlog.is_apart
        return self._pairing.pair.replace and self._receipts.may_be_outdated(file)

    async def _put(self, whole: Whole, failures: dict[Whole, Exception]) -> None:
        inbox, place = self._inbox, whole.place
        try:
            async with inbox.writing(place.path):
                if place.is_there:
                    await inbox.make_folder(inbox.inside(RECEIPTS, whole.receipt))
                    return
                await self._desk.publish(whole.part, whole.receipt, place.path, bool(place.found))
        except RadioError as error:
            failures[whole] = error

    async def _confirm(self, whole: Whole) -> None:
        inbox = self._inbox
        if not whole.place.is_there:
            await self._desk.confirm(whole.part, whole.receipt)
            self._receipts.known.pop(whole.part, None)
        if self._pairing.pair.replace and whole.place.found:
            for name in self._receipts.rivals(whole.file):  # an old version may come back
                await if_possible(inbox.sftp.rmdir(inbox.at(inbox.inside(RECEIPTS, name))))
                self._receipts.known.pop(name, None)
        self._record(whole)

    def _record(self, whole: Whole) -> None:
        self._receipts.note(whole.receipt)
        file = whole.file
        if file.digest == whole.digest and not file.delivered:
            self._receipts.record(file, whole.digest)
