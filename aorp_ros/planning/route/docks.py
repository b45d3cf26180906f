"""Giving a route its charges, by estimates that the search then improves on."""

import numpy as np

from aorp_ros.arrays import Floats
from aorp_ros.planning.route.fluid.energy import (
    BATTERY_STRICTNESS,
    MARGIN_STRICTNESS,
    UNDERSTATED,
)
from aorp_ros.planning.route.fluid.layout import Records
from aorp_ros.planning.route.fluid.moves import MOST_EVERY
from aorp_ros.planning.route.lap import Lap
from aorp_ros.planning.route.model import RouteModel, places, with_docks, without_docks

MOST_TRIES = 6
# A single charge is tried before the rows with the least detours, and then at other intervals.
ROWS_TRIED, FACTORS_TRIED = 5, (0.25, 0.5, 1.0, 2.0)


def charged_lap(model: RouteModel, rows: Records) -> Lap:
    """The route's lap, with charges if it lacks them, and sooner ones if the battery needs that."""
    has_all = model.problem.battery is None or rows["every"].any()
    lap = Lap(model, rows if has_all else with_charges(model, rows))
    for _ in range(MOST_TRIES):
        if lap.laps == 1 or not (lap.overdraft and lap.keeps_up):
            break
        rows = lap.rows.copy()
        rows["every"][rows["every"] > 0] = max(int(lap.laps / (1 + lap.overdraft)), 1)
        lap = Lap(model, rows)
    return lap


def with_charges(model: RouteModel, rows: Records) -> Records:
    """The table with the charge that costs least, or with several if a lap needs them."""
    problem = model.problem
    if problem.battery is None:
        return rows
    lap, run = Lap(model, without_docks(rows)), model.new_run()[0]
    rows, driving_w = lap.rows, run["moving_w"] + run["hover_w"]
    home_s = problem.space.distances(problem.battery.dock, places(rows))[0] / problem.speed
    detours_s = np.roll(home_s, 1) + home_s - rows["drive_s"]
    first, docking_s = int(detours_s.argmin()), run["dock_s"] + problem.stop_time
    halts_s = rows["halt_s"] if lap.keeps_up else np.zeros(len(rows))
    staying_s = rows["dwell"] + problem.stop_time * (halts_s + rows["dwell"] > 0)
    # What arrives during the charges lengthens the halts.
    halts_s = halts_s * (1 + driving_w * run["charge_s_per_j"])
    staying_j = run["hover_w"] * (staying_s + halts_s)
    staying_j += run["sending_w"] * np.maximum(halts_s, lap.airtimes_s() * lap.keeps_up)
    driving_j, docking_j = driving_w * rows["drive_s"], run["hover_w"] * docking_s
    lap_j, trip_j = (driving_j + staying_j).sum(), driving_w * detours_s[first] + docking_j
    laps = np.unique(np.geomspace(1, MOST_EVERY, 1500).astype(int))
    laps = laps[_penalty(run, laps * lap_j + trip_j, laps) == 0]
    if not len(laps):
        turned = np.roll([driving_j, staying_j, driving_w * home_s], -first, axis=1)
        befores = [(first + row) % len(rows) for row in _split(run, turned, docking_j)]
        return with_docks(problem, rows, befores)
    # An absence of a seconds lengthens one gap between visits, of about twice the wait, by a.
    lap_s = lap.period_s if lap.keeps_up else rows["drive_s"].sum()
    wait_s = lap.wait_s if lap.keeps_up else lap_s / 2
    away_s = detours_s[first] + docking_s + run["swap_s"]
    away_s = away_s + run["charge_s_per_j"] * (laps * lap_j + trip_j)
    extra_s = (wait_s * away_s + away_s**2 / 2) / (laps * lap_s + away_s + 1e-9)
    every = int(laps[::-1][extra_s[::-1].argmin()])

    def best_of(options: list[tuple[int, int]]) -> Lap:
        tried = (charged_lap(model, with_docks(problem, rows, [row], k)) for row, k in options)
        return min(tried, key=lambda each: (each.wait_s, each.queueing_s))

    # That leaves out which pairs the absence falls on, and how slowly the route catches up.
    near = np.argsort(detours_s, kind="stable")[:ROWS_TRIED].tolist()
    first = int(best_of([(row, every) for row in near]).rows["every"].argmax())
    others = {int(np.clip(round(factor * every), 1, laps[-1])) for factor in FACTORS_TRIED}
    return best_of([(first, each) for each in sorted(others, reverse=True)]).rows


def joined(routes: list[Records]) -> Records:
    """One period of each in turn. Where laps pass the dock by, only one charge is kept."""
    rows = np.concatenate(routes)
    docks = np.flatnonzero(rows["every"])
    if len(docks) > 1 and rows["every"].max() > 1:
        rows["every"][docks[0]] = max(rows["every"][docks].min() // len(routes), 1)
        return np.delete(rows, docks[1:])
    return rows


def _penalty(run: Records, joules: Floats, laps: Floats | int) -> Floats:
    """What the search adds to the cost for a stretch of `laps` that takes so much energy."""
    wary_j = joules * (1 + UNDERSTATED / laps)
    over, unwary = joules / run["most_j"] - 1, wary_j / run["usable_j"] - 1
    return BATTERY_STRICTNESS * np.maximum(over, 0) + MARGIN_STRICTNESS * np.maximum(unwary, 0)


def _split(run: Records, energies_j: Floats, docking_j: float) -> list[int]:
    """The rows before which to charge, the first included, for the least energy and penalty.

    `energies_j` (3, n) are those of the way to each row, of the stay there, and of its way home.
    """
    driving_j, staying_j, home_j = energies_j
    count, done_j = len(home_j), np.cumsum(driving_j + staying_j)
    out_j = home_j + staying_j - done_j
    costs, starts = np.zeros(count + 1), np.zeros(count + 1, dtype=int)
    for end in range(1, count + 1):
        joules = out_j[:end] + done_j[end - 1] + home_j[end - 1] + docking_j
        options = costs[:end] + joules / (done_j[-1] + 1e-9) + _penalty(run, joules, 1)
        starts[end], costs[end] = options.argmin(), options.min()
    befores = [int(starts[count])]
    while befores[-1]:
        befores.append(int(starts[befores[-1]]))
    return befores
