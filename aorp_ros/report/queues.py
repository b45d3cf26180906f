"""A plan in motion: the last rounds of a simulation that has run until its queues have settled."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from aorp_ros.arrays import Bools, Floats
from aorp_ros.pipeline import Site
from aorp_ros.planning.plan import Plan
from aorp_ros.scenario.battery import HOUR_S
from aorp_ros.sim.history import QueueHistory
from aorp_ros.sim.radios import FittedMean
from aorp_ros.sim.simulation import MOST_HOURS, replay
from aorp_ros.sim.summary import Summary
from aorp_ros.sim.trace import Row, Trace

SETTLING_PERIODS = 8
RANDOM_STAGES = 2000
MOST_STAGES = 6000
MOST_ROWS = 6000
MOST_ROUTE_S = 6 * 3600.0
SHOWN_PERIODS = 3
SHOWN_STAGES_A_PAIR = 10
LEAST_SPAN_S = 60.0


@dataclass(frozen=True)
class QueueRun:
    """`rows` are the end of the run's trace, and `times` their edges in seconds from the first.

    At those times each pair has `bits` at its source and `carried_bits` on board. A battery
    holds `charge_wh` at the `charge_times`.
    """

    summary: Summary
    rows: list[Row]
    times: Floats
    bits: dict[str, Floats]
    carried_bits: dict[str, Floats]
    charge_times: Floats = field(default_factory=lambda: np.empty(0))
    charge_wh: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def charges(self) -> bool:
        """Whether there is a battery's charge to show."""
        return len(self.charge_wh) > 1

    @property
    def shown_s(self) -> float:
        """The seconds that the rows cover."""
        return float(self.times[-1])

    @property
    def peaks_bits(self) -> dict[str, float]:
        """The most that waited at each source in the whole run."""
        return {pair: self.summary.pairs[pair].peak_backlog_bits for pair in self.bits}

    def outline(self, pair: str) -> str:
        """SVG points in a box of 1000 by 100, whose top is the pair's peak."""
        heights = self.bits[pair] / max(self.summary.pairs[pair].peak_backlog_bits, 1.0)
        return self._points(self.times, heights)

    def charge_outline(self) -> str:
        """The same for the battery, from its lowest charge to its highest."""
        heights = (self.charge_wh - self.charge_wh.min()) / (np.ptp(self.charge_wh) or 1.0)
        return self._points(self.charge_times, heights)

    def _points(self, times: Floats, heights: Floats) -> str:
        xy = np.column_stack([1000 * times / self.shown_s, 100 - 100 * heights])
        return " ".join(f"{x:.1f},{y:.1f}" for x, y in xy[_bends(times, heights)])

    def for_replay(self) -> dict[str, Any]:
        """What `replay.js` needs, in seconds, metres and bits. It knows pairs only by number."""
        numbers = {pair: number for number, pair in enumerate(self.bits)}
        pairs, rows = [], []
        for pair, bits in self.bits.items():
            rate_bps = self.summary.pairs[pair].arrived_bits / self.summary.duration_s
            pairs.append([rate_bps, bits[0], self.carried_bits[pair][0]])
        for time, row in zip(self.times[1:], self.rows, strict=True):
            moved = numbers.get(row.pair, -1), round(row.loaded_bits), round(row.delivered_bits)
            rows.append([*np.round([time, *row.end], 4).tolist(), *moved])
        return {"start": self.rows[0].start, "pairs": pairs, "rows": rows}


def run_queues(site: Site, plan: Plan) -> QueueRun:
    """Simulate the plan, with a link at every stop or else at the predicted mean signal."""
    by_signal = plan.policy == "route" or site.scenario.has_rate_steps
    if plan.table is None:
        stages, shown = float(RANDOM_STAGES), SHOWN_STAGES_A_PAIR * len(plan.stops)
    else:
        # Each period closes about 1 - ρ of the gap to the steady state.
        load = 0.0 if by_signal else site.problem.traffic.load
        periods = SHOWN_PERIODS + SETTLING_PERIODS / (1 - load)
        stages, shown = periods * len(plan.table), SHOWN_PERIODS * len(plan.table)
    longest_s = MOST_ROUTE_S if plan.policy == "route" else 3600 * MOST_HOURS
    hours = min(min(stages, MOST_STAGES) * plan.stage_s or LEAST_SPAN_S, longest_s) / 3600
    shown_s, charge_wh = shown * plan.stage_s or LEAST_SPAN_S, None
    if plan.charging and plan.charging.interval_s:
        hours, shown_s, charge_wh = _around_a_charge(plan, HOUR_S * hours, shown_s)
    truth, trace = FittedMean(site.channels) if by_signal else None, Trace(MOST_ROWS)
    outcome = replay(
        site.scenario, plan, site.space, hours=hours, truth=truth, trace=trace, charge_wh=charge_wh
    )
    rows = [row for row in trace.rows if row.end_s > outcome.summary.duration_s - shown_s]
    run = _run_of(outcome.summary, rows, list(plan.pairs))
    return run if charge_wh is None else _with_charge(run, outcome.queue_history)


def _around_a_charge(plan: Plan, run_s: float, shown_s: float) -> tuple[float, float, float]:
    """The hours to simulate, the seconds to show and the watt-hours to start with.

    Where charges are rare, the battery starts so that one falls in the time that is shown.
    """
    charging = plan.charging
    assert charging is not None
    if charging.interval_s < shown_s:
        return run_s / HOUR_S, shown_s, charging.until_wh
    away_s = max(charging.duration_s, plan.longest_wait_s or 0.0)
    after_s = min(shown_s + 2 * away_s, MOST_ROUTE_S)
    charge_wh = min(charging.below_wh + plan.power_w * run_s / HOUR_S, charging.until_wh)
    before_s = HOUR_S * (charge_wh - charging.below_wh) / plan.power_w
    return (before_s + after_s) / HOUR_S, after_s + shown_s / SHOWN_PERIODS, charge_wh


def _with_charge(run: QueueRun, history: QueueHistory) -> QueueRun:
    times = history.times - run.rows[0].start_s
    within = times > 0
    levels = np.r_[np.interp(0, times, history.charge_wh), history.charge_wh[within]]
    times = np.r_[0.0, times[within]]
    bends = _bends(times, levels)
    return replace(run, charge_times=times[bends], charge_wh=levels[bends])


def _bends(times: Floats, values: Floats) -> Bools:
    """The points that are needed to draw the line."""
    slopes = np.diff(values) / np.maximum(np.diff(times), 1e-12)
    return np.r_[True, ~np.isclose(slopes[1:], slopes[:-1], rtol=1e-3, atol=0), True]


def _run_of(summary: Summary, rows: list[Row], pairs: list[str]) -> QueueRun:
    """Work the queues out backwards, from how they stood at the end."""
    times = np.array([rows[0].start_s, *(row.end_s for row in rows)])
    moved = np.array([(row.loaded_bits, row.delivered_bits) for row in rows] + [(0.0, 0.0)])
    served = np.array([row.pair for row in rows] + [""])
    bits, carried_bits = {}, {}
    for pair in pairs:
        end = summary.pairs[pair]
        loaded, delivered = np.cumsum((moved * (served == pair)[:, None])[::-1], axis=0)[::-1].T
        arriving = end.arrived_bits * (1 - times / summary.duration_s)
        bits[pair] = np.maximum(end.queued_bits - end.carried_bits + loaded - arriving, 0.0)
        carried_bits[pair] = np.maximum(end.carried_bits + delivered - loaded, 0.0)
    return QueueRun(summary, rows, times - times[0], bits, carried_bits)
