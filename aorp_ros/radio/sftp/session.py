"""The requests of SFTP version 3 (draft-ietf-secsh-filexfer-02) that the transfer needs.

asyncssh's own client sends each request in an SSH packet of its own, and that is most of what a
small file costs. Here all that are made in one turn of the event loop share their packets.
"""

import asyncio
import struct
from collections import deque
from collections.abc import AsyncGenerator, Callable
from typing import Any, NamedTuple

import asyncssh

INIT, VERSION, OPEN, CLOSE, READ, WRITE, LSTAT, FSTAT, SETSTAT = range(1, 10)
OPENDIR, READDIR, REMOVE, MKDIR, RMDIR, _REALPATH, STAT, RENAME = range(11, 19)
STATUS, HANDLE, DATA, NAME, ATTRS = range(101, 106)
EXTENDED, EXTENDED_REPLY = 200, 201
OK, END = 0, 1
HAS_SIZE, HAS_OWNER, HAS_MODE, HAS_TIMES, HAS_MORE = 1, 2, 4, 8, 2**31
ERRORS: dict[int, Callable[[str], asyncssh.SFTPError]] = {
    2: asyncssh.SFTPNoSuchFile,
    3: asyncssh.SFTPPermissionDenied,
    5: asyncssh.SFTPBadMessage,
    8: asyncssh.SFTPOpUnsupported,
}
NUMBER, PAIR, LONG = struct.Struct(">I"), struct.Struct(">II"), struct.Struct(">Q")
HEAD, DISK = struct.Struct(">IBI"), struct.Struct(">8Q")
NO_ATTRIBUTES = NUMBER.pack(0)
LONGEST_ANSWER = 2**22
LISTINGS_AT_ONCE = 8


class Attributes(NamedTuple):
    """Times are in whole seconds. What the host does not tell is 0."""

    size: int = 0
    permissions: int = 0
    atime: int = 0
    mtime: int = 0


class Disk(NamedTuple):
    """What is free for this user. `files` is None where their number has no limit."""

    bytes: int
    files: int | None


