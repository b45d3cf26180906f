"""The one place in an inbox from which files get their names, held by one robot at a time.

A robot takes the desk by renaming its folder. Every step of the last holder goes through the old
name, so from then on those fail, and no lock can be left behind. A whole part is moved onto the
desk, an intent is made beside it, the part is renamed into place, and the intent becomes its
receipt. So an intent without its part means "delivered", whenever its robot died, unless a reader
took the part. A decoy on the desk shows that, since such a reader takes it too.
"""

import asyncssh

from aorp_ros.radio.sftp.digest import new_token
from aorp_ros.radio.sftp.inbox import RECEIPTS, Inbox
from aorp_ros.radio.sftp.remote import all_of, if_possible

DESKS = b".aorp-desk"
DECOY = b"decoy.part"


class DeskLost(Exception):
    """Another robot has taken it."""


class Desk:
    """Its entries are `FOLDER+PART` for a part, and `FOLDER+PART+RECEIPT` for an intent."""

    def __init__(self, inbox: Inbox) -> None:
        self._inbox = inbox
        self._path = b""

    async def take(self) -> None:
        """Finish or undo what the last holder left on it. Raises `DeskLost`."""
        inbox, self._path = self._inbox, _new_path()
        try:
            desks = [DESKS + b"/" + name for name in await inbox.names(DESKS)]
            if not desks:
                await inbox.make_folder(DESKS)
                await inbox.sftp.mkdir(inbox.at(self._path))
                desks = [DESKS + b"/" + name for name in await inbox.names(DESKS)]
            if self._path not in desks:
                await self._seize(desks.pop() if desks else self._path, self._path)
            # There are others only if two robots made the first one at once.
            for desk in set(desks) - {self._path}:
                await self._seize(desk, spare := _new_path())
                await inbox.sftp.rmdir(inbox.at(spare))
        except asyncssh.SFTPNoSuchFile:
            raise DeskLost from None

    async def open(self) -> None:
        """Begin a batch of deliveries. Raises `DeskLost`."""
        try:
            await self._inbox.put(self._on(DECOY), b"\n")
        except asyncssh.SFTPNoSuchFile:
            raise DeskLost from None

    async def publish(self, part: bytes, receipt: bytes, path: bytes, is_taken: bool) -> None:
        """Rename a part to `path`, over whatever is there. `confirm` must follow."""
        inbox, sftp = self._inbox, self._inbox.sftp
        on_desk, intent = self._on(inbox.hidden, part), self._on(inbox.hidden, part, receipt)
        await inbox.rename(inbox.inside(part), on_desk)
        await sftp.mkdir(inbox.at(intent))
        try:
            if is_taken and not inbox.renames_atomically:  # a plain rename may not overwrite
                await inbox.rename(path, old := self._on(b"old", part))
                await sftp.remove(inbox.at(old))
            await inbox.rename(on_desk, path)
        except asyncssh.SFTPError:
            await if_possible(sftp.rmdir(inbox.at(intent)))
            raise

    async def confirm(self, part: bytes, receipt: bytes) -> None:
        """Give a published file its receipt."""
        inbox = self._inbox
        intent, path = self._on(inbox.hidden, part, receipt), inbox.inside(RECEIPTS, receipt)
        if not await if_possible(inbox.rename(intent, path)):
            await if_possible(inbox.make_folder(path))

    async def close(self, *, is_empty: bool) -> None:
        """End a batch, and put back the parts that could not be published. Raises `DeskLost`."""
        inbox = self._inbox
        if is_empty:
            await if_possible(inbox.sftp.remove(inbox.at(self._on(DECOY))))
            return
        try:
            await self._clear(self._path)
        except asyncssh.SFTPNoSuchFile:
            raise DeskLost from None

    async def _seize(self, desk: bytes, path: bytes) -> None:
        await self._inbox.rename(desk, path)
        await self._clear(path)

    async def _clear(self, desk: bytes) -> None:
        inbox, sftp = self._inbox, self._inbox.sftp
        names = {name async for name, _ in inbox.scan(desk)}
        is_unswept = DECOY in names and await sftp.lstat(inbox.at(desk, DECOY))

        async def settle(name: bytes) -> None:
            folder, part, receipt = name.split(b"+")
            if is_unswept and folder + b"+" + part not in names:
                path = b"/".join([folder, RECEIPTS, receipt])
                if await if_possible(inbox.rename(desk + b"/" + name, path)):
                    return
            await sftp.rmdir(inbox.at(desk, name))

        async def put_back(name: bytes) -> None:
            if not await if_possible(inbox.rename(desk + b"/" + name, name.replace(b"+", b"/"))):
                await sftp.remove(inbox.at(desk, name))

        ours = [name for name in names if name.startswith(b".aorp-")]
        await all_of(settle(name) for name in ours if name.count(b"+") == 2)
        await all_of(put_back(name) for name in ours if name.count(b"+") == 1)
        if is_unswept:
            await sftp.remove(inbox.at(desk, DECOY))

    def _on(self, *names: bytes) -> bytes:
        return self._path + b"/" + b"+".join(names)


def _new_path() -> bytes:
    return DESKS + b"/" + new_token()[:12].encode()
