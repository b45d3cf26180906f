"""Standing at a stop until its job is finished, and then for the dwell."""

import math
from enum import Enum, auto

from aorp_ros.executive.airtime import Turn
from aorp_ros.executive.link_check import LinkCheck
from aorp_ros.executive.observations import Observations
from aorp_ros.executive.traffic import Queue, Sample
from aorp_ros.scenario.sections.mission import MissionSettings

# Signals fade now and then, so a link that has worked may pause for this share of that time
# longer, up to this many time-outs.
PATIENCE_SHARE, MOST_PATIENCE = 0.5, 4.0
# A status at the very moment when `leave_bits` are left may show this share more.
ROUNDING = 1e-6


class Ending(Enum):
    """Why a service ended."""

    EMPTIED = auto()
    CAPPED = auto()
    DEAD = auto()


class Service:
    """Begins at `now`, and stays `dwell_s` seconds once the job is done, or gives up after `cap_s`.

    The job is done once no more than `leave_bits` of it are left. The transfer tool moves nothing
    for its first `startup_s` seconds. With `expects_status`, a status is waited for even if none
    has come before.
    """

    def __init__(
        self,
        settings: MissionSettings,
        turn: Turn,
        queue: Queue,
        link: LinkCheck,
        *,
        dwell_s: float,
        leave_bits: float,
        startup_s: float,
        expects_status: bool,
        now: float,
    ) -> None:
        self.turn, self.queue, self.link, self.leave_bits = turn, queue, link, leave_bits
        self.cap_s = math.inf
        self._judges_link = settings.recovery and turn.job != "pass"
        self._settings, self._dwell_s, self._startup_s = settings, dwell_s, startup_s
        self._on_arrival = Sample(now, queue.backlog_bits(now))
        self._carried_on_arrival = queue.carried_bits(now)
        self._seen_done_at = self._reckoned_done_at = math.inf
        # A source is often heard only while in reach, so its status gets time to come through.
        has_status = queue.report if turn.job == "deliver" else queue.sample
        self._status_due = now + settings.link_timeout_s if has_status or expects_status else now

    @property
    def job_is_done(self) -> bool:
        """Whether only the dwell is left."""
        return self._leaves_at < math.inf

    def see_left(self, sample: Sample, growth_if_linked_bps: float, *, more: bool = False) -> None:
        """Take a status of the bits left, which overrules what was only reckoned.

        With `more`, the job also has data that this status does not count.
        """
        empty = sample.bits <= self._settings.empty_queue_bits
        self.link.see_queue(sample, empty, growth_if_linked_bps)
        enough = self.link.confirmed and sample.bits < self.leave_bits * (1 + ROUNDING)
        if (empty or enough) and not more:
            self.finish_job(sample.time)
        self._reckoned_done_at = math.inf

    def finish_job(self, now: float) -> None:
        """The job is known to be done, so the dwell begins."""
        self._seen_done_at = min(self._seen_done_at, now)

    def is_timed(self, now: float) -> bool:
        """Whether the service goes by the rates, for want of a fresh status."""
        return now >= self._status_due and not self.queue.is_fresh(self.turn.job, now)

    def ending(self, observations: Observations, now: float) -> Ending | None:
        """Why the service is over at `now`, or None while it goes on."""
        link, fresh = self.link, self.queue.is_fresh(self.turn.job, now)
        if self.is_timed(now) and now >= self._timed_end:
            self._reckoned_done_at = min(self._reckoned_done_at, now)
        if self._judges_link:
            if link.falters and not self.job_is_done:
                return Ending.DEAD
            due = now >= self._verdict_at
            # Total silence may be a broken reader, so it delays a verdict but never makes one.
            since = self._on_arrival.time if due else now - self._settings.status_timeout_s
            if link.doubted(observations.expected(link.radios, since), fresh):
                if due:
                    return Ending.DEAD
                if not (fresh or link.confirmed or (link.proven and not link.weak)):
                    return None  # only reckoned to be empty: wait for the readings to tell
        if self.job_is_done:
            return Ending.EMPTIED if now >= self._leaves_at else None
        return Ending.CAPPED if now >= self._on_arrival.time + self.cap_s else None

    def wakeup(self, now: float) -> float:
        """The next time, in seconds, at which `ending` may change with no news."""
        times = [self._leaves_at, self._on_arrival.time + self.cap_s]
        if self._judges_link:
            times.append(self._verdict_at)
        if self.leave_bits or not self.queue.is_fresh(self.turn.job, now):
            times += [self._status_due, self._timed_end]
        return min((time for time in times if time > now), default=math.inf)

    def undo(self, now: float) -> None:
        """At a dead stop, put back the data that was only reckoned to have moved."""
        if not self.link.confirmed and not self.queue.is_fresh(self.turn.job, now):
            arrived = self.queue.rate_bps * (now - self._on_arrival.time)
            self.queue.restore(self._on_arrival.bits + arrived, self._carried_on_arrival, now)

    @property
    def _timed_end(self) -> float:
        return self.queue.done_at(self.turn.job, self.leave_bits) + self._startup_s

    @property
    def _leaves_at(self) -> float:
        return min(self._seen_done_at, self._reckoned_done_at) + self._dwell_s

    @property
    def _verdict_at(self) -> float:
        started_at = self._on_arrival.time + self._startup_s
        good_at, timeout_s = max(self.link.good_at, started_at), self._settings.link_timeout_s
        worked_s = good_at - started_at if self.link.confirmed else 0.0
        return good_at + timeout_s + min(PATIENCE_SHARE * worked_s, MOST_PATIENCE * timeout_s)
