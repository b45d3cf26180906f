"""The robot's own channel model, so that it can search from a dead stop with no base station."""

import time
from collections.abc import Callable

from aorp_ros.arrays import Point
from aorp_ros.executive.commands import FindSpot
from aorp_ros.executive.events import Event, SpotFound
from aorp_ros.executive.spot_search import find_spot
from aorp_ros.ros.common.channel_model import ChannelModel
from aorp_ros.ros.common.map_subscriber import MapSubscriber
from aorp_ros.ros.common.node import ScenarioNode
from aorp_ros.ros.common.worker import Worker

# Real seconds that a search waits for the readings of the dead stop to come round.
CATCH_UP_S = 1.0


class SpotSearch:
    """Answers `FindSpot` with a `SpotFound` event, working on a thread of its own."""

    def __init__(self, node: ScenarioNode, tell: Callable[[Event], None]) -> None:
        self._node, self._tell = node, tell
        self._map = MapSubscriber(node)  # not the executive's, which another thread uses
        self._worker = Worker(node, "The search for another spot failed")
        self._model = ChannelModel(node, self._worker)
        self._request: FindSpot | None = None
        self._readings_until = self._deadline = 0.0

    def search(self, request: FindSpot, readings_until: float) -> None:
        """Begin once the readings up to that stamp, in seconds, have come round."""
        self._request, self._readings_until = request, readings_until
        self._deadline = time.monotonic() + CATCH_UP_S

    def step(self) -> None:
        """Start a search that is waiting for its readings, and take in new ones."""
        has_readings = self._model.readings.newest_time >= self._readings_until
        caught_up = has_readings or time.monotonic() > self._deadline
        if self._request and caught_up and not self._worker.busy:
            self._start(self._request)
        self._model.step()

    def close(self) -> None:
        """Drop any search that is under way."""
        self._worker.close()
        self._map.close()

    def _start(self, request: FindSpot) -> None:
        channels, space, self._request = self._model.update(), self._map.space, None

        def answer(point: Point | None = None) -> None:
            self._tell(SpotFound(request.request_id, point))

        self._worker.start(lambda: find_spot(request, channels(), space), answer, answer)
