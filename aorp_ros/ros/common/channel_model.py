"""The channel model as a node keeps it: fed by the reading log, and used on a worker's thread."""

from collections.abc import Callable
from functools import partial

from aorp_ros.channel.channels import Channels
from aorp_ros.ros.common.node import ScenarioNode
from aorp_ros.ros.common.readings_subscriber import ReadingsSubscriber
from aorp_ros.ros.common.worker import Worker
from aorp_ros.scenario.schema import Scenario
from aorp_ros.survey.readings import Survey

MOST_UNTAKEN = 5000


class ChannelModel:
    """Channels that are built on first use and then kept current, on `worker`'s thread alone."""

    def __init__(self, node: ScenarioNode, worker: Worker) -> None:
        self.readings = ReadingsSubscriber(node)
        self._node, self._worker = node, worker
        self._channels: Channels | None = None

    def step(self) -> None:
        """Follow the log. Readings that pile up are merged by place, so memory does not grow.

        Call it last in the node's step, so that the node's own work gets the worker first.
        """
        self.readings.step()
        if self.readings.untaken >= MOST_UNTAKEN and not self._worker.busy:
            self._worker.start_aside(self.update())

    def update(self) -> Callable[[], Channels]:
        """What gives the channels by all readings up to now. The worker must call it, once."""
        scenario, prior = self._node.scenario, self.readings.prior
        if prior is None:  # until the survey is here, only the radios' positions are known
            return partial(Channels, scenario, Survey())
        return partial(self._updated, scenario, prior, self.readings.take())

    def _updated(self, scenario: Scenario, prior: Survey, fresh: Survey) -> Channels:
        if self._channels is None:
            self._channels = Channels(scenario, prior)
        elif self._channels.scenario is not scenario:
            self._channels = self._channels.retuned(scenario)
        for radio, readings in fresh.readings.items():
            self._channels.add(radio, readings.xy, readings.rssi_dbm)
            self._channels.readings(radio)  # merges them now, and not at the next prediction
        return self._channels
