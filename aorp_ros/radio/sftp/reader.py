"""Reading one version of a file at its source, and removing that version and no other.

A size and a time do not show that a file is unchanged, since a writer can set both. Its access
time can: with Linux's usual `relatime`, a read moves it if, and only if, the file has been touched
since the last read or that was a day ago. So an access time that stays is a witness. Wherever
there is none, the file is read a second time and its digest compared.
"""

import asyncio
import contextlib
import functools
import math
import posixpath
from collections.abc import AsyncGenerator, AsyncIterator, Callable

import asyncssh

from aorp_ros.radio.sftp.backlog import Backlog
from aorp_ros.radio.sftp.cargo import now
from aorp_ros.radio.sftp.digest import NOTHING, new_token, sample_of
from aorp_ros.radio.sftp.file import File
from aorp_ros.radio.sftp.inbox import receipt_of
from aorp_ros.radio.sftp.names import aside
from aorp_ros.radio.sftp.outbox import Outbox
from aorp_ros.radio.sftp.pairing import Pairing
from aorp_ros.radio.sftp.remote import REFUSALS, FileChanged, is_file, stamp
from aorp_ros.radio.sftp.session import Attributes, Handle

# Times come in whole seconds, so one must pass before a witness can tell anything.
SECOND_S, TICK_S = 1.01, 0.05
# FAT's times are this coarse.
COARSEST_S = 2


