"""How fast the robot's hops are just now, and how much of their nominal rate they really carry."""

import math
from collections.abc import Mapping

import shapely

from aorp_ros.executive.observations import Observations
from aorp_ros.planning.plan import Job
from aorp_ros.scenario.rate_steps import RateSteps, relay_rate_bps
from aorp_ros.scenario.sections.radios import Pair

# Seconds of airtime over which a hop's throughput is remembered, and that it takes to measure it.
MEMORY_S, LEAST_AIRTIME_S = 600.0, 30.0


def radios_for(pair: Pair, job: Job) -> tuple[str, ...]:
    """The radios that `job` needs in reach: both to relay, one to load or deliver."""
    return pair.radios[
        {"load": slice(1), "deliver": slice(1, 2), "relay": slice(2)}.get(job, slice(0))
    ]


class Hops:
    """Rates in bit/s. `steps` has each radio's, and `capacity_bps` is that of a given region."""

    def __init__(self, observations: Observations, shares: Mapping[str, float]) -> None:
        self.steps: dict[str, RateSteps] = {}
        self.capacity_bps = 0.0
        self.shares = dict(shares)
        """For each radio that was measured, its real throughput over the nominal one."""
        self._observations = observations
        self._airtime_s: dict[str, tuple[float, float]] = {}
        self._regions: dict[str, shapely.Geometry] = {}

    def in_reach(self, now: float, margin_db: float = 0.0) -> dict[str, float]:
        """The real rate of each radio whose latest reading is recent and strong enough.

        The readings count as `margin_db` stronger than they are.
        """
        return {
            radio: rate_bps * self.shares.get(radio, 1.0)
            for radio, level in self._observations.levels_dbm(now)
            if radio in self.steps and (rate_bps := self.steps[radio].rate_bps(level + margin_db))
        }

    def rate_bps(self, pair: Pair, job: Job, in_reach: Mapping[str, float]) -> float:
        """The rate of `job` where the robot is, which is 0 out of reach."""
        if pair.region is not None:
            return self.capacity_bps if job == "relay" and self._is_in(pair.region) else 0.0
        source, destination = (
            in_reach.get(pair.source or "", 0.0),
            in_reach.get(pair.destination or "", 0.0),
        )
        if job == "relay":
            return relay_rate_bps(source, destination)
        return source if job == "load" else destination if job == "deliver" else 0.0

    def rate_at_stop_bps(self, pair: Pair, job: Job, in_reach: Mapping[str, float]) -> float:
        """The rate of `job` at its stop, where a hop is taken to have at least its lowest rate."""
        if pair.region is not None:
            return self.capacity_bps
        lowest = {
            r: self.steps[r].throughputs_bps[0] * self.shares.get(r, 1.0) for r in pair.radios
        }
        return self.rate_bps(pair, job, {**lowest, **in_reach})

    def learn(self, radios: tuple[str, ...], ratio: float, seconds: float) -> None:
        """For that long, with data to spare, these hops moved `ratio` times what was expected."""
        fading = math.exp(-seconds / MEMORY_S)
        for radio in radios:
            useful_s, total_s = self._airtime_s.get(radio, (0.0, 0.0))
            useful_s = useful_s * fading + seconds * ratio * self.shares.get(radio, 1.0)
            total_s = total_s * fading + seconds
            self._airtime_s[radio] = useful_s, total_s
            if total_s >= LEAST_AIRTIME_S:
                self.shares[radio] = useful_s / total_s

    def _is_in(self, wkt: str) -> bool:
        if wkt not in self._regions:
            self._regions[wkt] = shapely.from_wkt(wkt)
        position = self._observations.position
        return position is not None and bool(shapely.intersects_xy(self._regions[wkt], *position))
