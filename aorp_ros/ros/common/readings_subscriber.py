"""Every reading exactly once, whatever DDS dropped and whichever node restarted."""

import time
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from rclpy.task import Future

import aorp_ros.msg as msg
import aorp_ros.srv as srv
from aorp_ros.errors import SurveyError
from aorp_ros.ros import topics
from aorp_ros.ros.common.node import ScenarioNode
from aorp_ros.ros.conversions.basic import MessageError, check_frame, to_seconds
from aorp_ros.survey.loading import read_survey
from aorp_ros.survey.log_format import renumbered
from aorp_ros.survey.readings import Readings, Survey
from aorp_ros.survey.validation import why_unusable

ANSWER_S = 3.0


class ReadingsSubscriber:
    """Follows the ingestion node's log, and asks it for what is missed.

    `prior` is the scenario's survey. On a machine that lacks its files, it comes from the ingestion
    node too. Until then it is None, and the log's readings are left in the log.
    """

    def __init__(self, node: ScenarioNode) -> None:
        self.prior = _local_survey(node)
        self.count = 0
        """How many records of the log have been received."""
        self.newest_time = 0.0
        self.heard: set[str] = set()
        """The radios of the readings that were received. The owner may empty it."""
        self._node = node
        self._fresh = _Pile(node)
        self._prior_so_far = _Pile(node)
        self._log_id = ""
        self._announced = 0
        self._request: tuple[Future, float] | None = None
        service = topics.REPLAY_READINGS
        self._client = node.create_client(service.type, service.name)
        node.listen(topics.READINGS, self._on_readings)

    @property
    def is_behind(self) -> bool:
        """Whether the log holds records that have not been received yet."""
        return self.count < self._announced

    @property
    def untaken(self) -> int:
        """How many readings have come since the last `take`."""
        return self._fresh.seen

    def take(self) -> Survey:
        """The readings that came since the last call."""
        fresh, self._fresh = self._fresh, _Pile(self._node)
        return fresh.survey()

    def step(self) -> None:
        """Ask the ingestion node for what is missing, and ask again if it does not answer."""
        if self._request and time.monotonic() > self._request[1]:
            self._client.remove_pending_request(self._request[0])
            self._request = None
        prior = self.prior is None
        if (prior or self.is_behind) and not self._request and self._client.service_is_ready():
            first = self._prior_so_far.seen if prior else self.count
            answer = self._client.call_async(srv.ReplayReadings.Request(prior=prior, first=first))
            self._request = answer, time.monotonic() + ANSWER_S
            answer.add_done_callback(self._on_prior if prior else self._on_replay)

    def _on_readings(self, message: msg.Readings) -> None:
        check_frame(message.header, self._node.scenario.workspace.frame)
        if not len(message.radio) == len(message.x) == len(message.y) == len(message.rssi_dbm):
            raise MessageError("radio, x, y and rssi_dbm must be of one length.")
        if message.log_id != self._log_id:
            self.count = min(renumbered(self.count, self._log_id, message.log_id), message.first)
            self._log_id = message.log_id
        elif message.first < self._announced:
            # The log has lost its end, as in a power cut, and those numbers are being used again.
            self.count = min(self.count, message.first)
        self._announced = message.first + len(message.radio)
        self._accept(message)

    def _on_replay(self, answer: Future) -> None:
        self._request = None
        if (response := answer.result()) and response.readings.log_id == self._log_id:
            self._accept(response.readings)
            self._announced = min(self._announced, response.total)

    def _accept(self, message: msg.Readings) -> None:
        known = self.count - message.first
        is_next = message.log_id == self._log_id and 0 <= known < len(message.radio)
        if is_next and self.prior is not None:
            self._fresh.add(message, known)
            self.heard.update(self._fresh.radios)
            self.count = message.first + len(message.radio)
            self.newest_time = to_seconds(message.header.stamp)

    def _on_prior(self, answer: Future) -> None:
        self._request = None
        response = answer.result()
        if response and self.prior is None and response.readings.first == self._prior_so_far.seen:
            self._prior_so_far.add(response.readings, 0)
            if self._prior_so_far.seen >= response.total:
                self.prior, self._prior_so_far = self._prior_so_far.survey(), _Pile(self._node)
                self._node.diagnostics.clear("survey")


def _local_survey(node: ScenarioNode) -> Survey | None:
    try:
        return read_survey(node.scenario)
    except SurveyError as error:
        if all(node.scenario.resolve(name).exists() for name in node.scenario.survey):
            raise
        node.diagnostics.warn("survey", f"Waiting for the survey from the ingestion node. {error}")
        return None


class _Pile:
    """Readings by radio. The log may be older than the scenario, so each is checked again."""

    def __init__(self, node: ScenarioNode) -> None:
        self.seen = 0
        self._node = node
        self._rows: defaultdict[str, list[tuple[float, float, float]]] = defaultdict(list)

    @property
    def radios(self) -> Iterable[str]:
        return self._rows.keys()

    def add(self, message: msg.Readings, skipped: int) -> None:
        columns = (message.radio, message.x, message.y, message.rssi_dbm)
        for radio, x, y, rssi_dbm in zip(*(column[skipped:] for column in columns), strict=True):
            self.seen += 1
            usable = abs(x) + abs(y) < np.inf and not why_unusable(rssi_dbm, hears_weak=True)
            if usable and radio in self._node.scenario.radios:
                self._rows[radio].append((x, y, rssi_dbm))
            else:
                reason = f"({radio!r}, {x}, {y}, {rssi_dbm}) is no reading of this scenario."
                self._node.diagnostics.reject("logged readings", reason)

    def survey(self) -> Survey:
        tables = {radio: np.array(rows) for radio, rows in self._rows.items()}
        return Survey({radio: Readings(t[:, :2], t[:, 2]) for radio, t in tables.items()})
