"""How many bytes are under way on a link: enough to fill it, and no more."""

import asyncio
import math
from collections import deque
from collections.abc import Awaitable, Callable
from typing import TypeVar

from aorp_ros.radio.sftp.cargo import now

T = TypeVar("T")

LEAST_PIECE_BYTES, PIECE_BYTES = 2**12, 2**15
LEAST_BYTES, MOST_BYTES = 2**14, 2**21
# Every other request waits behind the data, so it may queue for this long at most.
QUEUE_S = 0.05


class Window:
    """`size` follows the link's rate and round trip, from the time that each piece takes."""

    def __init__(self) -> None:
        self.size = 2 * LEAST_BYTES
        self._used, self._least_s = 0, math.inf
        self._waiting: deque[tuple[int, asyncio.Future[None]]] = deque()

    @property
    def piece(self) -> int:
        """The bytes to ask for in one request."""
        return min(max(self.size // 4, LEAST_PIECE_BYTES), PIECE_BYTES)

    @property
    def pieces(self) -> int:
        """How many requests fill it."""
        return self.size // self.piece

    @property
    def share(self) -> int:
        """The bytes of the files that keep it full, as each also takes turns that move none."""
        return 6 * self.size

    async def move(self, count: int, request: Callable[[], Awaitable[T]]) -> T:
        """Make a `request` that moves `count` bytes, when its turn has come."""
        turn = asyncio.get_running_loop().create_future()
        self._waiting.append((count, turn))
        self._admit()
        try:
            await turn
            began = now()
            result = await request()
            took_s = now() - began
            self._least_s = min(self._least_s, took_s)
            change = count if took_s < QUEUE_S + 2 * self._least_s else -count // 2
            self.size = min(max(self.size + change, LEAST_BYTES), MOST_BYTES)
            return result
        finally:
            self._used -= 0 if turn.cancelled() else count
            self._admit()

    def _admit(self) -> None:
        while self._waiting and self._used < self.size:
            count, turn = self._waiting.popleft()
            if not turn.cancelled():
                self._used += count
                turn.set_result(None)
