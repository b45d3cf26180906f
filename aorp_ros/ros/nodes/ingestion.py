"""The ingestion node: checks readings, stamps them with the robot's position, and logs them."""

import time
from collections.abc import Sequence

import aorp_ros.msg as msg
import aorp_ros.srv as srv
from aorp_ros.errors import StorageError
from aorp_ros.executive.saved_state import site_fingerprint
from aorp_ros.ros import topics
from aorp_ros.ros.common.files import READING_LOG
from aorp_ros.ros.common.node import ScenarioNode
from aorp_ros.ros.common.pose import PoseTracker
from aorp_ros.ros.common.running import run
from aorp_ros.ros.common.storage import state_folder
from aorp_ros.ros.conversions.basic import checked_signal, to_stamp
from aorp_ros.survey.live import Locator, PriorReadings
from aorp_ros.survey.loading import read_survey
from aorp_ros.survey.log import ReadingLog, Record

REPLAYED_AT_ONCE = 5000
SYNC_PERIOD_S = 1.0


class IngestionNode(ScenarioNode):
    """Keeps the one log of readings, which the other nodes follow."""

    rest_s = 0.02

    def __init__(self) -> None:
        super().__init__("aorp_ingestion")

    def configure(self) -> None:
        """Read the prior survey and open the log."""
        self._prior = PriorReadings(read_survey(self.scenario))
        path, site = state_folder(self) / READING_LOG, site_fingerprint(self.scenario)
        self._log = ReadingLog(path, site, self.scenario.reading_log_bytes)
        self.get_logger().info(
            f"{len(self._prior)} prior readings, and {len(self._log)} in {self._log.path}"
        )

    def activate(self) -> None:
        """Listen to poses and readings, and offer to replay the log."""
        self._locator = Locator(self.scenario.pose.max_gap_s)
        self._sync_due = 0.0
        self._publisher = self.advertise(topics.READINGS)
        self._pose = PoseTracker(self, self._locator.add_pose)
        self.listen(topics.SIGNAL_STRENGTH, self._on_signal)
        self.offer(topics.REPLAY_READINGS, self._replay)

    def step(self) -> None:
        """Log and publish the readings that now have a position."""
        records, lost = self._locator.locate()
        if lost:
            reason = "no pose is near them in time. Check pose.source, and the stamps of both."
            self.diagnostics.reject("readings", reason, lost)
        if records and not self._log.has_room:
            self.diagnostics.reject("readings", "the disk and the memory are full.", len(records))
            records = []
        due = time.monotonic() >= self._sync_due
        if not records and not due:
            return
        records = [record._replace(time=self.stamp_of(record.time)) for record in records]
        self._log.append(records)
        self._flush(sync=due)
        # Even an empty message tells those who missed some readings how many there are.
        self._publisher.publish(self._message(len(self._log) - len(records), records))
        self.diagnostics.values |= {"readings": len(self._log), "thinned": self._log.thinned}

    def cleanup(self) -> None:
        """Close the log."""
        try:
            self._log.close()
        except StorageError as error:
            self.get_logger().error(f"The latest readings are lost. {error}")

    def _on_signal(self, message: msg.SignalStrength) -> None:
        signal = checked_signal(message, self.scenario)
        if not self._pose.is_grounded:  # a landed UAV hears nothing like what it does in the air
            self._locator.add_reading(self.time_of(message.header), *signal)

    def _flush(self, *, sync: bool) -> None:
        if sync:
            self._sync_due = time.monotonic() + SYNC_PERIOD_S
        try:
            self._log.flush(sync=sync)
        except StorageError as error:
            self.diagnostics.fail("log", str(error))
        else:
            self.diagnostics.clear("log")

    def _replay(
        self, request: srv.ReplayReadings.Request, response: srv.ReplayReadings.Response
    ) -> srv.ReplayReadings.Response:
        source = self._prior if request.prior else self._log
        first = min(request.first, len(source))
        response.readings = self._message(first, source.read(first, REPLAYED_AT_ONCE))
        response.total = len(source)
        return response

    def _message(self, first: int, records: Sequence[Record]) -> msg.Readings:
        header = self.header()
        if records:
            header.stamp = to_stamp(records[-1].time)
        return msg.Readings(
            header=header,
            log_id=self._log.id,
            first=first,
            radio=[record.radio for record in records],
            x=[record.x for record in records],
            y=[record.y for record in records],
            rssi_dbm=[record.rssi_dbm for record in records],
        )


def main() -> None:
    """Run the node until it is interrupted."""
    run(IngestionNode)


if __name__ == "__main__":
    main()
