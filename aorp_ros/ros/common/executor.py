"""An executor that runs callbacks in batches, and spends little on what is rarely ready."""

import time
from typing import Any

from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.node import Node

# Real seconds.
IDLE_S = 0.05
LONGEST_BATCH_S = 0.05
RARE_PERIOD_S = 0.05


class BatchExecutor(SingleThreadedExecutor):
    """rclpy builds each wait anew, at a cost for every entity, and most entities are rarely ready.

    So services, and the events of publishers and subscriptions, join only some of the waits.
    """

    def __init__(self, node: Node) -> None:
        super().__init__()
        self.add_node(node)
        self._node = node
        self._rare: set[Any] = set()
        self._left_out: set[Any] = set()
        self._rare_due = 0.0

    def can_execute(self, entity: Any) -> bool:
        """Whether the next wait includes `entity`."""
        return entity not in self._left_out and super().can_execute(entity)

    def spin_batch(self, gather_s: float) -> None:
        """Wait a moment for a callback, let others gather for `gather_s`, and run them all."""
        self._left_out = self._rare
        if time.monotonic() >= self._rare_due:
            node, self._left_out = self._node, set()
            ends = *node.publishers, *node.subscriptions
            self._rare = {*node.services, *(event for end in ends for event in end.event_handlers)}
            self._rare_due = time.monotonic() + RARE_PERIOD_S
        self.spin_once(timeout_sec=IDLE_S)
        time.sleep(gather_s)
        deadline = time.monotonic() + LONGEST_BATCH_S
        while time.monotonic() < deadline:
            try:
                handler, _, _ = self.wait_for_ready_callbacks(timeout_sec=0)
            except TimeoutException:
                break
            handler()
            handler.result()  # raises what the callback raised
