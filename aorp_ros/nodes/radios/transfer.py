"""Runs `transfer.command` while the executive says that a pair is served."""

import time

from aorp_ros import msg
from aorp_ros.devices.hook import Hook
from aorp_ros.nodes import topics
from aorp_ros.nodes.base import ScenarioNode
from aorp_ros.nodes.conversions import MessageError
from aorp_ros.nodes.running import run

SILENCE_S = 3.5  # the executive repeats itself each second


class TransferNode(ScenarioNode):
    """The command's arguments come from the scenario alone, never from a message."""

    def __init__(self) -> None:
        super().__init__("aorp_transfer")

    def configure(self) -> None:
        self._hook = Hook(self.scenario)

    def activate(self) -> None:
        self._pair: str | None = None
        self._heard_at = 0.0
        self.listen(topics.SERVING, self._hear)

    def step(self) -> None:
        if self._pair and time.monotonic() - self._heard_at > SILENCE_S:
            self.health.warn("silence", f"The executive fell silent, so {self._pair} was stopped.")
            self._pair = None
        self._hook.step(self._pair)
        if self._hook.problem:
            self.health.warn("command", self._hook.problem)
        else:
            self.health.clear("command")

    def deactivate(self) -> None:
        self._hook.stop()

    def _hear(self, serving: msg.Serving) -> None:
        self._pair, self._heard_at = None, time.monotonic()
        self.health.clear("silence")
        if serving.pair and serving.pair not in self.scenario.pairs:
            raise MessageError(
                f"there is no pair {serving.pair!r}. Give every node the same scenario."
            )
        self._pair = serving.pair or None


def main() -> None:
    run(TransferNode)


if __name__ == "__main__":
    main()
