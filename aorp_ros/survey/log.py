"""The robot's readings in a CSV file of bounded size, which also serves as a survey."""

import contextlib
import logging
import time
import uuid
from collections.abc import Sequence
from itertools import chain, islice
from pathlib import Path

from aorp_ros.errors import StorageError
from aorp_ros.survey.log_draft import LONGEST, THINNED_FROM, Draft, draft_path
from aorp_ros.survey.log_file import BLOCK, LogFile, stored_title
from aorp_ros.survey.log_format import FORMAT, TITLE, Record, Title, from_line, to_line

__all__ = ["FORMAT", "TITLE", "ReadingLog", "Record"]

logger = logging.getLogger(__name__)

USUAL_BYTES = 30_000_000
MOST_UNWRITTEN = 200_000
# Each flush thins this much, so that the node goes on listening.
BLOCKS_A_FLUSH = 20
RETRY_S = 10.0


class ReadingLog:
    """Records are numbered from 0, and anew under another `id` each time that the log is thinned.

    It takes at most `most_bytes` on disk. Records that do not fit stay in memory until they do.
    """

    def __init__(self, path: Path, site: str, most_bytes: int = USUAL_BYTES) -> None:
        self.path, self._bound = path, most_bytes
        self._file: LogFile | None = None
        self._unwritten: list[Record] = []
        self._draft: Draft | None = None
        self._failure: tuple[float, StorageError] | None = None
        """When to try thinning again, and why it failed."""
        try:
            title = stored_title(path, site)
            if title:
                self._open().recover()
        except OSError as error:
            raise StorageError(
                f"{path}: cannot be opened ({error.strerror}). Check its owner."
            ) from error
        self._title = title or Title(site, uuid.uuid4().hex[:16])
        self._excess = 0
        """The bytes by which a log that was written under another bound, or none, is too long."""
        if self._file and self._file.size > LONGEST * most_bytes:
            self._excess = self._file.size - int(THINNED_FROM * most_bytes)
        with contextlib.suppress(OSError):  # tried again, and reported, by every flush
            self._open().begin(self._title)

    def __len__(self) -> int:
        return (self._file.count if self._file else 0) + len(self._unwritten)

    @property
    def id(self) -> str:
        """The log's name, and after a hyphen how many records it has lost to thinning, if any."""
        return self._title.id

    @property
    def thinned(self) -> int:
        """How many records have been removed since the log was begun."""
        return self._title.thinned

    @property
    def has_room(self) -> bool:
        """False once the disk has refused as many records as memory should hold."""
        return len(self._unwritten) < MOST_UNWRITTEN

    def append(self, records: Sequence[Record]) -> None:
        """Add records in memory. `flush` writes them."""
        self._unwritten.extend(records)

    def flush(self, *, sync: bool = False) -> None:
        """Write what was appended, so that it outlives this process; with `sync`, a power cut."""
        self._write(sync)
        if self._open().size > THINNED_FROM * self._bound:
            self._thin(BLOCKS_A_FLUSH)

    def read(self, first: int, most: int) -> list[Record]:
        """Up to `most` records, from number `first` on."""
        written = len(self) - len(self._unwritten)
        if self._file is None or first >= written:
            return self._unwritten[first - written :][:most]
        blocks = map(self._file.block, range(first // BLOCK, -(-written // BLOCK)))
        stored = filter(None, map(from_line, chain.from_iterable(blocks)))
        return list(islice(chain(stored, self._unwritten), first % BLOCK, first % BLOCK + most))

    def close(self) -> None:
        """Write what is left and release the file. Raises `StorageError` if records are lost."""
        self._failure = None
        try:
            self._write(sync=True)
        finally:
            if self._draft:
                self._draft.discard()
            if self._file:
                self._file.close()

    def _open(self) -> LogFile:
        if self._file is None:
            self._file = LogFile(self.path)
            with contextlib.suppress(OSError):
                draft_path(self.path).unlink()  # left by a crash
        return self._file

    def _write(self, sync: bool) -> None:
        try:
            self._open().begin(self._title)
            while self._unwritten:
                lines = [to_line(record) for record in self._unwritten[:BLOCK]]
                size = self._open().size + sum(map(len, lines))
                if size > LONGEST * self._bound + self._excess:
                    self._open().sync()
                    self._thin(None)
                self._open().append(lines)
                del self._unwritten[:BLOCK]
            if sync:
                self._open().sync()
        except OSError as error:
            raise StorageError(
                f"{self.path}: cannot be written ({error.strerror}). New readings are kept in "
                "memory until it can. Free some space, or check the folder's owner."
            ) from error

    def _thin(self, blocks: int | None) -> None:
        """Work through that many blocks, or to the end."""
        if self._failure and time.monotonic() < self._failure[0]:
            raise self._failure[1].with_traceback(None)
        try:
            draft = self._draft or Draft(self.path, self._open(), self._title, self._bound)
            self._draft = draft
            if any(islice(iter(draft.advance, None), blocks)):
                self._adopt(draft)
        except OSError as error:
            if self._draft:
                self._draft.discard()
            failure = StorageError(
                f"{self.path}: cannot be thinned ({error.strerror}), which needs "
                f"{(1 - LONGEST) * self._bound / 1e6:.1f} MB free. Once it is full, new readings "
                "are kept in memory. Free some space, or check the folder's owner."
            )
            self._draft, self._failure = None, (time.monotonic() + RETRY_S, failure)
            raise failure from error

    def _adopt(self, draft: Draft) -> None:
        # Nobody has agreed to the thinning of what was written under another bound, or none.
        is_kept = self._excess > 0 or self._title.format < FORMAT
        kept = self.path.with_name(f"{self.path.stem}.{time.time_ns()}.whole{self.path.suffix}")
        draft.replace(kept if is_kept else None)
        old, choice = self._open(), draft.choice
        self._file, self._title = draft.file, draft.title
        self._draft, self._failure, self._excess = None, None, 0
        old.close()
        logger.warning(
            "%s was thinned from %s to %s readings, to stay within reading_log_bytes. A radio lost "
            "readings only in squares of %g m where it keeps at least %d.%s",
            *(self.path, f"{old.count:,}", f"{draft.file.count:,}", choice.square_m, choice.least),
            f" The whole log is kept as {kept.name}, until you delete that." if is_kept else "",
        )
