"""A thinned copy of the reading log, made a little at a time while the log is still written."""

import contextlib
import errno
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from aorp_ros.survey.log_file import BLOCK, LogFile
from aorp_ros.survey.log_format import Title
from aorp_ros.survey.thinning import Sieve

# Shares of the bound. The log is thinned from the first on, and never grows past the second.
THINNED_FROM, LONGEST = 0.6, 0.66
# A draft has the older readings thinned to the first share, the newest as they are, and those that
# came meanwhile. So it fits in what the log leaves of the bound.
OLDER, NEWEST = 0.2, 0.05


def draft_path(path: Path) -> Path:
    """Where the draft of the log at `path` is made."""
    path = path.resolve()
    return path.with_name(f".{path.name}.thinning")


class Draft:
    """Until `replace`, the log is untouched, so a crash or an `OSError` costs only the draft."""

    def __init__(self, path: Path, log: LogFile, title: Title, bound: int) -> None:
        """`bound` is in bytes. `title` and `choice` are set once `advance` has returned True."""
        self._path, self._log, self.title, self._bound = path, log, title, bound
        if shutil.disk_usage(path.resolve().parent).free < (1 - LONGEST) * bound:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        draft_path(path).unlink(missing_ok=True)
        self.file = LogFile(draft_path(path))
        self._steps = self._make()

    def advance(self) -> bool:
        """Work through one block. True once the draft has caught up with the log."""
        return next(self._steps, True)

    def replace(self, keep_as: Path | None) -> None:
        """Put the draft in the log's place. The log stays whole under the name `keep_as`."""
        path, draft = self._path.resolve(), draft_path(self._path)
        self.file.sync()
        with contextlib.suppress(OSError):  # not every file system has modes
            shutil.copymode(path, draft)
        try:
            if keep_as:
                self._log.sync()
                _keep(path, keep_as)
            draft.replace(path)
        except OSError:
            if keep_as:
                keep_as.unlink(missing_ok=True)
            raise
        with contextlib.suppress(OSError):  # either file is a good log after a power cut
            _sync(path.parent)

    def discard(self) -> None:
        """Free the draft's room."""
        self.file.close()
        with contextlib.suppress(OSError):
            draft_path(self._path).unlink()

    def _make(self) -> Iterator[bool]:
        log = self._log
        blocks = log.blocks_before(log.size - int(NEWEST * self._bound)) + 1
        older = min(blocks * BLOCK, log.count)
        sieve = Sieve(int(OLDER * self._bound), seed=self.title.thinned)
        for first in range(0, older, BLOCK):
            sieve.add(log.block(first // BLOCK)[: older - first])
            yield False
        self.choice = sieve.choice()
        kept = self.choice.numbers
        self.title = Title(self.title.site, self.title.name, self.title.thinned + older - len(kept))
        self.file.begin(self.title)
        for first in range(0, older, BLOCK):
            start, end = np.searchsorted(kept, [first, first + BLOCK])
            lines = log.block(first // BLOCK)
            self.file.append([lines[number - first] for number in kept[start:end].tolist()])
            yield False
        for first in range(older - older % BLOCK, log.count, BLOCK):
            self.file.append(log.block(first // BLOCK)[max(older - first, 0) :])


def _keep(path: Path, kept: Path) -> None:
    try:
        os.link(path, kept)
    except OSError:  # as on FAT
        _sync(shutil.copyfile(path, kept))
    _sync(kept.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
