"""TCP for a radio link that dies without a word. It relies on Linux."""

import asyncio
import contextlib
import itertools
import math
import socket
import struct
from functools import partial
from typing import Any, NamedTuple

# The kernel's `tcp_info`, as far as what `LinkState` has.
TCP_INFO = struct.Struct("52xII8xII")
# Enough for a packet to be lost twice running.
ROUND_TRIPS_IN_A_TIMEOUT = 8


class LinkState(NamedTuple):
    """In seconds: since data last arrived, since an acknowledgement did, and the round trip."""

    data_s: float
    acknowledgement_s: float
    round_trip_s: float


async def open_link(host: str, port: int, spacing_s: float, patience_s: float) -> socket.socket:
    """Connect within `patience_s`, or raise `OSError`.

    A new attempt starts every `spacing_s` while the earlier ones go on. TCP's own retries back
    off, so that finds a radio sooner, however long the round trip.
    """
    loop = asyncio.get_running_loop()
    places = await loop.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    turns, end = itertools.cycle(places), loop.time() + patience_s
    attempts: dict[asyncio.Task[None], socket.socket] = {}
    failures: list[BaseException] = []
    try:
        while loop.time() < end:
            family, *_, place = next(turns)
            link = _new_socket(family)
            attempts[asyncio.create_task(loop.sock_connect(link, place))] = link
            done, _ = await asyncio.wait(attempts, timeout=spacing_s, return_when="FIRST_COMPLETED")
            for attempt in done:
                if (failure := attempt.exception()) is None:
                    return attempts.pop(attempt)
                attempts.pop(attempt).close()
                failures.append(failure)
            if len(failures) >= len(places):
                refusals = (each for each in failures if isinstance(each, ConnectionRefusedError))
                raise next(refusals, failures[0])
        raise TimeoutError("timed out")
    finally:
        for attempt, link in attempts.items():
            attempt.cancel()
            attempt.add_done_callback(partial(_close, link))


async def end_stale(own: Any, peer: Any, family: int, patience_s: float) -> bool:
    """Make the server drop its half of a connection that was cut, now that it can be reached.

    It answers a new attempt from the same port as part of the old connection, and the kernel
    resets that (RFC 9293, section 3.5.1). Returns whether the attempt then got through.
    """
    with contextlib.suppress(OSError, asyncio.TimeoutError), _new_socket(family) as link:
        link.bind(own)
        await asyncio.wait_for(asyncio.get_running_loop().sock_connect(link, peer), patience_s)
        return True
    return False


def state_of(link: socket.socket) -> LinkState:
    """What the kernel knows. The round trip includes its scatter."""
    try:
        info = link.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, TCP_INFO.size)
    except OSError:  # closed
        return LinkState(math.inf, math.inf, 0.0)
    data_ms, acknowledgement_ms, mean_us, scatter_us = TCP_INFO.unpack(info)
    return LinkState(data_ms / 1e3, acknowledgement_ms / 1e3, (mean_us + scatter_us) / 1e6)


def set_timeout(link: socket.socket, least_s: float) -> None:
    """Have the kernel end the connection once nothing is acknowledged for so long, or longer."""
    timeout_s = max(least_s, ROUND_TRIPS_IN_A_TIMEOUT * state_of(link).round_trip_s)
    with contextlib.suppress(OSError):  # closed
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, round(1000 * timeout_s))


def _new_socket(family: int) -> socket.socket:
    link = socket.socket(family, socket.SOCK_STREAM)
    link.setblocking(False)
    link.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for option in (socket.TCP_KEEPIDLE, socket.TCP_KEEPINTVL, socket.TCP_NODELAY):
        link.setsockopt(socket.IPPROTO_TCP, option, 1)
    # Unsent requests must die with this process, or they could arrive among its successor's.
    link.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    return link


def _close(link: socket.socket, attempt: asyncio.Task[None]) -> None:
    if not attempt.cancelled():
        attempt.exception()
    link.close()
