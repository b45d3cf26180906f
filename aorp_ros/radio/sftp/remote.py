"""What the outbox and the inbox share: a folder on a host, and the ways in which it fails."""

import asyncio
import contextlib
import stat
from collections import deque
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable, Iterable, Iterator
from functools import partial
from typing import Any, TypeVar, cast

import asyncssh

from aorp_ros.errors import RadioError
from aorp_ros.radio.sftp.digest import SAMPLE_BYTES, Hashed, sample_of
from aorp_ros.radio.sftp.ends import End
from aorp_ros.radio.sftp.names import readable
from aorp_ros.radio.sftp.session import Attributes, Handle, Session, unheeded
from aorp_ros.radio.sftp.window import Window

T = TypeVar("T")

LINK_ERRORS = (OSError, asyncssh.Error)
"""What a lost link raises, once `RemoteFolder.refusals` has taken out the host's own answers."""
REFUSALS = (
    asyncssh.SFTPNoSuchFile,
    asyncssh.SFTPPermissionDenied,
    asyncssh.SFTPFailure,
    asyncssh.SFTPOpUnsupported,
    asyncssh.SFTPBadMessage,  # OpenSSH's answer to a name that is too long
)
NOT_OFFERED = asyncssh.SFTPOpUnsupported, asyncssh.SFTPPermissionDenied
CREATE = asyncssh.FXF_WRITE | asyncssh.FXF_CREAT | asyncssh.FXF_TRUNC
FULL_BYTES = 1_000_000


class FileChanged(Exception):
    """The file is gone, or is no longer the version that was meant."""


