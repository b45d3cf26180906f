"""Choosing a whole file's name in the inbox, so that no byte that is there is lost."""

import contextlib
import itertools
import posixpath
from collections.abc import Callable
from typing import NamedTuple

import asyncssh

from aorp_ros.radio.sftp.digest import NOTHING, Hashed
from aorp_ros.radio.sftp.file import File
from aorp_ros.radio.sftp.inbox import Inbox, part_of
from aorp_ros.radio.sftp.names import tagged
from aorp_ros.radio.sftp.remote import FileChanged, is_file, stamp
from aorp_ros.radio.sftp.session import Handle

MOST_COMPARISONS = 1000
Comparisons = dict[tuple[bytes, tuple[int, int], int], Hashed]
"""How far files in the inbox have been hashed, by path, stamp and the length that is compared."""


class Place(NamedTuple):
    """A path, and the size and time of what may be replaced there, if anything is there."""

    path: bytes
    found: tuple[int, int] | None = None
    is_there: bool = False
    """Whether what is there already has all the bytes, and stays."""


class Placing:
    """A long comparison goes on in the next session, if that is given the same `comparisons`."""

    def __init__(
        self, inbox: Inbox, comparisons: Comparisons, is_wanted: Callable[[], bool], replace: bool
    ) -> None:
        self._inbox, self._comparisons = inbox, comparisons
        self._is_wanted, self._replace = is_wanted, replace

    async def choose(self, file: File, path: bytes, earlier: bytes | None) -> Place | None:
        """`earlier` is where the version before it went. None means that it must be asked again."""
        others = (tagged(path, f"{file.id}{file.digest}{n}".encode()) for n in itertools.count())
        try:
            for each in itertools.chain(filter(None, [earlier]), [path], others):
                if (found := await self._inbox.find(each)) is None:
                    if each != earlier or earlier == path:
                        return Place(each)
                elif is_file(found):
                    if self._replace and each == path and await self._is_spelt_so(path):
                        return Place(each, stamp(found))
                    if place := await self._compare(file, each, stamp(found)):
                        return place
        except FileChanged:
            pass
        return None

    async def _is_spelt_so(self, path: bytes) -> bool:
        """A disk that ignores case would have one file replace another."""
        while path:
            path, name = posixpath.split(path)
            if name not in await self._inbox.names(path):
                return False
        return True

    async def _compare(self, file: File, path: bytes, found: tuple[int, int]) -> Place | None:
        """A file that has grown replaces its own beginning, and is not replaced by that."""
        inbox, (size, mtime) = self._inbox, found
        if size > file.size and (mtime < file.mtime or not file.size):
            return None
        length, part = min(size, file.size), inbox.inside(part_of(file))
        try:
            async with inbox.open(path) as theirs, inbox.open(part) as ours:
                if await inbox.sample(theirs, length) != await inbox.sample(ours, length):
                    return None
                digest = file.digest
                if length < file.size:
                    digest = await self._digest(ours, (part, (file.size, file.mtime), length))
                is_alike = digest == await self._digest(theirs, (path, found, length))
        except asyncssh.SFTPNoSuchFile:
            raise FileChanged from None
        except asyncssh.SFTPPermissionDenied:  # somebody else's
            return None
        return Place(path, found, size >= file.size) if is_alike else None

    async def _digest(self, handle: Handle, key: tuple[bytes, tuple[int, int], int]) -> str:
        comparisons, length = self._comparisons, key[2]
        hashed = comparisons.get(key, NOTHING)
        hashing = self._inbox.hashes(handle, hashed, length, self._is_wanted)
        async with contextlib.aclosing(hashing) as hashes:
            async for hashed in hashes:
                comparisons[key] = hashed
        if hashed.offset < length:
            raise FileChanged
        if length <= self._inbox.window.size:  # cheap to do again, and then never out of date
            comparisons.pop(key, None)
        elif len(comparisons) > MOST_COMPARISONS:
            del comparisons[next(iter(comparisons))]
        return hashed.digest
