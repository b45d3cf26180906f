"""Keeping a pair's records in step with what its outbox holds."""

import math
import posixpath
from operator import attrgetter

from aorp_ros.radio.sftp.cargo import now
from aorp_ros.radio.sftp.digest import NOTHING
from aorp_ros.radio.sftp.file import File, version_id
from aorp_ros.radio.sftp.inbox import Mark, hidden_folder
from aorp_ros.radio.sftp.names import NAME_BYTES, is_rotation
from aorp_ros.radio.sftp.outbox import Listing, Outbox
from aorp_ros.radio.sftp.pairing import Pairing
from aorp_ros.radio.sftp.remote import stamp
from aorp_ros.radio.sftp.session import Attributes
from aorp_ros.radio.sftp.timing import Timing

LISTING_PERIOD_S = 0.25
# A long listing takes at most about this share of the time.
LISTING_SHARE = 0.1


class Backlog:
    """`begun` counts the listings, and `ended` those that have ended in any way."""

    def __init__(self, pairing: Pairing) -> None:
        self.timing, self.listing = Timing(pairing.settings), Listing()
        self.begun = self.ended = 0
        self.last_whole = 0
        """The number of the last one that ran to its end."""
        self.due_at = 0.0
        self.is_stale = True
        """Whether the outbox must be listed again before it can be called empty."""
        self.was_stale = False
        """Whether that listing is under way."""
        self.moved: set[str] = set()
        """The files that this robot has renamed or removed since the listing began."""
        self.moves_atime = False
        """Whether reading a file has been seen to set its access time there."""
        self.listed_until: int | None = None
        """The source's clock after the last listing."""
        self._pairing, self._cargo = pairing, pairing.cargo
        self._whole = 0, 0  # the numbers of the last two listings that missed nothing
        self._just_gone: set[str] = set()

    @property
    def is_apart(self) -> bool:
        """Whether the inbox has been shown to be another folder than the outbox."""
        mark = Mark.parse(self._cargo.memory.mark)
        return mark is not None and mark.inbox == self._cargo.memory.apart_from

    def is_gone(self, id: str, begun: int, *, was_removed: bool) -> bool:
        """Whether a file is surely not at the source, which was there before listing `begun + 1`.

        One listing can miss a file that is being renamed, so it takes two.
        """
        if id in self._cargo.files or id in self._just_gone or id in self.moved:
            return False
        return was_removed or begun < self._whole[0]

    async def check_apart(self, outbox: Outbox, folder: bytes | None = None) -> None:
        """Raise if the inbox's hidden folder is in the outbox, by whatever name or address."""
        cargo, known = self._cargo, Mark.parse(self._cargo.memory.mark)
        if known is None:
            return
        with outbox.refusals(b"", "listed"):
            names = await outbox.names(folder or hidden_folder(self._pairing.name))
        if any(mark and mark.inbox == known.inbox for mark in map(Mark.parse, names)):
            cargo.memory.apart_from = ""
            for file in [file for file in cargo.files.values() if file.place]:
                cargo.forget(file)
            raise outbox.error(
                b"", "is this pair's inbox too, or has it inside, so nothing is moved"
            )
        cargo.memory.apart_from = known.inbox

    async def list_outbox(self, outbox: Outbox) -> None:
        """Learn of new files, and of those that have changed or gone."""
        cargo, files, timing, began = self._cargo, self._cargo.files, self.timing, now()
        self._just_gone |= self.moved
        self.was_stale = self.is_stale
        self.begun, self.is_stale, self.moved = self.begun + 1, False, set()
        unseen, listed_at = set(files), timing.source_time()
        doubted = [file for file in files.values() if file.is_doubtful]
        new: dict[str, File] = {}
        elsewhere: dict[str, bytes] = {}

        def found(place: bytes, path: bytes, attributes: Attributes) -> None:
            path = self._path_of(place, path)
            id = version_id(path, *stamp(attributes))
            if (file := files.get(id)) is None:
                file = File(path, *stamp(attributes), place)
                new.setdefault(file.id, file)
            elif place == file.place:
                unseen.discard(id)
            else:
                elsewhere[id] = place
            file.listed_atime = None if self.moves_atime else attributes.atime

        try:
            await self.check_apart(outbox)
            self.listing = await outbox.walk(found, self._pairing.pair.exclude)
            for folder in self.listing.hidden:
                await self.check_apart(outbox, folder)
            if new:
                await timing.read_clock(outbox)
        except BaseException:
            self.is_stale = True
            self._admit(new, [])
            raise
        finally:
            self.due_at = now() + max(LISTING_PERIOD_S, (now() - began) / LISTING_SHARE)
        unreadable = tuple(folder + b"/" for folder in self.listing.unreadable)
        if self._pairing.pair.keep and not new and len(unseen) == len(files):
            unreadable = (b"",)  # more likely its card is out than that all have been deleted
        gone = []
        for file in filter(None, map(files.get, unseen - self.moved)):
            if place := elsewhere.get(file.id):
                cargo.update(file, place=place, is_compared=False, reread=file.reread and NOTHING)
            elif not file.path.startswith(unreadable):
                gone.append(file)
        self._admit(new, gone)
        for file in doubted:
            cargo.update(file, is_doubtful=False)
        cargo.memory.listed_at = listed_at or 0 if files and not unreadable else 0
        self.listed_until, self._just_gone = timing.source_time(), {file.id for file in gone}
        self.last_whole, self.was_stale = self.begun, False
        self._whole = (0, 0) if unreadable else (self._whole[1], self.begun)
        self._pairing.report("folders", next(iter(self.listing.unreadable.values()), None))
        for kind, path in self.listing.passed_over.items():
            self._pairing.say_once(kind, f"{outbox.name(path)} is passed over, as are all {kind}.")

    def _path_of(self, place: bytes, path: bytes) -> bytes:
        """A name that was cut short to set its file aside is known only from the record."""
        if place == path or len(posixpath.basename(place)) < NAME_BYTES - 4:
            return path
        return next((file.path for file in self._cargo.files.values() if file.place == place), path)

    def _admit(self, new: dict[str, File], gone: list[File]) -> None:
        cargo = self._cargo
        fresh = [file for file in new.values() if file.id not in self.moved]
        superseded = self._succeed(fresh, gone) if gone else set()
        for file in gone:
            if file.place and file.id in superseded:
                continue
            # A whole copy on board may now be the only one.
            if file.is_whole and not (file.delivered or file.is_doubtful):
                cargo.update(file, place=b"")
            else:
                cargo.forget(file)
        for file in sorted(fresh, key=attrgetter("mtime")):
            if file.id not in superseded:
                cargo.add(file)
        moment, in_use, keep = now(), self.listing.in_use, self._pairing.pair.keep
        on_board = {file.path for file in cargo.files.values() if not file.place}
        for file in cargo.files.values():
            if file.quiet_at == math.inf:
                self.timing.schedule(file, moment)
            is_held = moment < max(file.ready_at, cargo.failures.get(file.id, (0.0,))[0])
            if file.path in on_board and not file.sample:  # one version at a time, while it changes
                is_held |= moment < file.quiet_at
            is_quiet = moment >= file.quiet_at and not (keep or file.path in in_use)
            if (is_held, is_quiet) != (file.is_held, file.is_quiet):
                cargo.update(file, is_held=is_held, is_quiet=is_quiet)
        self.ended += 1

    def _succeed(self, fresh: list[File], gone: list[File]) -> set[str]:
        """Hand on what is known of the files that are `gone` to those that came in their place.

        Returns the ids of the old and new files that are to stay as they are.
        """
        by_path = {file.path: file for file in gone if file.place}
        by_stamp: dict[tuple[int, int], list[File]] = {}
        for old in gone:
            # With `replace`, a file is there under its old name only until that is used again.
            is_followed = old.place and not (old.is_doubtful or self._pairing.pair.replace)
            if old.size and old.is_whole and is_followed:
                by_stamp.setdefault((old.size, old.mtime), []).append(old)
        staying: set[str] = set()
        for file in fresh:
            alike = by_stamp.get((file.size, file.mtime), [])
            if renamed := next((old for old in alike if is_rotation(old.path, file.path)), None):
                alike.remove(renamed)
                self._follow_rename(renamed, file)
            elif before := by_path.get(file.path):
                file.opened_at = before.opened_at
                if before.is_restless or not before.sample:
                    file.changing_since = (
                        before.opened_at if before.sample else before.changing_since
                    )
                is_begun = before.sample and not (before.is_whole or before.delivered)
                if is_begun and file.size > before.size and file.place == before.place:
                    staying |= {before.id, file.id}  # or a long log would start again at each line
                elif self._pairing.pair.replace:
                    self._cargo.forget(before)
        return staying

    def _follow_rename(self, old: File, new: File) -> None:
        """It is not sent again if a second reading shows the same bytes."""
        if old.delivered or not (old.kept or old.in_transit or old.arrival):
            new.reread = NOTHING
            self._cargo.hand_on(old, new)