class Session(asyncssh.SSHClientSession[bytes]):
    """Requests are sent in the order of the calls. Refusals are asyncssh's `SFTPError`s."""

    _channel: asyncssh.SSHClientChannel[bytes]

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self.ended: asyncio.Future[None] = self._loop.create_future()
        self._offers: asyncio.Future[set[bytes]] = self._loop.create_future()
        self._waiting: dict[int, tuple[int, asyncio.Future[Any]]] = {}
        self._unsent: list[bytes] = []
        self._unread, self._number = b"", 0

    @classmethod
    async def start(cls, connection: asyncssh.SSHClientConnection) -> "Session":
        """Raises `asyncssh.Error` if the server offers no SFTP."""
        session = cls()
        session._channel, _ = await connection.create_session(
            lambda: session, subsystem="sftp", encoding=None
        )
        session._channel.write(HEAD.pack(5, INIT, 3))
        answers: list[asyncio.Future[Any]] = [session._offers, session.ended]
        await asyncio.wait(answers, return_when="FIRST_COMPLETED")
        if not session._offers.done():
            raise asyncssh.SFTPBadMessage("the server did not answer in SFTP")
        return session

    def lstat(self, path: bytes) -> "asyncio.Future[Attributes]":
        """Of a link itself."""
        return self.ask(LSTAT, ATTRS, _text(path))

    def stat(self, path: bytes) -> "asyncio.Future[Attributes]":
        """Of what a link leads to."""
        return self.ask(STAT, ATTRS, _text(path))

    def mkdir(self, path: bytes) -> "asyncio.Future[None]":
        """It fails if the name is taken."""
        return self.ask(MKDIR, STATUS, _text(path) + NO_ATTRIBUTES)

    def rmdir(self, path: bytes) -> "asyncio.Future[None]":
        """It fails unless the folder is empty."""
        return self.ask(RMDIR, STATUS, _text(path))

    def remove(self, path: bytes) -> "asyncio.Future[None]":
        """A file or a link."""
        return self.ask(REMOVE, STATUS, _text(path))

    def rename(self, old: bytes, new: bytes) -> "asyncio.Future[None]":
        """Most servers refuse to overwrite."""
        return self.ask(RENAME, STATUS, _text(old) + _text(new))

    def posix_rename(self, old: bytes, new: bytes) -> "asyncio.Future[None]":
        """It overwrites, in one step."""
        return self.extended(b"posix-rename@openssh.com", STATUS, _text(old) + _text(new))

    def utime(self, path: bytes, times: tuple[int, int]) -> "asyncio.Future[None]":
        """Set the access and the modification time."""
        return self.ask(SETSTAT, STATUS, _text(path) + NUMBER.pack(HAS_TIMES) + PAIR.pack(*times))

    def free(self, path: bytes) -> "asyncio.Future[Disk]":
        """Of the disk that holds `path`."""
        return self.extended(b"statvfs@openssh.com", EXTENDED_REPLY, _text(path))

    async def open(self, path: bytes, flags: int) -> "Handle":
        """`flags` are asyncssh's `FXF_` ones."""
        request = _text(path) + NUMBER.pack(flags) + NO_ATTRIBUTES
        return Handle(self, await self.ask(OPEN, HANDLE, request))

    async def scandir(self, path: bytes) -> AsyncGenerator[tuple[bytes, Attributes], None]:
        """The longer a folder turns out to be, the more of it is asked for at once."""
        handle = await self.ask(OPENDIR, HANDLE, _text(path))
        asked = deque(self.ask(READDIR, NAME, handle) for _ in range(2))
        try:
            answers = 0
            while (entries := await asked.popleft()) is not None:
                answers += 1
                while len(asked) < min(answers, LISTINGS_AT_ONCE):
                    asked.append(self.ask(READDIR, NAME, handle))
                for entry in entries:
                    yield entry
        finally:
            for request in (*asked, self.ask(CLOSE, STATUS, handle)):
                unheeded(request)

    def ask(self, kind: int, answer_kind: int, request: bytes) -> "asyncio.Future[Any]":
        """The end of a file or a folder gives None."""
        answer = self._loop.create_future()
        if self.ended.done():
            answer.set_exception(asyncssh.SFTPConnectionLost("the session has ended"))
            return answer
        self._number = (self._number + 1) % 2**32
        self._waiting[self._number] = answer_kind, answer
        if not self._unsent:
            self._loop.call_soon(self._send)
        self._unsent += HEAD.pack(len(request) + 5, kind, self._number), request
        return answer

    def extended(self, name: bytes, answer_kind: int, request: bytes) -> "asyncio.Future[Any]":
        """As `ask`, for one of OpenSSH's extensions."""
        if name in self._offers.result():
            return self.ask(EXTENDED, answer_kind, _text(name) + request)
        (refusal := self._loop.create_future()).set_exception(ERRORS[8]("Operation unsupported"))
        return refusal

    def data_received(self, data: bytes, datatype: int | None) -> None:
        """An answer that makes no sense ends the session."""
        if datatype is not None:  # what the server prints
            return
        data, start = self._unread + data, 0
        try:
            while len(data) >= start + HEAD.size:
                length, kind, number = HEAD.unpack_from(data, start)
                if not 5 <= length <= LONGEST_ANSWER:
                    raise ValueError(length)
                if len(data) < (end := start + 4 + length):
                    break
                self._take(kind, number, _Answer(data[start + HEAD.size : end]))
                start = end
        except (ValueError, KeyError, struct.error):
            self._channel.abort()
            self.connection_lost(None)
        self._unread = data[start:]

    def connection_lost(self, exc: Exception | None) -> None:
        """Fail the requests that are under way."""
        if not self.ended.done():
            self.ended.set_result(None)
        while self._waiting:
            if not (answer := self._waiting.popitem()[1][1]).done():
                answer.set_exception(asyncssh.SFTPConnectionLost("the session has ended"))

    def _send(self) -> None:
        data, self._unsent = b"".join(self._unsent), []
        if not self._channel.is_closing():
            self._channel.write(data)

    def _take(self, kind: int, number: int, body: "_Answer") -> None:
        if kind == VERSION and not self._offers.done():
            self._offers.set_result(body.offers())
            return
        expected, answer = self._waiting[number]
        result: Any = body.status(expected) if kind == STATUS else READERS[kind](body)
        if kind not in (STATUS, expected):
            raise ValueError(kind)
        del self._waiting[number]
        if answer.done():
            if kind == HANDLE:  # nobody else knows of it
                unheeded(self.ask(CLOSE, STATUS, result))
        elif isinstance(result, Exception):
            answer.set_exception(result)
        else:
            answer.set_result(result)


