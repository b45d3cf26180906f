"""Whether data can flow at this stop, judged by readings and by the queue."""

import math
from collections import Counter, deque

from aorp_ros.executive.traffic import Sample

READINGS_AVERAGED = 3
# A link falters if the queue has not shrunk in these seconds, and it was up under this share.
FALTERING_S, FALTERING_SHARE = 30.0, 0.6


class LinkCheck:
    """Either kind of evidence confirms a link; with none at all, it is assumed to work."""

    def __init__(self, thresholds_dbm: dict[str, float], *, proven: bool, now: float) -> None:
        self.radios = tuple(thresholds_dbm)
        self.proven = proven
        """Whether the link has worked at this very spot before."""
        self.confirmed = False
        self.falters = False
        """Whether the link comes and goes, and so moves less than arrives."""
        self.good_at = now
        self._thresholds_dbm = thresholds_dbm
        self._levels: dict[str, deque[float]] = {}
        self._heard_at = dict.fromkeys(thresholds_dbm, -math.inf)
        self._last_sample: Sample | None = None
        self._stalled = False
        self._watched_from: Sample | None = None
        self._verdicts: Counter[tuple[str, bool]] = Counter()
        """How many readings of each radio since then were over its threshold, and under it."""

    @property
    def weak(self) -> bool:
        """Whether the last readings put a link under its threshold."""
        return any(
            sum(levels) / len(levels) < self._thresholds_dbm[radio]
            for radio, levels in self._levels.items()
        )

    @property
    def _share_up(self) -> float:
        counts = [(self._verdicts[r, True], self._verdicts[r, False]) for r in self.radios]
        return math.prod(over / (over + under) for over, under in counts if under)

    def see_reading(self, radio: str, rssi_dbm: float, now: float) -> None:
        """Take a reading. One of each radio over its threshold confirms the link."""
        if radio not in self._thresholds_dbm:
            return
        self._levels.setdefault(radio, deque(maxlen=READINGS_AVERAGED)).append(rssi_dbm)
        self._heard_at[radio] = now
        self._verdicts[radio, rssi_dbm >= self._thresholds_dbm[radio]] += 1
        both_heard_at = min(self._heard_at.values())
        if both_heard_at > -math.inf and not self.weak:
            self.confirm(both_heard_at)

    def see_queue(self, sample: Sample, empty: bool, growth_if_linked_bps: float) -> None:
        """Take a queue status. Growing less than `growth_if_linked_bps` confirms the link."""
        last, self._last_sample = self._last_sample, sample
        if last and sample.bits < last.bits + growth_if_linked_bps * (sample.time - last.time):
            self.confirm(sample.time)
        elif empty:
            self.good_at, self._stalled = sample.time, False
        elif last and sample.time > last.time:
            self._stalled = True
        first = self._watched_from
        if empty or first is None or sample.time - first.time >= FALTERING_S:
            grew = first is not None and not empty and sample.bits >= first.bits
            self.falters = grew and self._share_up < FALTERING_SHARE
            self._watched_from, self._verdicts = sample, Counter()

    def doubted(self, expected_radios: set[str], queue_is_fresh: bool) -> bool:
        """Whether anything speaks against the link. `expected_radios` should be audible."""
        unheard = any(self._heard_at[radio] < self.good_at for radio in expected_radios)
        both_lately = bool(self._heard_at) and min(self._heard_at.values()) >= self.good_at
        stalled = self._stalled and queue_is_fresh and not both_lately
        return self.weak or stalled or (unheard and not self.confirmed)

    def confirm(self, when: float) -> None:
        """The link has worked at that time, in seconds."""
        self.confirmed, self._stalled = True, False
        self.good_at = max(self.good_at, when)
