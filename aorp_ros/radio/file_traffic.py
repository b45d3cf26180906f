"""Files that appear in outboxes at a steady rate, and how long they take to reach the inboxes."""

import random
import time
from pathlib import Path

from aorp_ros.errors import RadioError

FILE_BYTES = 50_000


class FileTraffic:
    """One pair's files, for an outbox and an inbox that are on this machine."""

    def __init__(self, outbox: Path, inbox: Path, rate_bps: float) -> None:
        self._outbox, self._inbox, self._rate_bps = outbox, inbox, rate_bps
        self._written_at: dict[str, float] = {}
        for folder in (outbox, inbox):
            folder.mkdir(parents=True)

    def write_until(self, seconds: float) -> None:
        """Write the files that are due this long after the start."""
        while 8 * FILE_BYTES * len(self._written_at) < self._rate_bps * seconds:
            name, draft = f"{len(self._written_at):06}.bin", self._outbox / ".draft"
            draft.write_bytes(self._content(name))
            draft.rename(self._outbox / name)
            self._written_at[name] = time.time()

    def count_under_way(self) -> int:
        """How many files have been written and have not arrived."""
        return len(self._written_at.keys() - {path.name for path in self._inbox.iterdir()})

    def waits_s(self) -> list[float]:
        """Each file's time from the outbox to the inbox. Raises unless all came whole and once."""
        arrived = {path.name: path for path in self._inbox.glob("[!.]*")}
        for name in arrived.keys() ^ self._written_at.keys():
            raise RadioError(f"{self._inbox / name} is missing, or should not be there.")
        for name, path in arrived.items():
            if path.read_bytes() != self._content(name):
                raise RadioError(f"{path} is not what was sent.")
        # Giving a file its name sets its ctime.
        return [arrived[name].stat().st_ctime - at for name, at in self._written_at.items()]

    def _content(self, name: str) -> bytes:
        return random.Random(str(self._outbox / name)).randbytes(FILE_BYTES)