class Handle:
    """An open file."""

    def __init__(self, session: Session, handle: bytes) -> None:
        self._session, self._handle = session, handle

    def read(self, count: int, offset: int) -> "asyncio.Future[bytes | None]":
        """The server may give fewer bytes."""
        return self._session.ask(READ, DATA, self._handle + LONG.pack(offset) + NUMBER.pack(count))

    def write(self, data: bytes, offset: int) -> "asyncio.Future[None]":
        """Every server takes 32 KiB at once."""
        return self._session.ask(WRITE, STATUS, self._handle + LONG.pack(offset) + _text(data))

    def stat(self) -> "asyncio.Future[Attributes]":
        """Of this file, whatever has become of its name."""
        return self._session.ask(FSTAT, ATTRS, self._handle)

    def fsync(self) -> "asyncio.Future[None]":
        """Put it on the disk."""
        return self._session.extended(b"fsync@openssh.com", STATUS, self._handle)

    def close(self) -> "asyncio.Future[None]":
        """Some servers report a failed write only now."""
        return self._session.ask(CLOSE, STATUS, self._handle)


def unheeded(request: "asyncio.Future[Any]") -> None:
    """Nobody will ask how it ended."""
    request.add_done_callback(lambda done: done.cancelled() or done.exception())


class _Answer:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def numbers(self, layout: struct.Struct) -> tuple[int, ...]:
        self._at += layout.size
        return layout.unpack_from(self._data, self._at - layout.size)

    def text(self) -> bytes:
        (length,) = self.numbers(NUMBER)
        self._at += length
        if self._at > len(self._data):
            raise ValueError(length)
        return self._data[self._at - length : self._at]

    def has_more(self) -> bool:
        return self._at < len(self._data)

    def offers(self) -> set[bytes]:
        texts = []
        while self.has_more():
            texts.append(self.text())
        return set(texts[::2])

    def status(self, expected: int) -> Exception | None:
        (code,) = self.numbers(NUMBER)
        if (code == OK and expected == STATUS) or (code == END and expected in (DATA, NAME)):
            return None
        reason = self.text().decode(errors="replace") if self.has_more() else ""
        return ERRORS.get(code, asyncssh.SFTPFailure)(reason or f"error {code}")

    def attributes(self) -> Attributes:
        (flags,) = self.numbers(NUMBER)
        (size,) = self.numbers(LONG) if flags & HAS_SIZE else (0,)
        self._at += PAIR.size if flags & HAS_OWNER else 0
        (permissions,) = self.numbers(NUMBER) if flags & HAS_MODE else (0,)
        atime, mtime = self.numbers(PAIR) if flags & HAS_TIMES else (0, 0)
        for _ in range(2 * self.numbers(NUMBER)[0] if flags & HAS_MORE else 0):
            self.text()
        return Attributes(size, permissions, atime, mtime)

    def names(self) -> list[tuple[bytes, Attributes]]:
        entries = []
        for _ in range(self.numbers(NUMBER)[0]):
            name, _as_ls_shows_it = self.text(), self.text()
            entries.append((name, self.attributes()))
        return entries

    def disk(self) -> Disk:
        _, block_bytes, _, _, blocks, all_files, _, files = self.numbers(DISK)
        return Disk(blocks * block_bytes, files if all_files else None)


def _text(data: bytes) -> bytes:
    return NUMBER.pack(len(data)) + data


READERS: dict[int, Callable[[_Answer], Any]] = {
    HANDLE: lambda body: _text(body.text()),
    DATA: _Answer.text,
    NAME: _Answer.names,
    ATTRS: _Answer.attributes,
    EXTENDED_REPLY: _Answer.disk,
}
