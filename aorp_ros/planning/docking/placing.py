"""Before which rows of a table to charge, and every how many laps."""

import math
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from aorp_ros.arrays import Floats
from aorp_ros.planning.docking.circuit import Circuit, Cycle
from aorp_ros.planning.plan import Charging

# The rows with the shortest detours are tried, and for the best of them every number of laps.
ROWS_TRIED, ROWS_REFINED = 48, 3
MOST_LAPS = 2**50
# Several charges a lap are tried for stretches that shrink by this factor, at most this often.
SHRINK, RUNGS = 0.8, 24
MOST_EDITS = 300
WORST = (math.inf, math.inf)

Merit = Callable[[Cycle], tuple[float, ...]]


def best_cycle(circuit: Circuit, merit: Merit) -> Cycle | None:
    """The way of charging with the least `merit` that was found, if any lasts and keeps up."""
    found = [*_once_in_some_laps(circuit, merit)]
    if not circuit.stands and min((cycle.laps for cycle in found), default=1) == 1:
        found += _several_times_a_lap(circuit, merit)
    return min(found, key=merit, default=None)


def cycle_at_levels(circuit: Circuit, charging: Charging, guess: int) -> Cycle | None:
    """What the robot does if it keeps to the rows and the depth of `charging`, as far as is safe.

    That is likely to be a charge in `guess` laps.
    """
    rows, depth_wh = charging.before_rows or (0,), charging.until_wh - charging.below_wh
    if len(rows) > 1:
        return circuit.play(rows)

    def play(laps: int) -> Cycle | None:
        return circuit.play(rows, laps)

    def is_reached(laps: int) -> bool:
        if (cycle := play(laps)) is None:
            return False
        (last,) = cycle.stretches
        return laps == 1 or last.energy_wh - last.home_wh - last.lap_wh <= depth_wh

    return play(_most(is_reached, guess))


def _once_in_some_laps(circuit: Circuit, merit: Merit) -> Iterator[Cycle]:
    play = cache(lambda row, laps: circuit.play([row], laps))

    def score(row: int, laps: int) -> tuple[float, ...]:
        return merit(cycle) if (cycle := play(row, laps)) else WORST

    def best_laps(row: int) -> int:
        most = _most(lambda laps: play(row, laps) is not None, 1)
        return _least(lambda laps: score(row, laps), most)

    rows = np.argsort(_detours_s(circuit), kind="stable")[: 1 if circuit.stands else ROWS_TRIED]
    laps = best_laps(int(rows[0]))
    for row in sorted(rows.tolist(), key=lambda row: score(row, laps))[:ROWS_REFINED]:
        if cycle := play(row, best_laps(row)):
            yield cycle


def _most(holds: Callable[[int], bool], guess: int) -> int:
    """The greatest number of laps for which `holds` does, or 1. It is likely to be `guess`."""
    low, high = (guess, guess + 1) if guess == 1 or holds(guess) else (1, guess)
    while high < MOST_LAPS and holds(high):
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def _least(score: Callable[[int], tuple[float, ...]], most: int) -> int:
    """The number of laps from 1 to `most` with the least `score`, on ever finer grids."""
    low, high = 1, most
    while True:
        grid = sorted({low, high, *(round(x) for x in np.geomspace(low, high, 9)[1:-1].tolist())})
        best = min(range(len(grid)), key=lambda index: score(grid[index]))
        narrowed = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        if narrowed == (low, high) or high < 1.01 * low:
            return grid[best]
        low, high = narrowed


def _several_times_a_lap(circuit: Circuit, merit: Merit) -> list[Cycle]:
    """Start from the least detours for each length of stretch, then move, drop and add charges."""
    size = len(circuit.rows)
    play = cache(lambda rows: circuit.play(rows) if rows else None)

    def score(rows: frozenset[int]) -> tuple[float, ...]:
        return merit(cycle) if (cycle := play(rows)) else WORST

    best = min([*_spread_charges(circuit), frozenset(range(size))], key=score)
    cheapest = np.argsort(_detours_s(circuit), kind="stable")[:ROWS_TRIED].tolist()
    while play.cache_info().misses < MOST_EDITS:
        edits = [best ^ {row} for row in {*best, *cheapest}]
        edits += [best - {row} | {(row + step) % size} for row in best for step in (-2, -1, 1, 2)]
        if score(edited := min(edits[:MOST_EDITS], key=score)) >= score(best):
            break
        best = edited
    return [cycle] if (cycle := play(best)) else []


def _spread_charges(circuit: Circuit) -> Iterator[frozenset[int]]:
    """For ever shorter stretches, the rows with the least detours that keep within them."""
    detours, rows, rules = _detours_s(circuit), circuit.rows, circuit.rules
    first, size = int(detours.argmin()), len(rows)
    # Each pair's share of a lap's service is taken to be split evenly among its visits.
    share = rows["load"] / np.bincount(rows["pair"])[rows["pair"]]
    spare_s = (rows["leg"] + rules.stop_s * (rows["leg"] > 0) + rows["dwell"]).sum()
    service_s = share * spare_s / max(1 - share.sum(), 1e-3)
    stays = rules.hover_w * (service_s + rows["dwell"]) + rules.sending_w * service_s
    turned = (first + np.arange(size + 1)) % size
    legs, homes, outs = (circuit.joules(way)[turned] for way in ("leg", "home", "out"))
    on_arrival = np.cumsum(legs + np.roll(stays[turned], 1))
    begins, ends = on_arrival - outs, on_arrival - legs + homes
    most_j = min(rules.most_j, ends[-1] - begins[0])
    for rung in range(RUNGS):
        costs, previous = np.zeros(size + 1), np.zeros(size + 1, dtype=int)
        for row in range(1, size + 1):
            fits = ends[row] - begins[:row] <= most_j * SHRINK**rung
            previous[row] = (options := np.where(fits, costs[:row], np.inf)).argmin()
            costs[row] = options[previous[row]] + detours[turned[row]] + 1e-6
        if np.isinf(costs[-1]):
            return
        chosen, row = set(), size
        while row:
            chosen.add(int(turned[row := previous[row]]))
        yield frozenset(chosen)


def _detours_s(circuit: Circuit) -> Floats:
    rows, rules = circuit.rows, circuit.rules
    home, out, leg = (rows[way] + rules.stop_s * (rows[way] > 0) for way in ("home", "out", "leg"))
    return home + out - leg + rules.dock_s
