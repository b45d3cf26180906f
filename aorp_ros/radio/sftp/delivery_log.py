"""A CSV file with a row for each delivered file, within a bound on disk."""

import contextlib
import csv
import io
import logging
import os
import shutil
import time
from collections import deque
from pathlib import Path

from aorp_ros.errors import StorageError
from aorp_ros.radio.sftp.file import File
from aorp_ros.radio.sftp.names import readable

log = logging.getLogger(__name__)

FORMAT = 2
NAME, OLDER_NAME = "deliveries.csv", "deliveries.old.csv"
FIRST_HEADING = b"format,number,time,pair,path,bytes,wait_s,key\n"
HEADING = FIRST_HEADING.rstrip() + b",renamed_from\n"
COLUMNS = {"1": FIRST_HEADING.count(b",") + 1, "2": HEADING.count(b",") + 1}
TAIL_BYTES = 1_000_000
MOST_UNWRITTEN = 100_000


class DeliveryLog:
    """Two files of at most `most_bytes` together. Rows are numbered, so a gap shows.

    Rows that the disk refuses wait in memory, and `problem` says so meanwhile.
    """

    def __init__(self, folder: Path, most_bytes: int) -> None:
        self.path, self._older = folder / NAME, folder / OLDER_NAME
        self.problem: str | None = None
        self._file_bytes = most_bytes // 2
        self._unwritten: deque[bytes] = deque()
        self._unsynced = self._is_upgraded = False
        self._lost = 0
        try:
            rows = _last_rows(self._older) + _last_rows(self.path)
        except OSError as error:
            raise self._error(error) from error
        self._number = int(rows[-1][1]) if rows else 0
        # A crash can come between a row and the store's record of it.
        self._logged = {(row[3], row[7]) for row in rows}

    def add(self, pair: str, file: File, path: bytes) -> None:
        """Record that `file` has just arrived at `path` in the inbox."""
        now, name, key = time.time(), _as_text(pair), file.id + file.sample
        if (name, key) in self._logged:
            self._logged.remove((name, key))
            return
        self._number += 1
        when, wait_s = f"{now:.3f}", f"{max(now - file.written_at, 0):.1f}"
        # With "./" before it, no name is a formula or a number to a spreadsheet.
        arrival, origin = (f"./{readable(each)}" for each in (path, file.path))
        renamed_from = origin if path != file.path else ""
        row = FORMAT, self._number, when, name, arrival, file.size, wait_s, key, renamed_from
        line = io.StringIO()
        csv.writer(line, lineterminator="\n").writerow(row)
        if len(self._unwritten) < MOST_UNWRITTEN:
            self._unwritten.append(line.getvalue().encode())
        else:
            self._lost += 1
        self.flush()

    def flush(self, *, sync: bool = False) -> None:
        """Write the rows that wait. With `sync`, all rows so far outlast a power cut."""
        try:
            while self._unwritten:
                self._append(self._unwritten[0])
                self._unwritten.popleft()
            if sync and self._unsynced:
                self._sync()
        except OSError as error:
            self.problem = str(self._error(error))
        else:
            self.problem = None
            self._report_losses()

    def close(self) -> None:
        """Write what can be written, and say what could not."""
        self.flush(sync=True)
        self._lost += len(self._unwritten)
        self._unwritten.clear()
        self._report_losses()

    def _append(self, line: bytes) -> None:
        if not self._is_upgraded:
            self._upgrade_heading()
        # One byte more may be needed, to end a torn row.
        if self.path.exists() and self.path.stat().st_size + len(line) >= self._file_bytes:
            self._rotate()
        self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with self.path.open("a+b", buffering=0) as stream:
            if not (size := stream.tell()):
                line = HEADING + line
            elif os.pread(stream.fileno(), 1, size - 1) != b"\n":
                line = b"\n" + line
            try:
                while line:
                    line = line[stream.write(line) :]
            except OSError:
                stream.truncate(size)
                raise
        self._unsynced = True

    def _upgrade_heading(self) -> None:
        """Rows of format 1 stay as they are, without the last column."""
        draft = self.path.with_suffix(".new")
        with contextlib.suppress(FileNotFoundError), self.path.open("rb") as old:
            if old.readline(len(HEADING)) == FIRST_HEADING:
                try:
                    with draft.open("wb") as new:
                        new.write(HEADING)
                        shutil.copyfileobj(old, new)
                        new.flush()
                        os.fsync(new.fileno())
                    draft.replace(self.path)
                finally:
                    draft.unlink(missing_ok=True)
        self._is_upgraded = True

    def _rotate(self) -> None:
        dropped = _last_number(self._older) if self._older.exists() else None
        self._sync()
        self.path.replace(self._older)
        if dropped:
            log.warning(
                "The delivery log has reached transfer.log_bytes, so its rows up to number %s "
                "were dropped.",
                dropped,
            )
        log.warning(
            "The delivery log's rows up to number %s are now in %s. Move that away to keep them, "
            "before the next %.1f MB of rows take its place.",
            *(_last_number(self._older), self._older, self._file_bytes / 1e6),
        )

    def _sync(self) -> None:
        with contextlib.suppress(FileNotFoundError), self.path.open("rb") as stream:
            os.fsync(stream.fileno())
        self._unsynced = False

    def _report_losses(self) -> None:
        if self._lost:
            lost, self._lost = f"{self._lost:,}", 0
            log.warning("%s lacks %s deliveries, as it could not be written.", self.path, lost)

    def _error(self, error: OSError) -> StorageError:
        return StorageError(
            f"{self.path}: deliveries cannot be logged ({error.strerror}). "
            "Free some space, or check transfer.store."
        )


def _last_rows(path: Path) -> list[list[str]]:
    """The whole rows near the end of a log."""
    if not path.exists():
        return []
    with path.open("rb") as stream:
        stream.seek(max(path.stat().st_size - TAIL_BYTES, 0))
        lines = stream.read().decode(errors="replace").replace("\0", "").splitlines()[1:]
    rows = (next(csv.reader([line[: csv.field_size_limit()]]), []) for line in lines)
    return [row for row in rows if row and len(row) == COLUMNS.get(row[0]) and row[1].isdecimal()]


def _last_number(path: Path) -> str:
    return rows[-1][1] if (rows := _last_rows(path)) else "?"


def _as_text(pair: str) -> str:
    name = readable(pair.encode())
    return name if name[:1].isalpha() else f"'{name}"
