"""The steps by which one file moves: load, deliver, relay, and removal from its source."""

import contextlib
from collections.abc import AsyncIterator, Callable
from functools import partial

from aorp_ros.errors import RadioError
from aorp_ros.radio.sftp.backlog import Backlog
from aorp_ros.radio.sftp.delivery_log import DeliveryLog
from aorp_ros.radio.sftp.file import File
from aorp_ros.radio.sftp.inbox import Inbox
from aorp_ros.radio.sftp.outbox import Outbox
from aorp_ros.radio.sftp.reader import Reader
from aorp_ros.radio.sftp.store import Store


class Steps:
    """Each moves at most `count` bytes, and stops early once `is_wanted` says no.

    The totals count since this object was made.
    """

    def __init__(
        self,
        pair: str,
        store: Store,
        deliveries: DeliveryLog,
        backlog: Backlog,
        is_wanted: Callable[[], bool],
    ) -> None:
        self.loaded_bytes = self.delivered_bytes = self.delivered_files = 0
        self._is_wanted = is_wanted
        self._pair, self._store, self._deliveries = pair, store, deliveries
        self._cargo, self._backlog = store.cargo[pair], backlog
        self._arrived: list[tuple[File, bytes]] = []

    async def load(self, outbox: Outbox, file: File, count: int) -> None:
        """From the source into the store."""
        async with outbox.open(file) as reader, self._read(reader, file, count) as chunks:
            async for data in chunks:
                if fitting := data[: self._store.room]:
                    self._cargo.load(file, fitting)
                    self.loaded_bytes += len(fitting)
                if len(fitting) < len(data):
                    break

    async def relay(self, outbox: Outbox, inbox: Inbox, file: File, count: int) -> None:
        """From the source straight to the destination."""
        async with outbox.open(file) as reader, self._read(reader, file, count) as chunks:
            if not file.delivered:
                await self._send(inbox, file, chunks)

    async def deliver(self, inbox: Inbox, file: File, count: int) -> None:
        """From the store to the destination."""
        await self._send(inbox, file, self._stored(file, file.sent + count))

    async def remove(self, outbox: Outbox, file: File, _count: int) -> None:
        """Take a delivered file from its source."""
        self._deliveries.flush(sync=True)  # after this, nothing could bring a lost row back
        if sample := await outbox.remove(file):
            self._cargo.restart(file, sample)
        else:
            self._cargo.forget(file)

    async def confirm(self, inbox: Inbox) -> None:
        """Count what has just arrived as delivered, once it would outlast a power cut there."""
        arrived, self._arrived = self._arrived, []
        if arrived:
            await inbox.sync()
        for file, path in arrived:
            self.record(file, path)
        self._deliveries.flush(sync=True)

    def record(self, file: File, path: bytes) -> None:
        """Log a delivery to `path`, and allow the removal of `file` from its source."""
        self._deliveries.add(self._pair, file, path)
        self._cargo.set_delivered(file)
        self.delivered_files += 1

    def _read(
        self, reader: Reader, file: File, count: int
    ) -> contextlib.AbstractAsyncContextManager[AsyncIterator[bytes]]:
        if reader.sample != file.sample:
            self._cargo.restart(file, reader.sample)
            if self._backlog.catch_up(file):
                self.record(file, file.path)
        end = min(file.loaded + count, file.size)
        return contextlib.aclosing(reader.chunks(file.loaded, end, self._is_wanted))

    async def _stored(self, file: File, end: int) -> AsyncIterator[bytes]:
        offset = file.sent
        while offset < end and offset < file.loaded and self._is_wanted():
            if (data := self._cargo.chunk(file, offset)) is None:
                raise RadioError(f"{self._store.path} has damaged a file. It is loaded again.")
            offset += len(data)
            yield data

    async def _send(self, inbox: Inbox, file: File, chunks: AsyncIterator[bytes]) -> None:
        """What the destination refuses is unloaded, so that it holds up nothing else."""
        try:
            if await inbox.write(file, chunks, partial(self._written, file)):
                self._arrived.append((file, await inbox.publish(file)))
        except RadioError:
            self._cargo.restart(file)
            raise

    def _written(self, file: File, count: int) -> None:
        self.loaded_bytes += max(file.sent + count - file.loaded, 0)
        self.delivered_bytes += count
        self._cargo.set_sent(file, file.sent + count)
