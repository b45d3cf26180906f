"""The entry points: annealing a route, and playing one along its true paths."""

import math
from random import random, seed
from typing import Any

from aorp_ros.arrays import Floats, Ints
from aorp_ros.planning.route.fluid.cycles import laps_per_cycle, settle
from aorp_ros.planning.route.fluid.energy import energy_excess, fit_dwells, has_valid_docks
from aorp_ros.planning.route.fluid.laps import play
from aorp_ros.planning.route.fluid.layout import (
    DELIVER,
    LOAD,
    MOVE_WORK,
    NOMINAL,
    RELAY,
    ROW_WORK,
    STRESSED,
    UNKNOWN_SHARE,
    Record,
    Records,
    World,
)
from aorp_ros.planning.route.fluid.legs import find_way, trace
from aorp_ros.planning.route.fluid.moves import propose
from aorp_ros.planning.route.fluid.places import place
from aorp_ros.planning.search.compiling import compiled, entry_point

MOVES_A_ROW = 12
MOST_CYCLES = 12
# Breaking the cap by 1% costs as much as this many percent of the wait.
STRICTNESS = 30.0


@entry_point
def anneal(
    world: World,
    runs: Records,
    routes: Records,
    legs: Records,
    queues: Records,
    scratch: tuple[Any, Floats],
    draw: int,
    work_limit: int,
) -> None:
    """Try moves until the run's work reaches the limit.

    `routes` are two to work in, and the best. `queues[side, case]` are those at the end of the last
    row. `scratch` is a flag for each slot of `legs` that is in use, and room for a way's corners.
    """
    seed(draw)
    run, (in_use, way) = runs[0], scratch
    moves = 0
    while run.work < work_limit:
        rows, trial = routes[run.side], routes[1 - run.side]
        limit = allowed = math.inf
        if moves % MOVES_A_ROW:
            size = propose(run, world.pairs, rows, trial)
            allowance = -run.temperature * math.log(1 - random())
            limit = run.cost + allowance
            # Few moves gain much more under stress than they lose without it.
            allowed = run.nominal + allowance + 0.02 * (run.stressed - run.nominal)
            allowed += run.cost * (run.excess + run.row_cost * max(run.size - size, 0))
        else:
            # The first row becomes the last, so that the edits go round.
            size = run.size
            for index in range(size):
                trial[index] = rows[(index + 1) % size]
            docks = laps_per_cycle(rows, size) == 1
            for case in range(2 if rows[0].after >= 0 else 0):
                play(run, rows, size, legs, queues[run.side, case], case, 1, docks, docks)
        moves += 1
        run.work += MOVE_WORK + ROW_WORK * run.size
        if not (
            _serves_all(world.radios, world.pairs, trial, size)
            and has_valid_docks(run, trial, size)
            and _lay_out(world, run, trial, size, legs, in_use, way)
        ):
            continue
        if run.most_w and limit < math.inf:
            fit_dwells(run, rows, trial, size)
        if _is_accepted(run, trial, size, legs, queues, allowed, limit):
            run.side, run.size = 1 - run.side, size
            is_best = run.cost < run.best_cost
            if is_best:
                run.best_cost, run.best_size = run.cost, size
            for slot in range(len(in_use)):
                in_use[slot] = False
            for index in range(size):
                in_use[trial[index].slot] = True
                if is_best:
                    routes[2, index] = trial[index]


@compiled
def _serves_all(radios: Records, pairs: Records, rows: Records, size: int) -> bool:
    """Whether every pair has rows that empty its source and deliver what it has on board."""
    for index in range(len(pairs)):
        pair = pairs[index]
        pair.emptied = pair.delivered = radios[pair.destination].delivered_to = 0
    for index in range(size):
        pair, job = pairs[rows[index].pair], rows[index].job
        pair.emptied |= job <= LOAD
        pair.delivered |= job == RELAY
        radios[pair.destination].delivered_to |= job == DELIVER
    for index in range(len(pairs)):
        pair = pairs[index]
        if not pair.emptied & (pair.delivered | radios[pair.destination].delivered_to):
            return False
    return True


