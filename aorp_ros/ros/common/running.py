"""The life of a node's process: start, spin, and a clean exit on Ctrl-C."""

import contextlib
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import NoReturn

import rclpy
from rclpy.lifecycle import TransitionCallbackReturn
from rclpy.signals import SignalHandlerOptions

from aorp_ros.ros.common.executor import BatchExecutor
from aorp_ros.ros.common.node import ScenarioNode
from aorp_ros.ros.common.transport import without_shared_memory

SETTLING_S = 3.0
BAD_INPUT = 2
SUCCESS = TransitionCallbackReturn.SUCCESS


def run(make_node: Callable[[], ScenarioNode]) -> NoReturn:
    """Run a node until a signal ends it. If it cannot start itself, exit with status 2."""
    stop = threading.Event()
    # rclpy's own handler closes the context before a goal can be cancelled.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda *_: stop.set())
    with without_shared_memory():
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        node = make_node()
    logging.basicConfig(handlers=[_RosLog(node)], level=logging.WARNING, format="%(message)s")
    executor = BatchExecutor(node)
    try:
        started = not node.get_parameter("self_start").value or (
            node.trigger_configure() == SUCCESS and node.trigger_activate() == SUCCESS
        )
        while started and not stop.is_set() and not node.finished:
            _spin(executor, node)
    finally:
        _wind_down(executor, node)
    # A solver may still be running in a thread, and would hold up or crash a normal exit.
    sys.stdout.flush()
    os._exit(0 if started else BAD_INPUT)


def _spin(executor: BatchExecutor, node: ScenarioNode) -> None:
    """Run every callback that is ready, so that the node decides on the latest of everything."""
    executor.spin_batch(node.rest_s)
    node.after_callbacks()


def _wind_down(executor: BatchExecutor, node: ScenarioNode) -> None:
    if node.active:
        node.trigger_deactivate()
        deadline = time.monotonic() + SETTLING_S
        while not node.is_settled() and time.monotonic() < deadline:
            _spin(executor, node)
    with contextlib.suppress(RuntimeError):  # a lifecycle manager may have shut it down already
        node.trigger_shutdown()
    executor.shutdown()
    node.destroy_node()
    rclpy.shutdown()


class _RosLog(logging.Handler):
    """Sends the library's warnings to the node's log and diagnostics, from any thread."""

    def __init__(self, node: ScenarioNode) -> None:
        super().__init__()
        self._node = node

    def emit(self, record: logging.LogRecord) -> None:
        self._node.post(partial(self._node.diagnostics.notice, self.format(record)))