class Reader:
    """The methods raise `FileChanged` or `RadioError`, and stop early once `is_wanted` says no."""

    def __init__(
        self, outbox: Outbox, pairing: Pairing, backlog: Backlog, is_wanted: Callable[[], bool]
    ) -> None:
        self.unsynced: set[bytes] = set()
        """The folders from which files have been removed."""
        self._outbox, self._backlog, self._is_wanted = outbox, backlog, is_wanted
        self._cargo, self._reads_twice = pairing.cargo, pairing.settings.read_back
        self._may_remove = False

    async def pieces(self, file: File, end: int) -> AsyncGenerator[bytes, None]:
        """Its bytes up to `end`. The caller loads each piece before it asks for the next."""
        outbox, cargo, start = self._outbox, self._cargo, file.read.offset
        if start:
            await self._let_witness_age(file)
        async with self._open(file) as handle:
            if file.is_restless and not file.sample:
                await self._take_as_found(file, handle)
                return
            is_small = not start and end == file.size <= outbox.window.piece
            content = await outbox.read(handle, 0, end) if is_small else None
            found = await self._look(file, handle, content)
            if not start:
                self._take_witness(file, found)
            elif not self._is_untouched(file, found):
                cargo.update(file, reread=NOTHING)
            if content is not None:
                yield content
            else:
                if self._may_change_unseen(file):
                    cargo.update(file, reread=NOTHING)
                reading = outbox.pieces(handle, start, end, self._is_wanted)
                async with contextlib.aclosing(reading) as pieces:
                    async for data in pieces:
                        yield data
                if file.read.offset == file.size:
                    last = await handle.stat()
                    has_moved = file.witness is not None and last.atime != file.witness
                    if has_moved or stamp(last) != (file.size, file.mtime):
                        cargo.update(file, reread=NOTHING)
            if file.read.offset == file.size:
                cargo.update(file, digest=file.read.digest)

    async def read_again(self, file: File) -> None:
        """Compare the source's copy with the digest."""
        assert file.reread is not None
        async with self._open(file) as handle:
            found = await self._look(file, handle)
            if not file.reread.offset:
                self._take_witness(file, found)
            hashed = file.reread
            hashing = self._outbox.hashes(handle, hashed, file.size, self._is_wanted)
            async with contextlib.aclosing(hashing) as hashes:
                async for hashed in hashes:
                    self._cargo.update(file, reread=hashed)
        if hashed.offset == file.size:
            if hashed.digest != file.digest:
                raise self._refute(file)
            self._cargo.update(file, reread=None, is_compared=file.delivered)

    async def remove(self, file: File) -> None:
        """It is set aside before its last check, so that nobody can replace it after that."""
        outbox, cargo = self._outbox, self._cargo
        with outbox.refusals(file.path, "removed"):
            await self._check_right_to_remove()
            seen = await self._look_for_proof(file)
            if file.place == file.path:
                await self._set_aside(file)
            found = await self._find(file)
            if not (file.is_compared or not file.size or (seen and seen.atime == found.atime)):
                cargo.update(file, reread=NOTHING)
                return
            with contextlib.suppress(asyncssh.SFTPNoSuchFile):  # another robot was quicker
                await outbox.sftp.remove(outbox.at(file.place))
        self.unsynced.add(posixpath.dirname(file.place))
        self._backlog.moved.add(file.id)
        cargo.removed.add(receipt_of(file))
        cargo.memory.arrivals.pop(file.path.hex(), None)
        cargo.forget(file)

    async def _look_for_proof(self, file: File) -> Attributes | None:
        """Its attributes, if they show that it is what was delivered."""
        has_no_digest = file.digest == file.sample  # as with a receipt of format 1
        has_witness = file.witness is not None and not (self._reads_twice or file.is_compared)
        if not (has_witness or has_no_digest):
            await self._find(file)
            return None
        await self._let_witness_age(file)
        async with self._open(file) as handle:
            if has_no_digest:
                found = await self._look(file, handle)
            else:
                await handle.read(1, 0)
                found = await handle.stat()
        if stamp(found) != (file.size, file.mtime):
            raise FileChanged
        return found if has_no_digest or self._is_untouched(file, found) else None

    async def _set_aside(self, file: File) -> None:
        """Where that is refused, as on a full disk, the file is checked in its place."""
        place = aside(file.path)
        try:
            await self._outbox.rename(file.path, place)
        except asyncssh.SFTPNoSuchFile:
            raise FileChanged from None
        except REFUSALS:
            return
        self._backlog.moved.add(file.id)
        self._cargo.update(file, place=place, is_compared=False)

    async def _check_right_to_remove(self) -> None:
        """A file that cannot be removed had better keep its name."""
        if not self._may_remove:
            with contextlib.suppress(asyncssh.SFTPNoSuchFile, asyncssh.SFTPFailure):
                await self._outbox.sftp.remove(self._outbox.at(b".aorp-" + new_token().encode()))
            self._may_remove = True

    async def _find(self, file: File) -> Attributes:
        found = await self._outbox.find(file.place)
        if not (found and is_file(found) and stamp(found) == (file.size, file.mtime)):
            raise FileChanged
        return found

    async def _look(self, file: File, handle: Handle, content: bytes | None = None) -> Attributes:
        """Check that it is the same version, which may have grown once it was begun."""
        if content is None:
            sample = await self._outbox.sample(handle, file.size)
        else:
            sample = sample_of(content)
        found = await handle.stat()
        has_grown = bool(file.sample) and stamp(found)[0] > file.size
        if not is_file(found) or not (has_grown or stamp(found) == (file.size, file.mtime)):
            raise FileChanged
        if file.sample not in ("", sample):
            raise self._refute(file)
        file.sample = sample
        return found

    async def _take_as_found(self, file: File, handle: Handle) -> None:
        """The version in the listing is long gone, so the present one takes its place."""
        found = File(file.path, *stamp(await handle.stat()), file.place, file.written_at)
        found.sample = await self._outbox.sample(handle, found.size)
        found.is_restless = True
        self._cargo.forget(file)
        if found.id not in self._cargo.files:
            self._backlog.timing.watch_anew(found, always=True)
            self._cargo.add(found)

    def _take_witness(self, file: File, found: Attributes) -> None:
        is_later = found.atime > file.mtime + COARSEST_S
        if is_later and file.listed_atime not in (None, found.atime):
            self._backlog.moves_atime = True
        witness = found.atime if is_later and self._backlog.moves_atime else None
        opened_at = math.ceil(now() / TICK_S) * TICK_S
        self._cargo.update(file, witness=_shared(witness), opened_at=_shared(opened_at))

    def _may_change_unseen(self, file: File) -> bool:
        """Whether a write now would leave its time as it is."""
        clock = self._backlog.timing.source_time()
        if clock is None:
            return now() < file.quiet_at
        return abs(clock - file.mtime) < COARSEST_S

    def _is_untouched(self, file: File, found: Attributes) -> bool:
        is_same = stamp(found) == (file.size, file.mtime)
        return is_same and file.witness is not None and found.atime == file.witness

    def _refute(self, file: File) -> FileChanged:
        self._backlog.timing.watch_anew(file)
        self._cargo.restart(file, is_refuted=True)
        return FileChanged()

    async def _let_witness_age(self, file: File) -> None:
        if file.witness is not None and (wait_s := file.opened_at + SECOND_S - now()) > 0:
            await asyncio.sleep(wait_s)

    @contextlib.asynccontextmanager
    async def _open(self, file: File) -> AsyncIterator[Handle]:
        with self._outbox.refusals(file.path, "read"):
            try:
                async with self._outbox.open(file.place) as handle:
                    yield handle
            except asyncssh.SFTPNoSuchFile:
                raise FileChanged from None


@functools.lru_cache(maxsize=8, typed=True)
def _shared(number: float | None) -> float | None:
    """One object for the many files that have this number, which saves memory."""
    return number
