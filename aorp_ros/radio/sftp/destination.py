"""The work at a pair's destination during one session: writing, naming and tidying."""

import asyncio
import contextlib
import random
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from operator import attrgetter

from aorp_ros.errors import RadioError
from aorp_ros.radio.sftp.backlog import Backlog
from aorp_ros.radio.sftp.cargo import now
from aorp_ros.radio.sftp.desk import DeskLost
from aorp_ros.radio.sftp.file import File, next_files
from aorp_ros.radio.sftp.inbox import RECEIPTS, Abilities, Inbox, part_of, receipt_of
from aorp_ros.radio.sftp.names import portable, readable
from aorp_ros.radio.sftp.pairing import Pairing
from aorp_ros.radio.sftp.placing import Comparisons, Place, Placing
from aorp_ros.radio.sftp.publisher import NameTaken, Publisher, Whole
from aorp_ros.radio.sftp.receipts import Receipts
from aorp_ros.radio.sftp.remote import all_of
from aorp_ros.radio.sftp.tasks import FILES_AT_ONCE, Tasks
from aorp_ros.radio.sftp.writer import PartLost, Writer

PUBLISHING = "publishing"
# An idle session asks something this often, which tells a hung server from a quiet one.
LOOK_S = 5.0
# Tidying looks through all the files, so it takes at most about this share of the time.
TIDYING_SHARE = 0.05
MOST_LOSSES = 3


@dataclass
class Knowledge:
    """What is kept of a destination from one session to the next."""

    receipts: Receipts
    abilities: Abilities | None = None
    comparisons: Comparisons = field(default_factory=dict)
    made_folders: set[bytes] = field(default_factory=set)


