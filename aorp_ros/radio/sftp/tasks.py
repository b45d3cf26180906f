"""The files that are being worked on at one end of a pair."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial

from aorp_ros.radio.sftp.cargo import Cargo
from aorp_ros.radio.sftp.file import File
from aorp_ros.radio.sftp.remote import abandon

# A host can keep only so many files open.
FILES_AT_ONCE = 200
# Changes are gathered for so long, since each look at the queues costs as much as a file does.
GATHERING_S = 0.005
IDLE_S = 0.25


class Tasks:
    """One task a file. A task ends when its file's progress is taken back, or with the `with`."""

    def __init__(self, cargo: Cargo) -> None:
        self.running: dict[str, asyncio.Task[None]] = {}
        self._cargo = cargo
        self._failure: BaseException | None = None

    def __enter__(self) -> "Tasks":
        self._cargo.on_reset.append(self._cancel)
        return self

    def __exit__(self, *_: object) -> None:
        self._cargo.on_reset.remove(self._cancel)
        abandon(self.running.values())

    @property
    def is_full(self) -> bool:
        """Whether no more may be started."""
        return len(self.running) >= FILES_AT_ONCE

    def start(self, id: str, work: Callable[[], Awaitable[None]]) -> None:
        """Run `work`. What it raises comes out of `pause`."""

        async def run() -> None:
            await work()

        task = self.running[id] = asyncio.create_task(run())
        task.add_done_callback(partial(self._ended, id))

    async def pause(self) -> None:
        """Return when there may be something new to start."""
        await self._cargo.changed(IDLE_S)
        await asyncio.sleep(GATHERING_S)
        if self._failure:
            raise self._failure

    def _cancel(self, file: File) -> None:
        task = self.running.get(file.id)
        if task and task is not asyncio.current_task():
            task.cancel()

    def _ended(self, id: str, task: asyncio.Task[None]) -> None:
        del self.running[id]
        if not task.cancelled():
            self._failure = task.exception() or self._failure
        self._cargo.wake()
