"""The transfer of all pairs, in a thread of its own."""

import asyncio
import threading
from collections.abc import Iterable
from functools import partial

from aorp_ros.errors import StorageError
from aorp_ros.radio.progress import Progress
from aorp_ros.radio.sftp.delivery_log import DeliveryLog
from aorp_ros.radio.sftp.ends import ends_of
from aorp_ros.radio.sftp.pair import ANY, PairTransfer
from aorp_ros.radio.sftp.pairing import Pairing
from aorp_ros.radio.sftp.remote import abandon
from aorp_ros.radio.sftp.store import Store
from aorp_ros.scenario.schema import Scenario

COMMIT_PERIOD_S = 0.1


class SftpTransfer:
    """It does nothing until it is told whom to serve. `close` ends it."""

    def __init__(self, scenario: Scenario) -> None:
        ends, settings = ends_of(scenario), scenario.transfer
        folder = scenario.resolve(settings.store)
        self._store = Store(folder, int(scenario.robot.storage_bits // 8), list(scenario.pairs))
        try:
            self.log = DeliveryLog(folder, settings.log_bytes)
        except StorageError:
            self._store.close()
            raise
        self._pairs = {
            name: PairTransfer(
                Pairing(name, scenario.pairs[name], settings, self._store, self.log),
                ends[name],
                partial(self._room_for, name),
            )
            for name in ends
        }
        self._is_closing = False
        self._thread = threading.Thread(target=lambda: asyncio.run(self._run()), daemon=True)
        self._thread.start()

    def serve(self, pair: str | None, job: str = "relay") -> None:
        """Do this job for this pair, and nothing for the others."""
        for name, transfer in self._pairs.items():
            transfer.job = job if name == pair else None

    def serve_all(self, pairs: Iterable[str]) -> None:
        """Move the files of these pairs whenever their hosts answer."""
        for name in pairs:
            self._pairs[name].job = ANY

    def progress(self) -> dict[str, Progress]:
        """How far each pair has come."""
        return {name: pair.progress() for name, pair in self._pairs.items()}

    def problems(self) -> list[str]:
        """What keeps files from moving, other than a radio that is out of reach."""
        found = (problem for pair in self._pairs.values() for problem in pair.problems())
        return list(dict.fromkeys(filter(None, [*found, self._store.problem, self.log.problem])))

    def close(self) -> None:
        """Drop the connections and save the store. Whatever was under way resumes next time."""
        self._is_closing = True
        self._thread.join()
        self.log.close()
        self._store.close()

    async def _run(self) -> None:
        tasks = [asyncio.create_task(pair.run()) for pair in self._pairs.values()]
        while not self._is_closing:
            await asyncio.sleep(COMMIT_PERIOD_S)
            self.log.flush(sync=True)  # before the store says that its files are delivered
            self._store.commit()
        for pair in self._pairs.values():
            pair.job = None
            for end in pair.ends:
                end.host.drop()
        await asyncio.sleep(COMMIT_PERIOD_S)  # every request under way now fails, and is unwound
        abandon(tasks)

    def _room_for(self, name: str) -> int:
        store, pair = self._store, self._pairs[name]
        if pair.job == ANY:  # nobody plans the visits, so no pair may take another's part
            served = sum(other.job == ANY for other in self._pairs.values())
            return min(store.room, max(store.capacity // served - pair.cargo.totals.stored, 0))
        for other in self._pairs.values():
            if not store.room and other is not pair:
                other.give_way()
        return store.room
