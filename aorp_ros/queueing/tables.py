"""Periodic tables of visits: their exact timing, and the paper's golden-ratio rule."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import spsolve

from aorp_ros.arrays import Floats, Ints
from aorp_ros.queueing.traffic import Traffic

GOLDEN_RATIO = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class Timing:
    """A table's steady state. `absences_s` has an entry a visit, the other arrays one a pair."""

    period_s: float
    absences_s: Floats
    pair_waits_s: Floats
    longest_absences_s: Floats
    wait_s: float

    def merit(self, cap_s: float | None) -> tuple[float, float]:
        """Lower is better: first the longest absence's excess over the cap, then the wait."""
        excess = 0.0 if cap_s is None else max(float(self.absences_s.max()) - cap_s, 0.0)
        return round(excess, 9), round(self.wait_s, 9)


def time_table(
    traffic: Traffic, pairs: Ints, legs_s: Floats, dwells_s: Floats, loads: Floats | None = None
) -> Timing:
    """Visit m takes `legs_s[m]` to reach, empties `pairs[m]` and stays `dwells_s[m]` more.

    Where a pair's stops differ in rate, `loads` has each visit's, and `traffic` the highest.
    """
    own = traffic.loads[pairs]
    period = float((legs_s + (1 - own) * dwells_s).sum() / (1 - traffic.load))
    if loads is not None and period:
        # The clock's zero comes out as 0 only for the true period, and is linear in the period.
        low, high = (_departures(pairs, loads, legs_s, dwells_s, t)[0][0] for t in (0.0, period))
        period *= low / (low - high)
    loads = own if loads is None else loads
    cycles = _departures(pairs, loads, legs_s, dwells_s, period)[1]
    absences = np.maximum((1 - loads) * (cycles - dwells_s), 0)
    count = len(traffic.loads)
    areas = np.bincount(pairs, absences**2 / (2 * (1 - loads)), minlength=count)
    waits = traffic.standing_wait_s + areas.astype(float) / (period or 1.0)
    longest = np.zeros(count)
    np.maximum.at(longest, pairs, absences)
    return Timing(period, absences, waits, longest, traffic.mean_wait_s(waits))


def _departures(
    pairs: Ints, loads: Floats, legs: Floats, dwells: Floats, period: float
) -> tuple[Floats, Floats]:
    """The departure times D, and the time since each pair's last. Each visit gives an equation:

    D[m] − D[m−1] − leg = ρ·(D[m] − D[same pair's last visit]) + (1−ρ)·dwell.
    """
    rows = np.arange(len(pairs))
    last_visit = last_visits(pairs)
    wrapped = period * (last_visit >= rows)
    known = legs + loads * wrapped + (1 - loads) * dwells
    known[0] -= period
    # The equations leave the clock's zero free. Weighting D[0] in its own equation sets it to 0.
    values = np.concatenate([1 - loads, -np.ones(len(rows)), loads, [1.0]])
    columns = np.concatenate([rows, np.roll(rows, 1), last_visit, [0]])
    system = csc_matrix((values, (np.append(np.tile(rows, 3), 0), columns)))
    departures = np.atleast_1d(spsolve(system, known))
    return departures, departures - departures[last_visit] + wrapped


def last_visits(pairs: Ints) -> Ints:
    """For each row of a table, that of the same pair's previous visit, around the end too."""
    latest = {pair: row for row, pair in enumerate(pairs.tolist())}
    last_visit = np.empty_like(pairs)
    for row, pair in enumerate(pairs.tolist()):
        last_visit[row], latest[pair] = latest[pair], row
    return last_visit


def golden_ratio_table(frequencies: Floats, length: int) -> Ints:
    """About `length` visits, at least one a pair, spread by the rule of Itai and Rosberg."""
    wanted = frequencies * length
    counts = np.maximum(np.floor(wanted), 1).astype(np.int64)
    spare = max(length - counts.sum(), 0)
    counts[np.argsort(counts - wanted, kind="stable")[:spare]] += 1
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners[np.argsort(np.arange(1, len(owners) + 1) * GOLDEN_RATIO % 1)]


def without_repeats(order: Ints) -> Ints:
    """Merge neighbours that are equal, around the end too."""
    kept = order[order != np.roll(order, 1)]
    return kept if len(kept) else order[:1]
