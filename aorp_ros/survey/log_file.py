"""One locked file of reading log rows, which is appended to and read back by blocks."""

import contextlib
import fcntl
import logging
import os
import time
from pathlib import Path

from aorp_ros.errors import StorageError
from aorp_ros.survey.log_format import COLUMNS, FORMAT, TITLE, Title, from_line

logger = logging.getLogger(__name__)

BLOCK = 1000


class LogFile:
    """It holds `count` records in `size` bytes. A fault of the disk raises `OSError`."""

    def __init__(self, path: Path) -> None:
        self.count = self.size = 0
        self._path = path
        self._offsets: list[int] = []
        self._unsynced = False
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        if not self._lock():
            self.close()
            raise StorageError(
                f"{path}: another ingestion node is writing it. "
                "End that one, or give this one its own state_folder."
            )

    def recover(self) -> None:
        """Index the rows that are there, and cut off a torn one at the end."""
        damaged = 0
        with os.fdopen(self._file, "rb", closefd=False) as stream:
            for number, line in enumerate(stream):
                if not line.endswith(b"\n"):
                    logger.warning("%s: its last record was torn, and is dropped.", self._path)
                    os.ftruncate(self._file, self.size)
                elif from_line(line):
                    self._count(line)
                else:
                    self.size += len(line)
                    damaged += number >= 2 and bool(line.strip(b", \r\n"))
        if damaged:
            logger.warning("%s: %d damaged rows are left out.", self._path, damaged)

    def begin(self, title: Title) -> None:
        """Write the title, unless the file has one."""
        if not self.size:
            self._put(title.lines())
            self.size = len(title.lines())

    def append(self, lines: list[bytes]) -> None:
        """Write all of these rows, or none."""
        self._put(b"".join(lines))
        for line in lines:
            self._count(line)

    def block(self, number: int) -> list[bytes]:
        """The rows of up to `BLOCK` records, from record `number * BLOCK` on."""
        start, end = [*self._offsets[number : number + 2], self.size][:2]
        pieces = os.pread(self._file, end - start, start).split(b"\n")[:-1]
        lines = [piece + b"\n" for piece in pieces]
        is_clean = len(lines) == min(BLOCK, self.count - number * BLOCK)
        return lines if is_clean else list(filter(from_line, lines))

    def blocks_before(self, offset: int) -> int:
        """How many blocks end at or before this byte."""
        return sum(start <= offset for start in self._offsets[1:])

    def sync(self) -> None:
        """Make what was written outlast a power cut."""
        if self._unsynced:
            os.fsync(self._file)
            self._unsynced = False

    def close(self) -> None:
        """Release the file."""
        os.close(self._file)

    def _lock(self) -> bool:
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        # Its writer may have just put a thinned file in its place.
        return os.path.samestat(os.fstat(self._file), self._path.stat())

    def _put(self, data: bytes) -> None:
        done, self._unsynced = 0, True
        try:
            while done < len(data):
                done += os.pwrite(self._file, data[done:], self.size + done)
        except OSError:
            with contextlib.suppress(OSError):
                os.ftruncate(self._file, self.size)
            raise

    def _count(self, line: bytes) -> None:
        if self.count % BLOCK == 0:
            self._offsets.append(self.size)
        self.count += 1
        self.size += len(line)


def stored_title(path: Path, site: str) -> Title | None:
    """The title of this site's log, if there is one. Any other file is renamed out of the way."""
    if not path.is_file() or not path.stat().st_size:
        return None
    with path.open("rb") as stream:
        title, columns = TITLE.search(stream.readline(200)), stream.readline(200)
    if title and int(title[1]) > FORMAT:
        raise StorageError(
            f"{path}: its format is {int(title[1])} and this release reads up to {FORMAT}. "
            "Upgrade aorp_ros, or choose another state_folder."
        )
    if title and title[2] == site.encode() and columns.rstrip(b"\r\n") == COLUMNS.encode():
        return Title(site, title[3].decode(), int(title[4] or 0), int(title[1]))
    kept = path.rename(path.with_name(f"{path.name}.{time.time_ns()}.unused"))
    logger.warning(
        "%s: not a log of this site, or saved in another layout. It is kept as %s.", path, kept.name
    )
    return None