class Destination:
    """`is_coming` says whether the source is being read, so that more bytes may follow."""

    def __init__(
        self,
        inbox: Inbox,
        pairing: Pairing,
        backlog: Backlog,
        knowledge: Knowledge,
        *,
        is_wanted: Callable[[], bool],
        is_coming: Callable[[], bool],
    ) -> None:
        self.busy_at: float | None = None
        """When it last had work, by the event loop's clock, or None until it can take files."""
        self._inbox, self._pairing, self._backlog = inbox, pairing, backlog
        self._knowledge, self._receipts = knowledge, knowledge.receipts
        self._is_wanted, self._is_coming = is_wanted, is_coming
        self._cargo, self._tasks = pairing.cargo, Tasks(pairing.cargo)
        self._publisher = Publisher(inbox, pairing, backlog, self._receipts)
        self._placing = Placing(inbox, knowledge.comparisons, is_wanted, pairing.pair.replace)
        self._recognised, self._tidied = backlog.ended, -1
        self._tidy_at = self._look_at = 0.0
        self._losses: dict[str, int] = {}

    async def run(self) -> None:
        """Work until it is no longer wanted. Raises `RadioError` if the inbox cannot be used."""
        inbox, knowledge, tasks = self._inbox, self._knowledge, self._tasks
        await inbox.enter(self._pairing.name)
        await all_of([self._catch_up(), self._probe()])
        assert knowledge.abilities is not None
        self._writer = Writer(
            inbox, self._pairing, knowledge.abilities, self._is_wanted, self._is_coming
        )
        self._pairing.report("destination", None)
        self.busy_at = now()
        with tasks:
            while self._is_wanted() or tasks.running:
                if self._is_wanted():
                    self._start_files()
                if PUBLISHING not in tasks.running and (self._publisher.waiting or self._is_due()):
                    tasks.start(PUBLISHING, self._publish_or_tidy)
                await tasks.pause()

    async def _probe(self) -> None:
        self._knowledge.abilities = self._knowledge.abilities or await self._inbox.probe()

    async def _catch_up(self) -> None:
        """Robots that take the desk from each other wait longer and longer, by chance."""
        attempts = 0
        while True:
            began, attempts = now(), attempts + 1
            try:
                await self._publisher.take_desk()
                break
            except DeskLost:
                await asyncio.sleep(random.uniform(0, attempts * (now() - began)))
        await self._receipts.catch_up(self._inbox)
        self._look_at = now() + LOOK_S

    def _start_files(self) -> None:
        cargo, tasks, waiting = self._cargo, self._tasks, self._publisher.waiting
        cargo.retry()
        if self._recognised != self._backlog.ended:
            self._recognised = self._backlog.ended
            self._receipts.recognise()
        share = self._inbox.window.share
        for file in next_files(cargo.to_send.values(), attrgetter("to_send"), share):
            if len(tasks.running) - len(waiting) >= FILES_AT_ONCE:
                break
            if file.id not in tasks.running and file.id not in waiting:
                tasks.start(file.id, partial(self._attempt, file))
        if cargo.to_send:
            self.busy_at = now()

    async def _attempt(self, file: File) -> None:
        cargo, inbox = self._cargo, self._inbox
        try:
            self._receipts.note(part_of(file))
            if await self._writer.write(file):
                await self._place(file)
        except PartLost:
            if file.digest and await inbox.find(inbox.inside(RECEIPTS, receipt_of(file))):
                self._receipts.record(file, file.digest)
                return
            cargo.resend(file)
            text = (
                f"{inbox.name(file.path)} is sent again, as its partial copy has gone or shrunk. "
            )
            text += "Keep readers out of the inbox's hidden folders."
            self._pairing.say_once("parts", text)
            self._losses[file.id] = self._losses.get(file.id, 0) + 1
            if self._losses[file.id] >= MOST_LOSSES:
                cargo.fail(file, text)
        except RadioError as error:
            if file.place:  # it is unloaded, so that it holds up nothing else
                cargo.rewind(file)
            cargo.fail(file, str(error))
        else:
            self._losses.pop(file.id, None)

    async def _place(self, file: File) -> None:
        """A name that is refused is tried again in a form that any disk can hold."""
        try:
            await self._place_at(file, file.path)
        except RadioError:
            is_whole = await self._writer.write(file)  # raises `PartLost`, if that is the cause
            if not is_whole or (path := portable(file.path)) == file.path:
                raise
            text = (
                f"{self._inbox.name()} cannot hold the name {readable(file.path)}, so such files "
            )
            await self._place_at(file, path, text + "arrive under the ones in the delivery log.")

    async def _place_at(self, file: File, path: bytes, notice: str = "") -> None:
        earlier = bytes.fromhex(self._cargo.memory.arrivals.get(file.path.hex(), "")) or None
        place = None if earlier else Place(path)
        while self._is_wanted():
            async with self._inbox.writing(path):
                place = place or await self._placing.choose(file, path, earlier)
            if place is None:
                return
            if notice:
                self._pairing.say_once("names", notice)
            outcome = asyncio.get_running_loop().create_future()
            self._publisher.waiting[file.id] = Whole(file, place, outcome)
            self._cargo.wake()
            try:
                await outcome
                return
            except NameTaken:
                place = None

    def _is_due(self) -> bool:
        has_news = self._tidied != self._backlog.ended and now() >= self._tidy_at
        return self._is_wanted() and (has_news or now() >= self._look_at)

    async def _publish_or_tidy(self) -> None:
        began = now()
        try:
            if self._publisher.waiting:
                await self._publisher.publish()
            if self._is_due():
                await self._tidy()
        except DeskLost:
            # Let the other robot finish its batch.
            await asyncio.sleep(random.uniform(1, 8) * (now() - began))
            await self._inbox.enter(self._pairing.name)
            await self._catch_up()

    async def _tidy(self) -> None:
        """Clear away what is no longer needed, and make the folders that have no files."""
        inbox, made, began = self._inbox, self._knowledge.made_folders, now()
        self._tidied = self._backlog.ended
        if began >= self._look_at:
            self._look_at = began + LOOK_S
            if not await self._receipts.is_current(inbox):
                raise DeskLost
        await self._receipts.clear(inbox)
        made &= (empty := set(self._backlog.listing.empty))
        for folder in empty - made:
            made.add(folder)
            for path in folder, portable(folder):
                with contextlib.suppress(RadioError):  # it is reported once it has a file
                    await self._publisher.make_folders(path)
                    break
        self._tidy_at = now() + (now() - began) / TIDYING_SHARE
