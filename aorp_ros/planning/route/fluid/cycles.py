"""Playing a route cycle after cycle, until its queues repeat.

A cycle is one lap with all its charges, and then any laps that pass the dock by.
"""

import math

from aorp_ros.planning.route.fluid.laps import play
from aorp_ros.planning.route.fluid.layout import Record, Records
from aorp_ros.planning.search.compiling import compiled

# Queues that have not settled are taken to go on changing for this many cycles.
UNSETTLED_CYCLES = 20.0
# Queues get this many times as many laps to recover from a charge as they get cycles to settle.
RECOVERY = 4


@compiled
def laps_per_cycle(rows: Records, size: int) -> int:
    """How many laps come to one round of the route's charges."""
    laps = 1
    for index in range(size):
        laps = max(laps, rows[index].every)
    return laps


@compiled
def settle(
    run: Record,
    rows: Records,
    size: int,
    legs: Records,
    queues: Records,
    case: int,
    most_cycles: int,
    limit: float,
) -> tuple[float, float, bool]:
    """The mean wait, the seconds of a cycle and whether they settled, playing on from `queues`.

    The wait is infinite as soon as it is clearly over `limit`.
    """
    total = 0.0
    for index in range(len(queues)):
        total += queues[index].rate
    wait = seconds = rise = 0.0
    for _ in range(most_cycles):
        spent = queues[0].spent
        seconds = _cycle(run, rows, size, legs, queues, case, total, RECOVERY * most_cycles)
        if seconds <= 0:
            return math.inf, 0.0, False
        # A longer charge to come counts like a longer queue.
        later = (queues[0].spent - spent) * run.charge_s_per_j
        area, rise, fall = 0.0, max(later, 0.0), max(-later, 0.0)
        for index in range(len(queues)):
            queue = queues[index]
            area += queue.area
            for change in (-queue.taken - queue.began_queued, queue.aboard - queue.began_aboard):
                rise, fall = rise + max(change, 0.0) / total, fall + max(-change, 0.0) / total
        wait = area / (seconds * total)
        if wait - 1.5 * fall - 0.2 * rise > limit:
            return math.inf, seconds, False
        same_energy = abs(queues[0].spent - spent) <= run.tolerance * run.usable_j
        if rise + fall <= run.tolerance * wait + 1e-9 and same_energy:
            return wait, seconds, True
    return wait + UNSETTLED_CYCLES * rise, seconds, False


@compiled
def _cycle(
    run: Record,
    rows: Records,
    size: int,
    legs: Records,
    queues: Records,
    case: int,
    total_bps: float,
    most_laps: int,
) -> float:
    """Play a cycle and return its seconds. Once a lap repeats, it stands for all that are left."""
    for index in range(len(queues)):
        queue = queues[index]
        queue.began_queued, queue.began_aboard = -queue.taken, queue.aboard
        queue.area = queue.unvisited = queue.peak = 0.0
    run.driving_s = run.sending_s = run.lap_j = 0.0
    left = laps = laps_per_cycle(rows, size) if run.has_dock else 1
    seconds, played = 0.0, 0
    while left:
        driving_s, sending_s, spent = run.driving_s, run.sending_s, queues[0].spent
        lap_s = play(run, rows, size, legs, queues, case, size, played == 0, played == 1 % laps)
        if lap_s <= 0:
            return 0.0
        copies = 1
        if played > (rows[size - 1].every > 0):
            change = 0.0
            for index in range(len(queues)):
                queue = queues[index]
                change += abs(queue.taken + queue.was_queued) + abs(queue.aboard - queue.was_aboard)
            if change <= run.tolerance * total_bps * lap_s or played >= most_laps:
                copies = left
            run.lap_j = queues[0].spent - spent
            queues[0].spent = spent + copies * run.lap_j
            run.driving_s = driving_s + copies * (run.driving_s - driving_s)
            run.sending_s = sending_s + copies * (run.sending_s - sending_s)
        for index in range(len(queues)):
            queues[index].area += copies * queues[index].lap_area
        seconds, left, played = seconds + copies * lap_s, left - copies, played + 1
    return seconds
