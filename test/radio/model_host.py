"""An SFTP host in memory, on a clock that jumps, for running thousands of histories.

Requests are answered in order, as by OpenSSH's sftp-server, whose error codes these are. Access
times follow Linux's `relatime`. The tests against real servers have the same quirks for real.
"""

import asyncio
import posixpath
import selectors
import stat
from dataclasses import dataclass, field
from types import SimpleNamespace

import asyncssh
from asyncssh import SFTPFailure, SFTPNoSuchFile, SFTPPermissionDenied

from aorp_ros.radio.sftp.host import Address
from aorp_ros.radio.sftp.session import Attributes

START = 1_750_000_000
FAT_EPOCH = 315_532_800
QUIRKS = (
    "no atime",
    "no clock",
    "no times",
    "no fsync",
    "no posix-rename",
    "empties at opening",
    "cannot reopen",
    "short reads",
    "FAT names",
)


class JumpingLoop(asyncio.SelectorEventLoop):
    """Waiting takes no real time."""

    def __init__(self):
        self.seconds = 0.0
        selector = selectors.SelectSelector()
        selector.select = self._jump
        super().__init__(selector)

    def time(self):
        return self.seconds

    def _jump(self, timeout):
        self.seconds += timeout
        return []


@dataclass(eq=False)
class Node:
    """A file, or a folder if it has `entries`."""

    mtime: float
    atime: float
    ctime: float
    data: bytes = b""
    entries: dict | None = None
    handles: int = 0


@dataclass
class Disk:
    quirks: set
    on_rename: list = field(default_factory=list)
    on_request: list = field(default_factory=list)

    def __post_init__(self):
        self.root = self.new(entries={})

    def now(self):
        return FAT_EPOCH if "no clock" in self.quirks else START + asyncio.get_event_loop().time()

    def new(self, **values):
        return Node(self.now(), self.now(), self.now(), **values)

    def find(self, path):
        node = self.root
        for name in filter(None, path.split(b"/")):
            if node.entries is None or (node := node.entries.get(name)) is None:
                return None
        return node

    def get(self, path):
        if (node := self.find(path)) is None:
            raise SFTPNoSuchFile("No such file")
        return node

    def slot(self, path):
        folder, name = posixpath.split(path)
        if (entries := self.get(folder).entries) is None or (
            "FAT names" in self.quirks and b":" in name
        ):
            raise SFTPNoSuchFile("No such file")
        return entries, name

    def files(self, path, node=None):
        for name, child in list((node or self.get(path)).entries.items()):
            if child.entries is None:
                yield posixpath.join(path, name), child
            else:
                yield from self.files(posixpath.join(path, name), child)

    def attributes(self, node):
        kind = stat.S_IFREG if node.entries is None else stat.S_IFDIR
        times = {"atime": int(node.atime), "mtime": int(node.mtime)}
        return Attributes(size=len(node.data), permissions=kind | 0o644, **times)

    def mkdir(self, path):
        entries, name = self.slot(path)
        if name in entries:
            raise SFTPFailure("Failure")
        entries[name] = self.new(entries={})

    def rmdir(self, path):
        if self.get(path).entries != {}:
            raise SFTPFailure("Failure")
        self.unlink(path)

    def unlink(self, path):
        entries, name = self.slot(path)
        return entries.pop(name)

    def remove(self, path):
        if self.get(path).entries is not None:
            raise SFTPFailure("Failure")
        self.unlink(path)

    def rename(self, old, new, overwrites=True):
        node, (entries, name) = self.get(old), self.slot(new)
        there = entries.get(name)
        if there and (not overwrites or there.entries or (there.entries != node.entries != None)):  # noqa: E711
            raise SFTPFailure("Failure")
        entries[name], node.ctime = self.unlink(old), self.now()
        for tell in self.on_rename:
            tell(new, node)

    def utime(self, path, times):
        node = self.get(path)
        if "no clock" not in self.quirks:
            (node.atime, node.mtime), node.ctime = times, self.now()

    def open(self, path, flags):
        if flags & asyncssh.FXF_CREAT and not self.find(path):
            entries, name = self.slot(path)
            entries[name] = self.new()
        node, writes = self.get(path), flags & asyncssh.FXF_WRITE
        if flags & asyncssh.FXF_TRUNC or (writes and "empties at opening" in self.quirks):
            node.data = b""
        elif writes and "cannot reopen" in self.quirks:
            raise SFTPPermissionDenied("Permission denied")
        return node

    def read(self, node, count, offset):
        if "no atime" not in self.quirks and node.atime <= max(node.mtime, node.ctime):
            node.atime = self.now()
        return node.data[
            offset : offset + (min(count, 3000) if "short reads" in self.quirks else count)
        ]

    def write(self, node, data, offset):
        node.data = node.data[:offset].ljust(offset, b"\0") + data + node.data[offset + len(data) :]
        node.mtime = node.ctime = self.now()
        return len(data)


