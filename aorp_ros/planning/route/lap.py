"""A route played exactly, along its true paths, until its queues repeat."""

from typing import Any

import numpy as np

from aorp_ros.arrays import Floats
from aorp_ros.errors import PlanningError, RegionError
from aorp_ros.planning.charging import Stretch, charging_of
from aorp_ros.planning.plan import UNSERVED_S, Charging, PairFigures
from aorp_ros.planning.problem import Problem
from aorp_ros.planning.route.fluid.layout import NOMINAL, STRESSED, Records
from aorp_ros.planning.route.fluid.loop import play_out
from aorp_ros.planning.route.model import RouteModel, places, without_docks, without_repeats
from aorp_ros.scenario.battery import HOUR_S

# The figures come from steps this many times shorter than those of the search.
FINENESS = 4
CYCLES, TOLERANCE = 300, 1e-5
# A job is given up for lost when its chance has fallen to this share of link.p_connect.
HOPELESS_SHARE = 0.5
# A robot that never moves is followed for this many seconds.
STANDING_S = 1.0


class Lap:
    """One period of a route once its queues repeat. `keeps_up` says whether they ever do.

    The period is the mean of the `laps` that come to one round of charges. `overdraft` is the share
    by which the longest stretch between two of them exceeds what the battery allows.

    With `stress`, the traffic is that many times as much, and the links fade.
    """

    def __init__(self, model: RouteModel, rows: Records, stress: float | None = None) -> None:
        self._problem = problem = model.problem
        rows = without_repeats(rows)
        self.laps, size = max(int(rows["every"].max()), 1), len(rows)
        chances = model.rate_exactly(rows)
        self.is_still = bool(np.ptp(places(without_docks(rows)), axis=0).max() <= 1e-3)
        """Whether it moves only to charge. If it `stands`, it does not do that either."""
        self.stands = self.is_still and not rows["every"].any()
        if self.stands or (self.is_still and not rows["dwell"].any()):
            rows["dwell"][rows["every"].argmin()] += STANDING_S
        befores = (np.arange(size) - 1) % size
        if self.laps > 1:
            dock = int(rows["every"].argmax())
            rows, befores = (
                np.append(rows, rows[(dock + 1) % size]),
                np.append(befores, befores[dock]),
            )
        ways = _ways(problem, places(rows[befores]), places(rows))
        metres = np.array([np.hypot(*np.diff(way, axis=0).T).sum() for way in ways])
        # Rows with neither a way nor a stay have no actions, and share a slot.
        acts = (metres > 0) | (rows["dwell"] + rows["every"] > 0)
        rows["slot"] = acts * np.cumsum(acts)
        self.rows, self.ways, self.metres = rows[:size], ways[:size], metres[:size]
        self.legs = model.empty_legs(int(acts.sum()) + 1, FINENESS)
        self.queues, runs = model.empty_queues(stress or 1.0), model.new_run()
        runs["tolerance"], runs["step_scale"], rates = TOLERANCE, 1 / FINENESS, self.queues["rate"]
        runs["size"], runs["has_dock"], self._run = size, rows["every"].any(), runs[0]
        paths = befores, np.vstack(ways), np.cumsum([0, *map(len, ways)])
        case = NOMINAL if stress is None else STRESSED
        arguments = model.world, runs, rows, *paths, self.legs, self.queues, case, CYCLES
        _, cycle_s, self.keeps_up = play_out(*arguments)
        with np.errstate(all="ignore"):
            if not self.keeps_up:
                # Queues that only swing from lap to lap are no longer after as many laps again.
                before = self.queues["aboard"] - self.queues["taken"]
                _, cycle_s, _ = play_out(*arguments)
                growth = self.queues["aboard"] - self.queues["taken"] - 1.5 * before
                lap_s = cycle_s / self.laps
                self.keeps_up = bool((growth < rates * lap_s).all() and lap_s < UNSERVED_S)
            self.waits_s = np.maximum(self.queues["area"] / rates / cycle_s, 0)
        arrivals_j = rows["arrival_j"][rows["every"] > 0]
        self.overdraft = float((arrivals_j / self._run["most_j"] - 1).max(initial=0.0))
        self.period_s = cycle_s / self.laps
        self.keeps_up &= bool((chances >= HOPELESS_SHARE * problem.hop_links.p_connect).all())
        self.queueing_s = UNSERVED_S
        """The wait, whether or not the battery lasts."""
        if self.keeps_up:
            self.queueing_s = min(float(np.average(self.waits_s, weights=rates)), UNSERVED_S)
        self.wait_s = UNSERVED_S if self.overdraft else self.queueing_s

    @property
    def sending_share(self) -> float:
        """The share of the time that the radio is busy, which is all if it does not keep up."""
        return float(self._run["sending_s"]) / (self.laps * self.period_s) if self.keeps_up else 1.0

    @property
    def power_w(self) -> float:
        """The mean watts."""
        driving = self._run["driving_s"] / (self.laps * self.period_s) if self.keeps_up else 0.0
        return self._problem.power.mean_w(self._problem.speed, self.sending_share, float(driving))

    def airtimes_s(self) -> Floats:
        """The seconds of sending on the way to each row and at its halt."""
        ways = (self.legs[row["slot"], : row["moving"]] for row in self.rows)
        return self.rows["halt_s"] + [way["bits"] @ way["bit_time"] for way in ways]

    def figures(self) -> dict[str, Any]:
        """The fields of a `Plan` that follow from the route."""
        problem, period = self._problem, self.period_s
        columns = np.array([self.waits_s, self.queues["unvisited"], self.queues["peak"]])
        if self.wait_s >= UNSERVED_S:
            columns[:2], columns[2], period = UNSERVED_S, UNSERVED_S * problem.rates_bps, UNSERVED_S
        if self.stands and self.keeps_up:
            period, columns[:] = 0.0, 0.0
        pairs = {
            name: PairFigures(
                rate_bps=rate, mean_wait_s=wait, longest_wait_s=gap, peak_backlog_bits=peak
            )
            for name, rate, wait, gap, peak in zip(
                problem.pairs, problem.rates_bps, *columns, strict=True
            )
        }
        stage = period / len(without_docks(self.rows))
        return {
            "wait_s": self.wait_s if period else 0.0,
            "lower_bound_s": 0.0,
            "gap": 1.0,
            "pairs": pairs,
            "period_s": period,
            "speed": problem.speed,
            "service_rate_bps": float(problem.rates_bps.sum()),
            "power_w": self.power_w,
            "stage_s": stage,
            "stage_energy_j": self.power_w * stage,
            "charging": self._charging(period),
        }

    def _charging(self, period_s: float) -> Charging | None:
        battery, docks = self._problem.battery, np.flatnonzero(self.rows["every"])
        if battery is None or not len(docks):
            return None
        # A route that fails may use any amount, but its levels must still be a battery's.
        arrivals, departures, lap = (
            np.fmin(joules, self._run["most_j"]) / HOUR_S
            for joules in (self.rows["arrival_j"], self.rows["set_off_j"], self._run["lap_j"])
        )
        visits = len(self.rows) - len(docks)
        stretches = [
            Stretch(
                int(row - number) % visits,
                float(arrivals[row]),
                float(arrivals[row] - departures[row]),
                float(lap),
            )
            for number, row in enumerate(docks)
        ]
        return charging_of(battery, stretches, self.laps * period_s)


def _ways(problem: Problem, starts: Floats, ends: Floats) -> list[Floats]:
    try:
        return [problem.space.path(a, b) for a, b in zip(starts, ends, strict=True)]
    except RegionError as error:
        raise PlanningError(str(error)) from error