class RemoteFolder:
    """The folder of one end of a pair, during one session. Paths are relative to it."""

    def __init__(self, sftp: Session, end: End) -> None:
        self.sftp, self.end, self.window = sftp, end, Window()
        self.renames_atomically = True
        self._root = end.folder.encode().rstrip(b"/")

    def at(self, *parts: bytes) -> bytes:
        """The host's path of something in this folder."""
        return b"/".join([self._root, *filter(None, parts)]) or b"/"

    def name(self, path: bytes = b"") -> str:
        """The host and the path, for a user."""
        return f"{self.end.host.radio}:{readable(self.at(path))}"

    def error(self, path: bytes, cause: str) -> RadioError:
        """An error that names the host, the `path`, and the scenario's key."""
        return RadioError(f"{self.name(path)} {cause}. Check {self.end.key}.")

    @contextlib.contextmanager
    def refusals(self, path: bytes, done: str) -> Iterator[None]:
        """Turn the host's refusal into a `RadioError` that says what cannot be `done`."""
        try:
            yield
        except REFUSALS as error:
            cause = readable(error.reason.encode(errors="replace"))
            raise self.error(path, f"cannot be {done} ({cause})") from error

    @contextlib.asynccontextmanager
    async def writing(self, path: bytes) -> AsyncIterator[None]:
        """As `refusals`. SFTP has no word for a full disk, so the host is asked after a failure."""
        try:
            with self.refusals(path, "written"):
                yield
        except RadioError as error:
            if isinstance(error.__cause__, asyncssh.SFTPFailure) and await self.is_full():
                raise self.error(path, "cannot be written, as the disk is full") from error
            raise

    async def is_full(self) -> bool:
        """Whether the host says that its disk has next to no room."""
        try:
            disk = await self.sftp.free(self.at())
        except REFUSALS:
            return False
        return disk.bytes < FULL_BYTES or disk.files == 0

    async def scan(self, path: bytes) -> AsyncIterator[tuple[bytes, Attributes]]:
        """The names in a folder, with their attributes, without any that could lead out of it."""
        async for name, attributes in self.sftp.scandir(self.at(path)):
            if name not in (b"", b".", b"..") and b"/" not in name and b"\0" not in name:
                yield name, attributes

    async def names(self, path: bytes) -> list[bytes]:
        """The names in a folder, or none if there is no such folder."""
        try:
            return [name async for name, _ in self.scan(path)]
        except asyncssh.SFTPNoSuchFile:
            return []

    async def find(self, path: bytes) -> Attributes | None:
        """What is at `path`, without following a link there."""
        try:
            return await self.sftp.lstat(self.at(path))
        except asyncssh.SFTPNoSuchFile:
            return None

    async def make_folder(self, path: bytes) -> None:
        """Make it unless it is there. A link or a file in its place is an error."""
        if not (found := await self.find(path)):
            try:
                return await self.sftp.mkdir(self.at(path))
            except asyncssh.SFTPFailure:
                if not (found := await self.find(path)):  # or another has just made it
                    raise
        if not is_folder(found):
            raise self.error(path, "is a link or a file, where a folder is needed")
        return None

    async def rename(self, old: bytes, new: bytes) -> None:
        """Atomically if the host can. It may overwrite `new`.

        OpenSSH's plain rename links and then unlinks, and no watcher of the folder sees a move.
        """
        if self.renames_atomically:
            with contextlib.suppress(*NOT_OFFERED):
                return await self.sftp.posix_rename(self.at(old), self.at(new))
        await self.sftp.rename(self.at(old), self.at(new))
        self.renames_atomically = False
        return None

    async def sync(self, folder: bytes) -> None:
        """Ask the host to put a folder's changes on its disk, if it can."""
        with contextlib.suppress(*REFUSALS):
            async with self.open(folder) as handle:
                await handle.fsync()

    @contextlib.asynccontextmanager
    async def open(self, path: bytes, flags: int = asyncssh.FXF_READ) -> AsyncIterator[Handle]:
        """After a failure nobody waits for it to close, since the link may be dead."""
        handle = await self.sftp.open(self.at(path), flags)
        try:
            yield handle
        except BaseException:
            unheeded(handle.close())
            raise
        await handle.close()

    async def put(self, path: bytes, data: bytes) -> None:
        """Write a small file."""
        async with self.open(path, CREATE) as handle:
            await handle.write(data, 0)

    async def read(self, handle: Handle, offset: int, count: int) -> bytes:
        """Exactly `count` bytes, or `FileChanged`."""
        data = b""
        while left := count - len(data):
            request = partial(handle.read, left, offset + len(data))
            if not (more := await self.window.move(left, request)):
                raise FileChanged
            data += more
        return data

    async def sample(self, handle: Handle, size: int) -> str:
        """The hash of the ends of the first `size` bytes."""
        if size <= 2 * SAMPLE_BYTES:
            return sample_of(await self.read(handle, 0, size))
        reads = (self.read(handle, at, SAMPLE_BYTES) for at in (0, size - SAMPLE_BYTES))
        return sample_of(b"".join(await all_of(reads)))

    async def pieces(
        self, handle: Handle, start: int, end: int, is_wanted: Callable[[], bool]
    ) -> AsyncGenerator[bytes, None]:
        """The bytes from `start` to `end` in order, or fewer once they are no longer wanted."""
        reads: deque[asyncio.Task[bytes]] = deque()
        try:
            while True:
                while start < end and len(reads) < self.window.pieces and is_wanted():
                    count = min(self.window.piece, end - start)
                    reads.append(asyncio.create_task(self.read(handle, start, count)))
                    start += count
                if not reads:
                    return
                yield await reads.popleft()
        finally:
            abandon(reads)

    async def hashes(
        self, handle: Handle, hashed: Hashed, size: int, is_wanted: Callable[[], bool]
    ) -> AsyncGenerator[Hashed, None]:
        """Carry `hashed` on through the first `size` bytes, piece by piece."""
        reading = self.pieces(handle, hashed.offset, size, is_wanted)
        async with contextlib.aclosing(reading) as pieces:
            async for data in pieces:
                yield (hashed := hashed.plus(data, size))


async def all_of(steps: Iterable[Awaitable[T]]) -> list[T]:
    """Run `steps` side by side. The first failure is raised only when none is left running."""
    results = await asyncio.gather(*steps, return_exceptions=True)
    for result in results:
        if isinstance(result, BaseException):
            raise result
    return cast(list[T], results)


async def if_possible(step: Awaitable[object]) -> bool:
    """Whether the host did it."""
    try:
        await step
    except REFUSALS:
        return False
    return True


def abandon(requests: Iterable[asyncio.Task[Any]]) -> None:
    """Give up on requests whose answers no longer matter."""
    for request in requests:
        request.cancel()
        unheeded(request)


def is_folder(attributes: Attributes) -> bool:
    """Whether it is a real folder, and not a link to one."""
    return stat.S_ISDIR(attributes.permissions)


def is_file(attributes: Attributes) -> bool:
    """Whether it is a regular file, and not a link, a pipe or a device."""
    return stat.S_ISREG(attributes.permissions)


def stamp(attributes: Attributes) -> tuple[int, int]:
    """The size in bytes, and the modification time in whole seconds."""
    return attributes.size, attributes.mtime