class Session:
    """The transfer's own `Session`, over a link that can be cut."""

    def __init__(self, disk, delay_s, rate):
        self.disk, self.is_cut = disk, False
        self._delay_s, self._rate, self._free_at = delay_s, rate, 0.0
        self._pending, self._is_ended = set(), False

    def end(self):
        self.is_cut = self._is_ended = True
        for answer in list(self._pending):
            if not answer.done():
                answer.set_exception(asyncssh.SFTPConnectionLost("Connection lost"))

    def ask(self, action, *arguments, size=0, unless=None):
        loop = asyncio.get_running_loop()
        answer = loop.create_future()
        if self._is_ended:
            answer.set_exception(asyncssh.SFTPConnectionLost("Connection lost"))
            return answer

        def reply(give, value):
            if not (self.is_cut or answer.done()):
                give(value)

        def serve():
            if self.is_cut:
                return
            try:
                if unless in self.disk.quirks:
                    raise SFTPPermissionDenied("Permission denied")
                outcome = answer.set_result, action(*arguments)
            except asyncssh.SFTPError as error:
                outcome = answer.set_exception, error
            loop.call_later(self._delay_s, reply, *outcome)
            for tell in self.disk.on_request:
                tell()

        self._free_at = max(self._free_at, loop.time() + self._delay_s) + (size + 50) / self._rate
        loop.call_at(self._free_at, serve)
        self._pending.add(answer)
        answer.add_done_callback(self._pending.discard)
        return answer

    def lstat(self, path):
        return self.ask(lambda: self.disk.attributes(self.disk.get(path)))

    stat = lstat

    async def scandir(self, path):
        folder = await self.ask(self.disk.get, path)
        found = await self.ask(
            lambda: [(name, self.disk.attributes(node)) for name, node in folder.entries.items()]
        )
        for entry in found:
            yield entry

    def mkdir(self, path):
        return self.ask(self.disk.mkdir, path)

    def rmdir(self, path):
        return self.ask(self.disk.rmdir, path)

    def remove(self, path):
        return self.ask(self.disk.remove, path)

    def rename(self, old, new):
        return self.ask(self.disk.rename, old, new, False)

    def posix_rename(self, old, new):
        return self.ask(self.disk.rename, old, new, unless="no posix-rename")

    def utime(self, path, times):
        return self.ask(self.disk.utime, path, times, unless="no times")

    def free(self, _path):
        return self.ask(lambda: SimpleNamespace(bytes=10**9, files=None))

    async def open(self, path, flags):
        disk, node = self.disk, await self.ask(self.disk.open, path, flags)
        node.handles += 1
        return SimpleNamespace(
            read=lambda count, offset: self.ask(disk.read, node, count, offset, size=count),
            write=lambda data, offset: self.ask(disk.write, node, data, offset, size=len(data)),
            stat=lambda: self.ask(disk.attributes, node),
            fsync=lambda: self.ask(int, unless="no fsync"),
            close=lambda: self.ask(lambda: setattr(node, "handles", node.handles - 1)),
        )


class ModelHost:
    """One robot's way to a `Disk`. A cut is noticed only after a while."""

    def __init__(self, radio, disk, chance):
        self.radio, self.address, self.disk = radio, Address(radio), disk
        self.sftp = self.problem = self.silence = None
        self.rates = [1e5, 1e6]  # in bytes a second
        self.desk_lock, self._chance, self._is_up = asyncio.Lock(), chance, False

    def reach(self):
        if self._is_up and self.sftp is None:
            delay_s, rate = (
                self._chance.choice([0.002, 0.01, 0.03]),
                self._chance.choice(self.rates),
            )
            self.sftp = Session(self.disk, delay_s, rate)
        return self.sftp

    def is_faltering(self):
        return self.sftp is None or self.sftp.is_cut

    def set_link(self, is_up):
        self._is_up = is_up
        if not is_up and (session := self.sftp) and not session.is_cut:
            session.is_cut = True
            asyncio.get_event_loop().call_later(self._chance.uniform(0, 1), self._end, session)

    def drop(self):
        if self.sftp:
            self._end(self.sftp)

    def _end(self, session):
        session.end()
        if self.sftp is session:
            self.sftp = None
