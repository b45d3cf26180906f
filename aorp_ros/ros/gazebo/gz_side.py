"""Gazebo's transport as lines of JSON on standard input and output. `connection.py` runs it.

Gazebo's bindings are built for their own Python and C++ libraries, which need not be those of ROS.
So this file runs in that Python, and imports nothing from the package.
"""

import importlib
import importlib.util
import json
import math
import os
import re
import sys
import threading
import time
from typing import Any

# The suffixes of gz.transport and gz.msgs in Harmonic, Ionic and Jetty. All talk to Harmonic.
VERSIONS = (("13", "10"), ("14", "11"), ("", ""))
NO_BINDINGS = 3
# Each tick of /clock wakes every node, so not every step of the physics is passed on.
TICK_S, PAUSED_TICK_S = 0.02, 0.2


class GazeboSide:
    """Each public method is an order that can come on standard input."""

    def __init__(self, transport: str, messages: str) -> None:
        self._out, self._lock = os.fdopen(os.dup(1), "w"), threading.Lock()
        os.dup2(2, 1)  # the libraries print
        self._node = importlib.import_module(f"gz.transport{transport}").Node()
        self._json = importlib.import_module("google.protobuf.json_format")
        self._messages = f"gz.msgs{messages}"
        self._publishers: dict[str, tuple[Any, Any]] = {}
        self._ticked = -math.inf, -math.inf
        self._say("", True)

    def subscribe(self, topic: str, kind: str) -> None:
        """Pass on the messages of `topic`."""

        def pass_on(message: Any) -> None:
            if kind != "Clock" or self._is_tick(message.sim.sec + message.sim.nsec / 1e9):
                self._say(topic, self._json.MessageToDict(message))

        self._node.subscribe(self._type(kind), topic, pass_on)

    def advertise(self, topic: str, kind: str) -> None:
        """Get ready to publish on `topic`."""
        self._publishers[topic] = self._node.advertise(topic, self._type(kind)), self._type(kind)

    def publish(self, topic: str, fields: dict[str, Any]) -> None:
        """Send a message on a topic that has been advertised."""
        publisher, message = self._publishers[topic]
        publisher.publish(self._json.ParseDict(fields, message()))

    def request(self, service: str, kind: str, fields: dict[str, Any], timeout_s: float) -> None:
        """Call a service that answers with a Boolean, and say whether it did so in time."""
        asked, answer = self._type(kind), self._type("Boolean")
        message = self._json.ParseDict(fields, asked())
        self._say("", self._node.request(service, message, asked, answer, int(1e3 * timeout_s))[0])

    def offers(self, service: str) -> None:
        """Say whether anybody offers `service`."""
        self._say("", service in self._node.service_list())

    def _is_tick(self, sim_s: float) -> bool:
        now, (last_sim_s, last) = time.monotonic(), self._ticked
        if abs(sim_s - last_sim_s) < TICK_S - 1e-6 and now - last < PAUSED_TICK_S:
            return False
        self._ticked = sim_s, now
        return True

    def _type(self, kind: str) -> Any:
        module = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", kind).lower()
        return getattr(importlib.import_module(f"{self._messages}.{module}_pb2"), kind)

    def _say(self, topic: str, value: object) -> None:
        with self._lock:
            print(json.dumps([topic, value]), file=self._out, flush=True)


def main() -> None:
    """Obey orders until standard input ends. With any argument, only look for the bindings."""
    find = importlib.util.find_spec
    found = [v for v in VERSIONS if find("gz") and find(f"gz.transport{v[0]}")]
    if not found or sys.argv[1:]:
        sys.exit(0 if found else NO_BINDINGS)
    side = GazeboSide(*found[0])
    for line in sys.stdin:
        order, *arguments = json.loads(line)
        getattr(side, order)(*arguments)
    os._exit(0)  # the transport's thread may be waiting for the interpreter


if __name__ == "__main__":
    main()
