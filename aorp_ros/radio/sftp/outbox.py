"""The folder at a source: what is in it, and what time it is there."""

import asyncio
import contextlib
import posixpath
import stat
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import asyncssh

from aorp_ros.errors import RadioError
from aorp_ros.radio.sftp.digest import new_token
from aorp_ros.radio.sftp.names import SET_ASIDE, SIDE_FILE, TEMPORARY, matches
from aorp_ros.radio.sftp.remote import (
    REFUSALS,
    RemoteFolder,
    all_of,
    if_possible,
    is_file,
    is_folder,
)
from aorp_ros.radio.sftp.session import Attributes

# Format 1 set files aside in a folder of this name beside them.
LEAVING = b".aorp-leaving"
CLOCK = b".aorp-clock"
FOLDERS_AT_ONCE = 16
# FAT cannot hold a time before 1980, by a local time that may be a day from UTC.
FAT_EPOCH, DAY_S = 315_532_800, 86_400

Found = Callable[[bytes, bytes, Attributes], None]
"""It is told a file's place, its path (which differs if it is set aside) and its attributes."""


@dataclass
class Listing:
    """What was found besides the files that go. Paths are relative to the outbox."""

    empty: list[bytes] = field(default_factory=list)
    unreadable: dict[bytes, str] = field(default_factory=dict)
    """The reason for each such folder."""
    passed_over: dict[str, bytes] = field(default_factory=dict)
    """An example of each kind of name."""
    in_use: set[bytes] = field(default_factory=set)
    """The databases that are open."""
    hidden: list[bytes] = field(default_factory=list)
    """The hidden folders that an inbox would have."""


class Outbox(RemoteFolder):
    """Names that start with a dot are ignored, and so is all but regular files and folders."""

    async def walk(self, found: Found, exclude: Sequence[str] = ()) -> Listing:
        """Pass each file to `found` as it is listed, so that a listing that is cut is of use."""
        listing, unlisted = Listing(), [b""]

        async def try_folder(folder: bytes) -> None:
            try:
                with self.refusals(folder, "listed"):
                    unlisted.extend(await self._list(folder, found, exclude, listing))
            except RadioError as error:
                if not folder:
                    raise
                is_gone = isinstance(error.__cause__, asyncssh.SFTPNoSuchFile)
                if not (is_gone or folder == b"lost+found"):
                    listing.unreadable[folder] = str(error)

        while unlisted:
            batch = [unlisted.pop() for _ in unlisted[:FOLDERS_AT_ONCE]]
            await all_of(map(try_folder, batch))
        return listing

    async def host_time(self) -> int | None:
        """The host's clock in whole seconds, or None if it cannot be read or stands still.

        It is read from a folder that is made for the purpose.
        """
        probe, sftp = self.at(CLOCK + new_token()[:8].encode()), self.sftp
        # The server answers in order, so this takes one round trip.
        steps = sftp.mkdir(probe), sftp.lstat(probe), sftp.rmdir(probe)
        _, found, _ = await asyncio.gather(*steps, return_exceptions=True)
        if isinstance(found, REFUSALS):
            return None
        if isinstance(found, BaseException):
            raise found
        return found.mtime if found.mtime and abs(found.mtime - FAT_EPOCH) > DAY_S else None

    async def moves_atime(self) -> bool:
        """Whether reading is seen to set an access time. Call it just after `host_time`."""
        with self.refusals(b"", "listed"):
            before = await self.sftp.stat(self.at())
            async with contextlib.aclosing(self.sftp.scandir(self.at())) as entries:
                await anext(entries, None)
            after = await self.sftp.stat(self.at())
        return after.mtime == before.mtime and after.atime != before.atime

    async def _list(
        self, folder: bytes, found: Found, exclude: Sequence[str], listing: Listing
    ) -> list[bytes]:
        """Returns the folders in it."""
        is_leaving = posixpath.basename(folder) == LEAVING
        home = posixpath.dirname(folder) if is_leaving else folder
        folders, side_files, is_empty = [], [], True
        async for name, attributes in self.scan(folder):
            place = path = posixpath.join(folder, name)
            if is_leaving:
                path = posixpath.join(home, name)
            elif match := SET_ASIDE.fullmatch(name):
                path = posixpath.join(home, match[1])
            elif name.startswith(b"."):
                if name == LEAVING and is_folder(attributes):
                    folders.append(place)
                elif name.startswith(CLOCK):  # left by a cut
                    await if_possible(self.sftp.rmdir(self.at(place)))
                elif name.startswith(b".aorp-") and is_folder(attributes):
                    listing.hidden.append(place)
                continue
            is_empty = False
            if exclude and matches(path, exclude):
                continue
            if is_folder(attributes):
                folders += [place] if place is path else []
            elif not is_file(attributes):
                is_link = stat.S_ISLNK(attributes.permissions)
                listing.passed_over.setdefault("links" if is_link else "pipes and devices", path)
            elif TEMPORARY.fullmatch(name):
                listing.passed_over.setdefault("temporary names", path)
            elif place is path and (side := SIDE_FILE.fullmatch(path)):
                side_files.append((path, side[1], attributes))
            else:
                found(place, path, attributes)
        for path, database, attributes in side_files:
            if (beside := await self.find(database)) and is_file(beside):
                listing.passed_over.setdefault("the side files of open databases", path)
                listing.in_use.add(database)
            else:
                found(path, path, attributes)
        if is_empty and is_leaving:
            await if_possible(self.sftp.rmdir(self.at(folder)))
        elif is_empty and folder:
            listing.empty.append(folder)
        return folders
