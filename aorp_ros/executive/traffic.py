"""Where one pair's data is: measured where its status is published, and else reckoned."""

import math
from typing import NamedTuple

from aorp_ros.executive.arrivals import Arrivals
from aorp_ros.executive.events import TransferSeen
from aorp_ros.planning.plan import Job
from aorp_ros.scenario.sections.mission import MissionSettings

# A queue status and a transfer status this close in time describe the same moment.
SAME_TIME_S = 0.1


class Sample(NamedTuple):
    """A backlog in bits, at a time in seconds."""

    time: float
    bits: float


class Queue:
    """The bits that wait at a pair's source and on board. `sample` is the source's last status."""

    def __init__(
        self, rate_bps: float, settings: MissionSettings, now: float, carried_bits: float = 0.0
    ) -> None:
        self.arrivals = Arrivals(rate_bps, settings.rate_window_s)
        self.sample: Sample | None = None
        self.report: TransferSeen | None = None
        self.reported_at = -math.inf
        self._settings = settings
        self._time, self._bits, self._carried_bits = now, 0.0, carried_bits
        self._job: Job = "pass"
        self._served_bps = 0.0
        self._served_since_sample = self._served_since_report = False
        self._counted: Sample | None = None
        """The bits that had arrived by some time, counted from an arbitrary start."""

    @property
    def rate_bps(self) -> float:
        """The rate at which data arrives, in bit/s."""
        return self.arrivals.rate_bps

    def is_fresh(self, job: Job, now: float) -> bool:
        """Whether the status that shows the end of `job` has come within `status_timeout_s`."""
        sampled_at = self.sample.time if self.sample else -math.inf
        seen_at = self.reported_at if job == "deliver" else sampled_at
        return now - seen_at <= self._settings.status_timeout_s

    def backlog_bits(self, now: float) -> float:
        """The bits that wait at the source at `now`, reckoned on from its last status."""
        drain_bps = 0.0 if self._job == "deliver" else self._served_bps
        return max(0.0, self._bits + (self.arrivals.rate_bps - drain_bps) * (now - self._time))

    def carried_bits(self, now: float) -> float:
        """The bits on board at `now`, reckoned on from the last transfer status."""
        if self._job == "load":
            arrived = self.arrivals.rate_bps * (now - self._time)
            return self._carried_bits + self._bits + arrived - self.backlog_bits(now)
        delivered = self._served_bps * (now - self._time) if self._job == "deliver" else 0.0
        return max(0.0, self._carried_bits - delivered)

    def done_at(self, job: Job, leave_bits: float) -> float:
        """When, in seconds, `job` is down to `leave_bits` by reckoning, if it is being done."""
        bits, net_bps = self._bits, self._served_bps - self.rate_bps
        if job == "deliver":
            bits, net_bps = self._carried_bits, self._served_bps
        bits = max(bits - leave_bits, 0.0)
        return self._time + bits / net_bps if net_bps > 0 and job == self._job else math.inf

    def expect(self, rate_bps: float, now: float) -> None:
        """Take the plan's rate, which counts until queue status shows the real one."""
        if rate_bps != self.arrivals.expected_bps and not self.arrivals.measured:
            self.reset_rate(rate_bps, now)

    def reset_rate(self, rate_bps: float, now: float) -> None:
        """Forget what was measured, and expect `rate_bps`."""
        self._reckon(now)
        self.arrivals = Arrivals(rate_bps, self._settings.rate_window_s)

    def serve(self, job: Job, rate_bps: float, now: float) -> None:
        """From `now` on the robot does `job` at `rate_bps`, while there is data for it."""
        if (job, rate_bps) != (self._job, self._served_bps):
            self._reckon(now)
            self._job, self._served_bps = job, rate_bps
        if job != "pass":
            self._served_since_sample = self._served_since_report = True

    def restore(self, bits: float, carried_bits: float, now: float) -> None:
        """Correct the reckoning after a service that moved nothing."""
        self._time, self._bits, self._carried_bits = now, bits, carried_bits

    def observe(self, sample: Sample) -> None:
        """Take a status of the source's queue."""
        last, self.sample = self.sample, sample
        self._reckon(sample.time)
        self._bits = sample.bits
        if self.report:
            if not self._served_since_report or sample.time - self.reported_at <= SAME_TIME_S:
                self._count(sample, self.report.loaded_bits)
        # Without transfer status, only growth while nobody serves shows the rate.
        elif last and not self._served_since_sample and sample.bits >= last.bits:
            self.arrivals.add(sample.bits - last.bits, sample.time - last.time)
        self._served_since_sample = self._job != "pass"

    def see_transfer(self, report: TransferSeen, now: float) -> float:
        """Take a transfer status. Returns the bits that it shows to have moved since the last."""
        last, self.report, self.reported_at = self.report or report, report, now
        self._reckon(now)
        self._carried_bits, self._served_since_report = report.carried_bits, self._job != "pass"
        moved = report.loaded_bits - last.loaded_bits, report.delivered_bits - last.delivered_bits
        if min(moved) < 0:  # its sender has restarted
            self._counted = None
            return 0.0
        if self.sample and now - self.sample.time <= SAME_TIME_S:
            self._count(self.sample, report.loaded_bits)
        return max(moved)

    def _reckon(self, now: float) -> None:
        self.restore(self.backlog_bits(now), self.carried_bits(now), now)

    def _count(self, sample: Sample, loaded_bits: float) -> None:
        """All that has arrived either waits or was loaded, so serving does not hide the rate."""
        last, self._counted = self._counted, Sample(sample.time, sample.bits + loaded_bits)
        if last:
            self.arrivals.add(self._counted.bits - last.bits, sample.time - last.time)
