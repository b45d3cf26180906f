"""Records on the robot's disk, of which damage can spoil only those that it touches.

Each line is a CRC-32 and a JSON list of a key and a value. The last sound line of a key counts,
and a value of null deletes it.
"""

import contextlib
import json
import logging
import os
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from aorp_ros.errors import StorageError

log = logging.getLogger(__name__)

FORMAT = 2
Record = tuple[str, Any]


class Journal:
    """Its methods raise `OSError`. `size` is that of the file in bytes."""

    def __init__(self, path: Path) -> None:
        self.path, self.size, self.is_damaged = path, 0, False

    def read(self) -> Iterator[Record]:
        """Every sound line in order. Raises `StorageError` if a later release wrote them."""
        with contextlib.suppress(FileNotFoundError), self.path.open("rb") as stream:
            for line in stream:
                self.size += len(line)
                checksum, _, text = line.rstrip(b"\n").partition(b" ")
                if checksum != b"%08x" % zlib.crc32(text):
                    self.is_damaged |= line != b"\n"
                    continue
                key, value = json.loads(text)
                if key != "format":
                    yield key, value
                elif value > FORMAT:
                    raise StorageError(
                        f"{self.path} has format {value}. Upgrade aorp_ros to read it."
                    )
        if self.is_damaged:
            log.warning("%s is damaged in places. The files there are loaded again.", self.path)

    def append(self, records: Iterable[Record]) -> None:
        """Add lines, after an empty one that ends whatever a crash has left unfinished."""
        with self.path.open("ab") as stream:
            stream.write(b"\n" if stream.tell() else _line(("format", FORMAT)))
            stream.writelines(map(_line, records))
            self.size = stream.tell()

    def rewrite(self, records: Iterable[Record]) -> None:
        """Replace all lines at once."""
        draft = Journal(self.path.with_suffix(".new"))
        try:
            draft.path.unlink(missing_ok=True)
            draft.append(records)
            with draft.path.open("rb") as stream:
                os.fsync(stream.fileno())
            draft.path.replace(self.path)
            self.size = draft.size
        finally:
            draft.path.unlink(missing_ok=True)


def _line(record: Record) -> bytes:
    text = json.dumps(record, separators=(",", ":")).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)
