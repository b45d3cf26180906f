"""Progress on standard error: one rewritten line on a terminal, an occasional line in a log."""

import sys
import time

QUIET_START_S = 1.0
TERMINAL_PERIOD_S = 0.1
LOG_PERIOD_S = 5.0
CLEAR_LINE = "\r\x1b[K"


class ProgressLines:
    def __init__(self) -> None:
        self._terminal = sys.stderr.isatty()
        self._due = time.monotonic() + QUIET_START_S
        self._line_open = False

    def __enter__(self) -> "ProgressLines":
        return self

    def __exit__(self, *_: object) -> None:
        self._clear()

    def show(self, task: str, share_done: float) -> None:
        if share_done >= 1:
            self._clear()
        elif time.monotonic() >= self._due:
            self._clear()
            self._line_open = self._terminal
            end = "" if self._terminal else "\n"
            print(f"{task}: {share_done:.0%}", end=end, file=sys.stderr, flush=True)
            self._due = time.monotonic() + (TERMINAL_PERIOD_S if self._terminal else LOG_PERIOD_S)

    def _clear(self) -> None:
        if self._line_open:
            print(CLEAR_LINE, end="", file=sys.stderr, flush=True)
            self._line_open = False
