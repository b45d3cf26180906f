"""The bytes on board, in plain files, so that damage stays local and room comes back at once."""

import contextlib
import os
import shutil
from collections.abc import Container
from pathlib import Path

SEGMENT_BYTES = 2**18
# What the cargo leaves free on the robot's disk, for the records and the delivery log.
SPARE_BYTES = 2**20


class Hold:
    """The segments `KEY.NUMBER` of each file, in `folder`. Offsets count within the file."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._folder = folder

    def free_bytes(self) -> int:
        """What the disk can still take."""
        try:
            return max(shutil.disk_usage(self._folder).free - SPARE_BYTES, 0)
        except OSError:
            return 0

    def write(self, key: str, offset: int, data: bytes) -> None:
        """Raises `OSError`."""
        while data:
            segment = os.open(self._path(key, offset), os.O_WRONLY | os.O_CREAT, 0o600)
            try:
                start = offset % SEGMENT_BYTES
                count = os.pwrite(segment, data[: SEGMENT_BYTES - start], start)
            finally:
                os.close(segment)
            offset, data = offset + count, data[count:]

    def read(self, key: str, offset: int, count: int) -> bytes:
        """Up to `count` bytes, or none if they have been lost."""
        try:
            with open(self._path(key, offset), "rb", buffering=0) as segment:  # noqa: PTH123
                return os.pread(segment.fileno(), count, offset % SEGMENT_BYTES)
        except OSError:
            return b""

    def drop(self, key: str, start: int, end: int) -> None:
        """Remove the segments that have bytes from `start` to `end`."""
        for offset in range(start - start % SEGMENT_BYTES, end, SEGMENT_BYTES):
            with contextlib.suppress(OSError):
                os.unlink(self._path(key, offset))  # noqa: PTH108

    def rename(self, key: str, new_key: str, size: int) -> None:
        """A segment that cannot be renamed counts as damage when it is read."""
        for offset in range(0, size, SEGMENT_BYTES):
            with contextlib.suppress(OSError):
                Path(self._path(key, offset)).replace(self._path(new_key, offset))

    def keep_only(self, keys: Container[str]) -> None:
        """Remove what a crash or damage has left without a record."""
        with os.scandir(self._folder) as entries:
            for entry in entries:
                if entry.name.partition(".")[0] not in keys:
                    with contextlib.suppress(OSError):
                        Path(entry).unlink()

    def _path(self, key: str, offset: int) -> str:
        return f"{self._folder}/{key}.{offset // SEGMENT_BYTES}"  # a Path costs as much as a read
