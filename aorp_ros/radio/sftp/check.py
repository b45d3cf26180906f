"""Trying each host and folder of a scenario, by the code that moves files."""

import asyncio
import contextlib
import os
import tempfile
from collections.abc import Awaitable, Callable, Iterator
from pathlib import Path

from aorp_ros.errors import RadioError
from aorp_ros.radio.sftp.backlog import Backlog
from aorp_ros.radio.sftp.delivery_log import DeliveryLog
from aorp_ros.radio.sftp.desk import DESKS
from aorp_ros.radio.sftp.destination import Destination, Knowledge
from aorp_ros.radio.sftp.digest import new_token
from aorp_ros.radio.sftp.ends import End, ends_of
from aorp_ros.radio.sftp.file import File
from aorp_ros.radio.sftp.host import Host
from aorp_ros.radio.sftp.inbox import Inbox, hidden_folder
from aorp_ros.radio.sftp.outbox import Outbox
from aorp_ros.radio.sftp.pairing import Pairing
from aorp_ros.radio.sftp.reader import Reader
from aorp_ros.radio.sftp.receipts import Receipts
from aorp_ros.radio.sftp.remote import (
    LINK_ERRORS,
    REFUSALS,
    FileChanged,
    RemoteFolder,
    if_possible,
    is_folder,
    stamp,
)
from aorp_ros.radio.sftp.session import Attributes
from aorp_ros.radio.sftp.store import Store
from aorp_ros.scenario.schema import Scenario

TRIAL_BYTES = 6000
TRIAL_TIME = 1_000_000_000


def check_hosts(scenario: Scenario) -> list[str]:
    """A line for each outbox and inbox, or a `RadioError` that lists all that is wrong.

    It moves only a hidden file of its own, and leaves nothing on the hosts.
    """
    lines, problems = asyncio.run(_try_all(scenario))
    if problems:
        raise RadioError("\n  ".join(["Files cannot be moved:", *dict.fromkeys(problems)]))
    return lines


async def _try_all(scenario: Scenario) -> tuple[list[str], list[str]]:
    ends = ends_of(scenario)
    hosts = dict.fromkeys(end.host for pair in ends.values() for end in pair)
    lines, problems = [], list(filter(None, await asyncio.gather(*map(_log_in, hosts))))
    for name, (source, destination) in ends.items():
        with _trial(scenario, name) as trial:
            for end, attempt in (destination, trial.deliver), (source, trial.collect):
                if end.host.sftp:
                    trial.notes.clear()
                    if problem := await _problem_of(end.host, attempt(end)):
                        problems.append(problem)
                    usable = f"{end.key}: {end.folder} on {end.host} can be used."
                    lines.append(" ".join([usable, *trial.notes]))
            if destination.host.sftp:
                await _problem_of(destination.host, trial.tidy(destination))
        lines[-2:] = reversed(lines[-2:])
    for host in hosts:
        host.drop()
    return lines, problems


async def _log_in(host: Host) -> str | None:
    async def log_in() -> None:
        await host.connect(await host.knock())

    return await _problem_of(host, log_in())


async def _problem_of(host: Host, step: Awaitable[None]) -> str | None:
    try:
        await step
    except RadioError as error:
        return str(error)
    except LINK_ERRORS as error:
        remedy = f"Bring it into reach, or correct radios.{host.radio}.address."
        return f"{host} does not answer ({error}). {remedy}"
    return None


