"""Gazebo's topics and services, by way of `gz_side.py`."""

import contextlib
import json
import queue
import subprocess
import tempfile
import threading
from collections.abc import Callable
from typing import Any

from aorp_ros.ros.gazebo.installation import GazeboError, gz_side_command

Fields = dict[str, Any]
"""A message in Protocol Buffers' JSON form, in which a field that is zero is left out."""


class Connection:
    """A `kind` is the name of a type in gz.msgs. Callbacks run on a thread of their own."""

    def __init__(self) -> None:
        self._callbacks: dict[str, Callable[[Fields], None]] = {}
        self._answers: queue.SimpleQueue[bool | None] = queue.SimpleQueue()
        # Some builds print hundreds of harmless errors, so only a last word is ever shown.
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            gz_side_command(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            bufsize=1,
            text=True,
            start_new_session=True,
        )
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        self._answer()

    def subscribe(self, topic: str, kind: str, callback: Callable[[Fields], None]) -> None:
        """Call `callback` with each message on `topic`."""
        self._callbacks[topic] = callback
        self._order("subscribe", topic, kind)

    def advertise(self, topic: str, kind: str) -> Callable[[Fields], None]:
        """Return a function that publishes on `topic`."""
        self._order("advertise", topic, kind)
        return lambda fields: self._order("publish", topic, fields)

    def request(self, service: str, kind: str, fields: Fields, timeout_s: float) -> bool:
        """Call a service, and return whether it answered in time."""
        self._order("request", service, kind, fields, timeout_s)
        return self._answer()

    def offers(self, service: str) -> bool:
        """Whether any part of Gazebo offers `service` now."""
        self._order("offers", service)
        return self._answer()

    def check(self) -> None:
        """Raise `GazeboError` if the connection has ended."""
        if not self._reader.is_alive():
            raise self._loss()

    def close(self) -> None:
        """Send what is still on its way, and end the connection."""
        assert self._process.stdin
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        self._process.wait()
        self._reader.join()
        self._errors.close()

    def _order(self, *words: object) -> None:
        assert self._process.stdin
        try:
            self._process.stdin.write(json.dumps(words) + "\n")
        except OSError as error:
            raise self._loss() from error

    def _answer(self) -> bool:
        if (answer := self._answers.get()) is None:
            raise self._loss()
        return answer

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as lines:
            try:
                for topic, value in (json.loads(line) for line in lines if line.endswith("\n")):
                    self._callbacks[topic](value) if topic else self._answers.put(value)
            finally:
                self._answers.put(None)

    def _loss(self) -> GazeboError:
        self._errors.seek(0)
        last = self._errors.read().decode(errors="replace").splitlines()[-1:]
        return GazeboError(" ".join(["The connection to Gazebo has ended.", *last]))
