"""What the robot carries, and its records of it. It is only a copy: losing it loses no data."""

import contextlib
import fcntl
import sys
from collections.abc import Iterator
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from aorp_ros.errors import StorageError
from aorp_ros.radio.sftp import old_store
from aorp_ros.radio.sftp.cargo import Cargo, Memory
from aorp_ros.radio.sftp.digest import NOTHING, Hashed
from aorp_ros.radio.sftp.file import File
from aorp_ros.radio.sftp.hold import Hold
from aorp_ros.radio.sftp.inbox import Mark
from aorp_ros.radio.sftp.journal import Journal, Record

DEFAULTS = {field.name: field.default for field in fields(File) if field.init}
PATHS = {"path", "place", "arrival"}
# The journal is rewritten once it has twice its needed size, and this many bytes more.
SLACK_BYTES = 2**20


class Store:
    """The cargo of all pairs, within `capacity` bytes. Only one program can have it open.

    `problem` says why the records cannot be saved. Files go on moving meanwhile.
    """

    def __init__(self, folder: Path, capacity: int, pairs: list[str]) -> None:
        self.folder, self.capacity = folder, capacity
        self.problem: str | None = None
        self._journal, self._needed_bytes = Journal(folder / "records"), 0
        self._memories: dict[str, dict[str, Any]] = {}
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._lock = (folder / "lock").open("ab")
        except OSError as error:
            raise self._error(error) from error
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self.hold = Hold(folder / "cargo")
            self.cargo = {pair: Cargo(self.hold, self.commit) for pair in pairs}
            self._read()
        except (OSError, StorageError) as error:
            self._lock.close()
            raise self._error(error) if isinstance(error, OSError) else error from None

    @property
    def room(self) -> int:
        """The bytes that can still be loaded, by `capacity` alone."""
        return max(self.capacity - sum(cargo.totals.stored for cargo in self.cargo.values()), 0)

    def commit(self) -> None:
        """Make the changes so far outlive this process."""
        try:
            if records := list(self._changes()):
                self._journal.append(records)
                self._note_saved()
            if self._journal.size > 2 * self._needed_bytes + SLACK_BYTES:
                self._needed_bytes = self._journal.size  # a full disk is not tried at each commit
                self._rewrite()
        except OSError as error:
            self.problem = str(self._error(error))
        else:
            self.problem = None

    def close(self) -> None:
        """Save what can be saved, and let another program have the store."""
        self.commit()
        with contextlib.suppress(OSError):
            self._rewrite()
        self._lock.close()

    def _read(self) -> None:
        """The records of a pair that has left the scenario go, or they would take room for ever."""
        files: dict[str, dict[str, File]] = {pair: {} for pair in self.cargo}
        for key, value in self._journal.read():
            id, _, pair = key.partition(" ")
            if pair not in files:
                continue
            if not id:
                self.cargo[pair].memory = Memory(**value)
            elif value:
                files[pair][id] = _file(value)
            else:
                files[pair].pop(id, None)
        for pair, file in old_store.read(self.folder, self.hold, set(files)):
            files[pair].setdefault(file.id, file)
        for pair, cargo in self.cargo.items():
            # A lost line may have said that a file has gone, so the inbox's mark is news again.
            if self._journal.is_damaged and (mark := Mark.parse(cargo.memory.mark)):
                cargo.memory.mark, cargo.memory.listed_at = str(mark._replace(number=0)), 0
            for file in sorted(files[pair].values(), key=lambda file: file.mtime):
                cargo.add(file)
                if file.in_transit:
                    cargo.rewind(file)
        self.hold.keep_only({file.key for each in files.values() for file in each.values()})
        self._note_saved()
        if any(self.folder.glob(f"{old_store.NAME}*")):
            self._rewrite()
            for path in self.folder.glob(f"{old_store.NAME}*"):
                path.unlink()

    def _changes(self) -> Iterator[Record]:
        for pair, cargo in self.cargo.items():
            if (memory := asdict(cargo.memory)) != self._memories[pair]:
                yield f" {pair}", memory
            for id in cargo.unsaved:
                yield f"{id} {pair}", _record(cargo.files.get(id))

    def _everything(self) -> Iterator[Record]:
        for pair, cargo in self.cargo.items():
            yield f" {pair}", asdict(cargo.memory)
            for id, file in cargo.files.items():
                if record := _record(file):
                    yield f"{id} {pair}", record

    def _rewrite(self) -> None:
        self._journal.rewrite(self._everything())
        self._needed_bytes = self._journal.size

    def _note_saved(self) -> None:
        for pair, cargo in self.cargo.items():
            cargo.unsaved.clear()
            self._memories[pair] = asdict(cargo.memory)

    def _error(self, error: OSError) -> StorageError:
        is_locked = isinstance(error, BlockingIOError)
        cause = "it is locked" if is_locked else error.strerror
        remedy = "End the other transfer" if is_locked else "Free some space, or delete it"
        return StorageError(
            f"transfer.store: {self.folder} cannot be used ({cause}). "
            f"{remedy}, or choose another folder."
        )


def _record(file: File | None) -> dict[str, Any] | None:
    """The fields that are not at their default. A file that is only listed needs no record."""
    if file is None or not file.is_recorded:
        return None
    record: dict[str, Any] = {}
    for name, default in DEFAULTS.items():
        if (value := getattr(file, name)) == default:
            continue
        if name in PATHS:
            value = value.decode(errors="surrogateescape")
        elif isinstance(value, Hashed):
            value = value.offset, value.state.hex()
        record[name] = value
    return record


def _file(record: dict[str, Any]) -> File:
    for name, value in record.items():
        if name in PATHS:
            record[name] = value.encode(errors="surrogateescape")
        elif isinstance(value, list):
            record[name] = Hashed(value[0], bytes.fromhex(value[1])) if value[0] else NOTHING
    file = File(**record)
    file.token = sys.intern(file.token)  # to save memory, as with the path
    file.place = file.path if file.place == file.path else file.place
    return file