class _Trial:
    """A pair of its own with the real one's settings, so that a running robot is not disturbed."""

    def __init__(self, scenario: Scenario, pair: str, store: Store) -> None:
        self.notes: list[str] = []
        (name,), settings = store.cargo, scenario.transfer
        log = DeliveryLog(store.folder, settings.log_bytes)
        self._pairing = Pairing(name, scenario.pairs[pair], settings, store, log, self.notes.append)
        self._backlog, self._cargo = Backlog(self._pairing), store.cargo[name]
        self._path, self._content = b".aorp-trial-" + name.encode(), os.urandom(TRIAL_BYTES)

    async def deliver(self, end: End) -> None:
        """Deliver a file, in two sessions if the host can resume."""
        assert end.host.sftp is not None
        inbox, cargo = Inbox(end.host.sftp, end), self._cargo
        with inbox.refusals(b"", "listed"):
            await inbox.sftp.stat(inbox.at())
        if await inbox.is_full():
            raise inbox.error(b"", "is on a disk that is full")
        knowledge = Knowledge(Receipts(self._pairing, self._backlog))
        await self._send(inbox, knowledge, lambda: False)
        able = knowledge.abilities
        assert able is not None
        cargo.add(file := File(self._path, TRIAL_BYTES, TRIAL_TIME, self._path))
        half = TRIAL_BYTES // 2 if able.appends else 0
        for piece in filter(None, [self._content[:half], self._content[half:]]):
            cargo.load(file, piece, in_transit=False)
            cargo.update(file, digest=file.read.digest if file.read.offset == file.size else "")
            await self._send(inbox, knowledge, lambda: bool(file.to_send))
        cargo.forget(file)
        lacks = {
            "It cannot resume a file, so each must be written in one contact.": able.appends,
            "It cannot set times, so files are dated by their arrival.": able.sets_times,
            "It cannot sync, so a power cut there may lose the latest files.": able.syncs,
            "It cannot replace a file in one step.": inbox.renames_atomically,
        }
        self.notes += [text for text, is_able in lacks.items() if not is_able]

    async def collect(self, end: End) -> None:
        """List the outbox, read a file, and remove one that is made for the purpose."""
        assert end.host.sftp is not None
        outbox, backlog, cargo = Outbox(end.host.sftp, end), self._backlog, self._cargo
        await backlog.timing.read_clock(outbox)
        await backlog.list_outbox(outbox)
        for problem in self._pairing.problems():
            raise RadioError(problem)
        for file in [file for file in cargo.files.values() if file.size][:1]:
            with contextlib.suppress(FileChanged), outbox.refusals(file.path, "read"):
                async with outbox.open(file.place):
                    pass
        if self._pairing.pair.keep:
            return
        if await outbox.is_full():
            self.notes.append("Its disk is full.")
            return
        if backlog.timing.source_time() is None:
            self.notes.append("It has no clock, so a file's age is learnt by watching it.")
        try:
            await self._take(outbox)
        except FileChanged:
            raise outbox.error(b"", "does not give back a file as it was written") from None
        finally:
            await if_possible(outbox.sftp.remove(outbox.at(self._path)))

    async def tidy(self, end: End) -> None:
        """Remove what `deliver` has made. A robot that misses the desk makes a new one."""
        assert end.host.sftp is not None
        inbox = Inbox(end.host.sftp, end)
        await if_possible(inbox.sftp.remove(inbox.at(self._path)))
        await _remove_tree(inbox, hidden_folder(self._pairing.name))
        with contextlib.suppress(*REFUSALS):
            for name in await inbox.names(DESKS):
                await inbox.sftp.rmdir(inbox.at(DESKS, name))
            await inbox.sftp.rmdir(inbox.at(DESKS))

    async def _send(self, inbox: Inbox, knowledge: Knowledge, go_on: Callable[[], bool]) -> None:
        await Destination(
            inbox, self._pairing, self._backlog, knowledge, is_wanted=go_on, is_coming=lambda: False
        ).run()
        for problem in self._pairing.problems():
            raise RadioError(problem)

    async def _take(self, outbox: Outbox) -> None:
        cargo, reader = self._cargo, Reader(outbox, self._pairing, self._backlog, lambda: True)
        with outbox.refusals(b"", "written, which removing delivered files needs"):
            await outbox.put(self._path, self._content)
            is_dated = await if_possible(
                outbox.sftp.utime(outbox.at(self._path), (TRIAL_TIME,) * 2)
            )
            found: Attributes = await outbox.sftp.lstat(outbox.at(self._path))
        cargo.add(file := File(self._path, *stamp(found), self._path))
        file.listed_atime = found.atime
        async for data in reader.pieces(file, file.size):
            cargo.load(file, data, in_transit=True)
        if is_dated and file.witness is None:
            self.notes.append("It keeps no access times, so each file is read twice.")
        cargo.set_delivered(file, file.digest)
        cargo.update(file, witness=None)
        while file.place:
            await (reader.read_again if file.reread else reader.remove)(file)
        if not outbox.renames_atomically:
            self.notes.append("It has no atomic rename, so do not reuse a file's name there.")


@contextlib.contextmanager
def _trial(scenario: Scenario, pair: str) -> Iterator[_Trial]:
    with tempfile.TemporaryDirectory() as folder:
        store = Store(Path(folder), TRIAL_BYTES, [new_token()])
        with contextlib.closing(store):
            yield _Trial(scenario, pair, store)


async def _remove_tree(folder: RemoteFolder, path: bytes) -> None:
    with contextlib.suppress(*REFUSALS):
        for name, attributes in [entry async for entry in folder.scan(path)]:
            if is_folder(attributes):
                await _remove_tree(folder, path + b"/" + name)
            else:
                await folder.sftp.remove(folder.at(path, name))
        await folder.sftp.rmdir(folder.at(path))
