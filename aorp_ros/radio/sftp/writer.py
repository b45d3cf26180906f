"""Writing a file's partial copy at the destination, and seeing that it holds those very bytes."""

import asyncio
import contextlib
from collections import deque
from collections.abc import Callable
from functools import partial

import asyncssh

from aorp_ros.errors import RadioError
from aorp_ros.radio.sftp.digest import NOTHING, Hashed
from aorp_ros.radio.sftp.file import File
from aorp_ros.radio.sftp.inbox import Abilities, Inbox, part_of
from aorp_ros.radio.sftp.pairing import Pairing
from aorp_ros.radio.sftp.remote import CREATE, FileChanged, abandon, if_possible, is_file, stamp
from aorp_ros.radio.sftp.session import Handle
from aorp_ros.radio.sftp.tasks import IDLE_S


class PartLost(Exception):
    """The destination no longer has what was written."""


class Writer:
    """It stops early once `is_wanted` says no. `is_coming` is whether the source is being read."""

    def __init__(
        self,
        inbox: Inbox,
        pairing: Pairing,
        abilities: Abilities,
        is_wanted: Callable[[], bool],
        is_coming: Callable[[], bool],
    ) -> None:
        self._inbox, self._pairing, self._abilities = inbox, pairing, abilities
        self._cargo, self._is_wanted, self._is_coming = pairing.cargo, is_wanted, is_coming

    async def write(self, file: File) -> bool:
        """Returns whether its part is now known to be whole. Raises `PartLost` or `RadioError`."""
        inbox, part = self._inbox, self._inbox.inside(part_of(file))
        async with inbox.writing(file.path):
            if file.sent.offset:
                await self._check_length(part, file.sent.offset, file.size)
            if file.sent.offset < file.size or not file.size:
                if not await self._write(file, part):
                    return False
                await self._check_length(part, file.size, file.size)
            if not file.is_whole:
                return False
            return await self._read_back(file, part) if file.read_back else True

    async def _write(self, file: File, part: bytes) -> bool:
        """The last bytes count as sent only once the part is synced and closed."""
        inbox, cargo, abilities = self._inbox, self._cargo, self._abilities
        is_resumed = file.sent.offset > 0
        if not abilities.appends:
            if is_resumed:
                cargo.resend(file)
                cause = "must be written in one contact, as its host cannot resume"
                cargo.fail(file, str(inbox.error(file.path, cause)))
                return False
            if file.read.offset < file.size and not self._is_coming():
                cause = "must be wholly on board or be relayed, as its host cannot resume"
                raise inbox.error(file.path, cause)
        is_trusted = abilities.appends and not (is_resumed or self._pairing.settings.read_back)
        cargo.update(file, read_back=None if is_trusted else NOTHING)
        async with inbox.open(part, asyncssh.FXF_WRITE if is_resumed else CREATE) as handle:
            if (sent := await self._write_pieces(file, handle)).offset < file.size:
                return False
            if abilities.syncs or not abilities.appends:
                with contextlib.suppress(asyncssh.SFTPOpUnsupported, asyncssh.SFTPPermissionDenied):
                    await handle.fsync()
        if abilities.sets_times:
            mtime = file.date
            await if_possible(inbox.sftp.utime(inbox.at(part), (mtime, mtime)))
            if mtime != file.mtime:
                text = f"{inbox.name(file.path)} is dated 1970, as SFTP knows no earlier time."
                self._pairing.say_once("dates", text)
        if file.size:
            cargo.set_sent(file, sent)
        return True

    async def _write_pieces(self, file: File, handle: Handle) -> Hashed:
        cargo, window, hashed = self._cargo, self._inbox.window, file.sent
        writes: deque[tuple[asyncio.Task[None], Hashed]] = deque()
        try:
            while writes or (hashed.offset < file.size and self._is_wanted()):
                has_more = hashed.offset < file.read.offset and self._is_wanted()
                if has_more and len(writes) < window.pieces:
                    data = cargo.piece(file, hashed.offset, window.piece)
                    write = partial(handle.write, data, hashed.offset)
                    hashed = hashed.plus(data, file.size)
                    if not data or (hashed.offset == file.read.offset and hashed != file.read):
                        raise self._damaged(file)
                    writes.append((asyncio.create_task(window.move(len(data), write)), hashed))
                elif writes:
                    await writes[0][0]
                    if (done := writes.popleft()[1]).offset < file.size:
                        cargo.set_sent(file, done)
                elif file.to_read and self._is_coming():
                    await cargo.changed(IDLE_S)  # with the part open, so that it is not resumed
                else:
                    break
        finally:
            abandon(write for write, _ in writes)
        return hashed

    async def _read_back(self, file: File, part: bytes) -> bool:
        inbox, cargo = self._inbox, self._cargo
        assert file.read_back is not None
        if file.read_back.offset < file.size:
            try:
                async with inbox.open(part) as handle:
                    hashing = inbox.hashes(handle, file.read_back, file.size, self._is_wanted)
                    async with contextlib.aclosing(hashing) as hashes:
                        async for hashed in hashes:
                            cargo.update(file, read_back=hashed)
            except (FileChanged, asyncssh.SFTPNoSuchFile):
                raise PartLost from None
        if file.read_back.offset < file.size:
            return False
        if file.is_inherited:  # its source's copy is compared with this before it is removed
            cargo.update(file, digest=file.read_back.digest, is_inherited=False, witness=None)
        if file.read_back.digest != file.digest:
            cargo.resend(file)
            raise inbox.error(file.path, "did not read back as it was written, and is sent again")
        return True

    async def _check_length(self, part: bytes, least: int, most: int) -> None:
        found = await self._inbox.find(part)
        if not (found and is_file(found) and least <= stamp(found)[0] <= most):
            raise PartLost

    def _damaged(self, file: File) -> RadioError:
        self._cargo.rewind(file)
        return RadioError(f"{self._pairing.store.folder} has damaged a file. It is loaded again.")