@compiled
def _lay_out(
    world: World, run: Record, rows: Records, size: int, legs: Records, in_use: Any, way: Floats
) -> bool:
    """Place the new rows, and if their jobs work there, trace the legs that have changed."""
    for index in range(size):
        if rows[index].after < 0 and not place(world, run, rows[index]):
            return False
    slot = 0
    for index in range(size):
        row, before = rows[index], rows[(index or size) - 1]
        if row.after != before.stamp:
            while in_use[slot]:
                slot += 1
            row.slot, slot = slot, slot + 1
            corners = find_way(world, run, before, row, way)
            trace(world, run, before, row, way[:corners], legs[row.slot])
    for index in range(size if run.has_dock else 0):
        if rows[index].every > 1:
            rows[len(rows) - 1] = rows[(index + 1) % size]
            row, before = rows[len(rows) - 1], rows[(index or size) - 1]
            row.slot = len(legs) - 1 - run.side
            corners = find_way(world, run, before, row, way)
            trace(world, run, before, row, way[:corners], legs[row.slot])
    _set_leaves(rows, size)
    return True


@compiled
def _set_leaves(rows: Records, size: int) -> None:
    """Let each row leave its share of what the way out moves, on the laps that pass the dock by."""
    bypass = rows[len(rows) - 1]
    for index in range(size):
        row, behind = rows[index], rows[(index + 1) % size]
        most_bits = (bypass if behind.every > 1 else behind).way_out_bits
        if row.share == UNKNOWN_SHARE:
            row.share = min(row.leave / most_bits, 1.0) if most_bits else 1.0
        row.leave = row.share * most_bits
        if rows[(index or size) - 1].every > 1:
            bypass.leave = row.leave


@compiled
def _is_accepted(
    run: Record,
    rows: Records,
    size: int,
    legs: Records,
    queues: Records,
    allowed: float,
    limit: float,
) -> bool:
    """Whether the nominal wait is within `allowed` and the cost within `limit`. If so, note it."""
    nominal = cost = excess = spare_s = 0.0
    toll = 1 + run.row_cost * size
    for case in range(2):
        played = queues[1 - run.side, case]
        for index in range(len(played)):
            played[index] = queues[run.side, case, index]
        wait, seconds, settled = settle(run, rows, size, legs, played, case, MOST_CYCLES, allowed)
        if not wait < math.inf:
            return False
        if case == NOMINAL:
            excess, spare_s = energy_excess(run, rows, size, seconds)
            for index in range(len(played)):
                excess += STRICTNESS * max(played[index].unvisited / run.cap - 1, 0.0)
            toll += excess
            nominal, cost = wait, (1 - run.stress_weight) * wait * toll
            allowed = (limit - cost) / (run.stress_weight * toll)
        else:
            cost += run.stress_weight * wait * toll
        if cost > limit:
            return False
        # Queues that grow without end would make each later trial look worse than the last.
        for index in range(0 if settled else len(played)):
            queue = played[index]
            queue.taken = queue.aboard = queue.left = queue.spent = 0.0
        if case == STRESSED:
            run.cost, run.nominal, run.stressed, run.excess = cost, nominal, wait, excess
            run.spare_s = spare_s
    return True


@entry_point
def play_out(
    world: World,
    runs: Records,
    rows: Records,
    befores: Ints,
    ways: Floats,
    way_ends: Ints,
    legs: Records,
    queues: Records,
    case: int,
    most_cycles: int,
) -> tuple[float, float, bool]:
    """`settle` for rows whose ways are given, as corners one after another, from `befores`."""
    for index in range(len(befores)):
        way = ways[way_ends[index] : way_ends[index + 1]]
        trace(world, runs[0], rows[befores[index]], rows[index], way, legs[rows[index].slot])
    return settle(runs[0], rows, runs[0].size, legs, queues, case, most_cycles, math.inf)
