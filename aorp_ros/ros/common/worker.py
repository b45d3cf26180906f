"""Long work off the executor's thread."""

import threading
import traceback
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from aorp_ros.errors import AorpError
from aorp_ros.ros.common.node import ScenarioNode

Result = TypeVar("Result")


class Worker:
    """Runs one job at a time. A failure is a problem of the node until a later job succeeds."""

    def __init__(self, node: ScenarioNode, failure: str) -> None:
        self.busy = False
        self._node = node
        self._failure = failure
        self._closed = False

    def start(
        self,
        work: Callable[[], Result],
        done: Callable[[Result], None],
        failed: Callable[[], None] = lambda: None,
    ) -> None:
        """Run `work` in a new thread.

        Then `done` gets its result, or `failed` is called, on the executor's thread.
        """
        self._start(work, partial(self._succeed, done), failed)

    def start_aside(self, work: Callable[[], object]) -> None:
        """Run a chore, whose success does not end the problem that an earlier job has left."""
        self._start(work, lambda _: None, lambda: None)

    def close(self) -> None:
        """Let a running job end unheard: neither `done` nor `failed` is called any more."""
        self._closed = True

    def _start(
        self, work: Callable[[], Result], done: Callable[[Result], None], failed: Callable[[], None]
    ) -> None:
        assert not self.busy
        self.busy = True

        def run() -> None:
            try:
                outcome, trouble = partial(done, work()), None
            except Exception as error:
                outcome = partial(failed)
                trouble = str(error) if isinstance(error, AorpError) else traceback.format_exc()
            if not self._closed:
                self._node.post(partial(self._finish, outcome, trouble))

        threading.Thread(target=run, daemon=True).start()

    def _succeed(self, done: Callable[[Result], None], result: Result) -> None:
        self._node.diagnostics.clear(self._failure)
        done(result)

    def _finish(self, outcome: Callable[[], None], trouble: str | None) -> None:
        self.busy = False
        if self._closed:
            return
        if trouble is not None:
            self._node.diagnostics.fail(self._failure, f"{self._failure}: {trouble}")
        outcome()
