"""The folder at a destination, and what a pair keeps in its hidden folder there.

| Name | Meaning |
|---|---|
| `ID` + `TOKEN.part` | One robot's partial copy of a file |
| `receipts/ID_DIGEST_MTIME_PATH` | These bytes have arrived, whoever has since taken them |
| `mark_2_...` | See `Mark` |
| `ID` + `SAMPLE.done` | A receipt of format 1, which counts only if no such `.part` is there |

Receipts and marks are folders, which a reader that takes every file leaves behind.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

import asyncssh

from aorp_ros.radio.sftp.digest import ID_LENGTH, new_token, short_hash
from aorp_ros.radio.sftp.file import File
from aorp_ros.radio.sftp.remote import (
    REFUSALS,
    FileChanged,
    RemoteFolder,
    if_possible,
    is_file,
    stamp,
)

FORMAT = 2
RECEIPTS = b"receipts"
RECEIPT = re.compile(rb"([0-9a-f]{%d})_([0-9a-f]{32})_(\d+)_([0-9a-f]{8})" % ID_LENGTH)
STAGED = re.compile(rb"([0-9a-f]{%d})([0-9a-f]{%d})\.(part|done)" % (ID_LENGTH, ID_LENGTH))
MARK = re.compile(r"mark_(\d+)_(\d+)_([0-9a-f]+)_(\d+)_(\d+)")
PROBE_TIME = 1_000_000_000


class Mark(NamedTuple):
    """A robot renames it before it clears receipts away, so that the others know of the gap."""

    format: int
    number: int
    inbox: str
    """Tells this inbox from every other."""
    newest: int
    """No file whose receipt has been cleared was modified later."""
    gone_by: int
    """By the source's clock, all of them had left the source by then."""

    @classmethod
    def parse(cls, name: str | bytes) -> "Mark | None":
        """None for any other name."""
        match = MARK.fullmatch(name if isinstance(name, str) else name.decode(errors="replace"))
        if not match:
            return None
        return cls(int(match[1]), int(match[2]), match[3], int(match[4]), int(match[5]))

    def __str__(self) -> str:
        return "_".join(["mark", *map(str, self)])


@dataclass(frozen=True)
class Abilities:
    """What a host was seen to do with a file that was made to find out."""

    appends: bool
    """A file that is opened again keeps its bytes and takes more, so that a write can resume."""
    sets_times: bool
    syncs: bool


class Inbox(RemoteFolder):
    """Call `enter` first. `hidden` is the pair's hidden folder."""

    async def enter(self, pair: str) -> None:
        """Make the hidden folders."""
        self.hidden = hidden_folder(pair)
        async with self.writing(b""):
            await self.make_folder(self.hidden)
            await self.make_folder(self.inside(RECEIPTS))

    def inside(self, *names: bytes) -> bytes:
        """The path of something in the hidden folder."""
        return b"/".join([self.hidden, *names])

    async def read_hidden(self) -> tuple[Mark, set[bytes]]:
        """The mark, which is made if there is none, and the parts and old receipts."""
        async with self.writing(b""):
            while not (marks := _marks(names := await self.names(self.hidden))):
                first = Mark(FORMAT, 0, new_token(), 0, 0)
                await self.sftp.mkdir(self.at(self.inside(str(first).encode())))
            if max(marks).format > FORMAT:
                cause = f"has format {max(marks).format}, which needs a later aorp_ros"
                raise self.error(self.hidden, cause)
            for rival in sorted(marks)[:-1]:  # two robots made one at once
                await if_possible(self.sftp.rmdir(self.at(self.inside(str(rival).encode()))))
            staged = set(filter(STAGED.fullmatch, names))
            for name in [name for name in staged if name.endswith(b".done")]:
                if name.replace(b".done", b".part") in staged:
                    await self.sftp.rmdir(self.at(self.inside(name)))
                    staged.remove(name)
        return max(marks), staged

    async def probe(self) -> Abilities:
        """Write a file in two openings, and see what becomes of it."""
        path, sftp = self.inside(b"%s.part" % (2 * new_token()).encode()), self.sftp
        async with self.writing(b""):
            await self.put(path, b"first")
            appends = syncs = False
            try:
                async with self.open(path, asyncssh.FXF_WRITE) as handle:
                    await handle.write(b"second", 5)
                    syncs = await if_possible(handle.fsync())
                async with self.open(path) as handle:
                    appends = await self.read(handle, 0, 11) == b"firstsecond"
            except (FileChanged, *REFUSALS):
                pass
            await if_possible(sftp.utime(self.at(path), (PROBE_TIME, PROBE_TIME)))
            if not ((found := await self.find(path)) and is_file(found)):
                raise self.error(b"", "loses the files that are written there")
            await if_possible(sftp.remove(self.at(path)))
        return Abilities(appends, stamp(found)[1] == PROBE_TIME, syncs)


def hidden_folder(pair: str) -> bytes:
    """Its name."""
    return b".aorp-" + short_hash(pair.encode())[:8].encode()


def part_of(file: File) -> bytes:
    """The name of this robot's partial copy."""
    return f"{file.key}.part".encode()


def receipt_of(file: File) -> bytes:
    """The name of its receipt, once its digest is known."""
    return f"{file.id}_{file.digest}_{file.date}_{short_hash(file.path)[:8]}".encode()


def _marks(names: list[bytes]) -> list[Mark]:
    return list(filter(None, map(Mark.parse, names)))
