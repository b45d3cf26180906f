"""The cargo in a store of format 1, which was one SQLite file."""

import contextlib
import logging
import re
import sqlite3
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from aorp_ros.errors import StorageError
from aorp_ros.radio.sftp.digest import BLOCK_BYTES, ID_LENGTH, LINK_BYTES, NOTHING, Hashed
from aorp_ros.radio.sftp.file import File
from aorp_ros.radio.sftp.hold import Hold

log = logging.getLogger(__name__)

NAME = "store.sqlite"
FILES = "SELECT pair, id, path, size, mtime, written_at, sample, sent FROM files"
CHUNKS = "SELECT end_at, crc, data FROM chunks WHERE pair = ? AND key = ? ORDER BY end_at"


def read(folder: Path, hold: Hold, pairs: set[str]) -> Iterator[tuple[str, File]]:
    """The files of these `pairs` that have sound bytes on board, which are copied to `hold`.

    The old flag for a delivery has no checksum, so the receipt in the inbox must show it again.
    Raises `OSError` if the copy does not fit, and `StorageError` if the file is in use.
    """
    if not (path := folder / NAME).exists():
        return
    try:
        with contextlib.closing(sqlite3.connect(path, timeout=1)) as database:
            for pair, *row in database.execute(FILES):
                with contextlib.suppress(sqlite3.DatabaseError, TypeError, ValueError):
                    if pair in pairs and (file := _carry_on(database, hold, pair, row)):
                        yield pair, file
    except sqlite3.DatabaseError as error:
        if "locked" in str(error):
            raise StorageError(f"{path} is in use. End the other transfer.") from error
        log.warning("%s is damaged, so its files will be loaded again.", path)


def _carry_on(database: sqlite3.Connection, hold: Hold, pair: str, row: list[Any]) -> File | None:
    id, path, size, mtime, written_at, sample, sent = row
    # With the sample as its token, it has the name that its partial copy already has.
    file = File(path, size, mtime, path, float(written_at), token=sample, sample=sample)
    if file.id != id or not re.fullmatch(f"[0-9a-f]{{{ID_LENGTH}}}", sample):
        return None
    if sent:
        unknown = Hashed(sent, bytes(LINK_BYTES + sent % BLOCK_BYTES))
        file.read = file.sent = file.sound = unknown
        file.kept, file.is_inherited, file.read_back = sent, True, NOTHING
    for end, crc, data in database.execute(CHUNKS, (pair, id + sample)):
        if not end - len(data) <= file.read.offset < end <= size or zlib.crc32(data) != crc:
            break
        data = data[file.read.offset - end :]
        hold.write(file.key, file.read.offset, data)
        file.read = file.read.plus(data, size)
    if file.read.offset == size and (sent < size or not size):
        file.digest = file.read.digest
    return file if file.digest or (file.read.offset and not sent) else None
