"""The compiled fluid model of visits and charges. A queue is measured by its oldest bit's age."""

import math
from typing import Any, NamedTuple

import numpy as np

from aorp_ros.arrays import Ints
from aorp_ros.planning.search.compiling import compiled, entry_point


def _floats(names: str) -> list[tuple[str, str]]:
    return [(name, "f8") for name in names.split()]


ROW = np.dtype(
    [
        ("pair", "i8"),
        ("charges", "i8"),
        *_floats("load dwell"),
        # Seconds of driving: from the row before, from there to the dock, and from the dock.
        *_floats("leg home out"),
        # Results for a row that charges: the joules of its stretch, and of the last lap in it.
        *_floats("stretch_j lap_j"),
    ],
    align=True,
)
QUEUE = np.dtype(_floats("dock_load age at peak area lap_area lap_age cycle_age"), align=True)
RUN = np.dtype(
    _floats("clock lap_driving lap_sending used_j chance_j")
    + _floats("seconds driving sending docked charges swing_j"),
    align=True,
)
# Laps that change the queues by less than this share of their length are all alike.
STEADY = 1e-7


class Rules(NamedTuple):
    """The robot, in watts, joules and seconds, and when it charges. `swap_s` counts if no charger.

    It charges at the marked rows of one lap in `laps`, if it has used `after_j`. Each stretch
    begins with `unplayed_j` already used. The pairs `near` are served on the dock, in that order.
    """

    hover_w: float
    moving_w: float
    sending_w: float
    stop_s: float
    charge_w: float
    swap_s: float
    dock_s: float
    most_j: float
    near: Ints
    laps: int = 1
    after_j: float = 0.0
    unplayed_j: float = 0.0


@entry_point
def settle(rules: Rules, runs: Any, rows: Any, queues: Any, cycles: int, tolerance: float) -> bool:
    """Play from empty queues until a cycle repeats. False if none does, or the battery runs out."""
    run = runs[0]
    run.used_j = rules.unplayed_j
    for cycle in range(cycles):
        run.seconds = run.driving = run.sending = run.docked = run.charges = run.swing_j = 0.0
        for index in range(len(queues)):
            queue = queues[index]
            queue.cycle_age, queue.area, queue.peak = queue.age, 0.0, 0.0
        was_used_j, lap = run.used_j, 0
        while lap < rules.laps:
            lap += _play_lap(rules, run, rows, queues, lap)
            if not max(run.swing_j, run.used_j) <= rules.most_j:
                return False
        drift = 0.0
        for index in range(len(queues)):
            drift = max(drift, abs(queues[index].age - queues[index].cycle_age))
        change_j = abs(run.used_j - was_used_j)
        repeats = not run.charges or change_j <= tolerance * run.swing_j * run.charges
        if cycle and repeats and drift <= tolerance * run.seconds:
            return True
    return False


@compiled
def _play_lap(rules: Rules, run: Any, rows: Any, queues: Any, lap: int) -> int:
    """Returns the number of laps that this one stands for, which is all the rest once steady."""
    run.clock = run.lap_driving = run.lap_sending = 0.0
    was_used_j = run.used_j
    for index in range(len(rows)):
        row = rows[index]
        if row.charges and lap == 0 and run.used_j >= rules.after_j:
            _charge(rules, run, row, queues)
        else:
            run.chance_j = run.used_j if row.charges else run.chance_j
            _drive(rules, run, row.leg)
        queue = queues[row.pair]
        _grow(queue, run.clock)
        service = queue.age * row.load / (1 - row.load)
        queue.lap_area += queue.age * service / 2
        _spend(rules, run, service + row.dwell, service + row.load * row.dwell)
        queue.age, queue.at = 0.0, run.clock

    drift = 0.0
    for index in range(len(queues)):
        queue = queues[index]
        _grow(queue, run.clock)
        drift = max(drift, abs(queue.age - queue.lap_age))
    alike = rules.laps - lap if lap and drift <= STEADY * run.clock else 1
    for index in range(len(queues)):
        queue = queues[index]
        queue.area += alike * queue.lap_area
        queue.lap_age, queue.lap_area, queue.at = queue.age, 0.0, 0.0
    run.seconds += alike * run.clock
    run.driving += alike * run.lap_driving
    run.sending += alike * run.lap_sending
    unplayed_j = (alike - 1) * (run.used_j - was_used_j)
    run.used_j += unplayed_j
    run.chance_j += unplayed_j
    return alike


@compiled
def _charge(rules: Rules, run: Any, row: Any, queues: Any) -> None:
    """Go to `row` by way of the dock."""
    row.lap_j = run.used_j - run.chance_j if rules.laps > 1 else 0.0
    _drive(rules, run, row.home)
    _spend(rules, run, rules.dock_s, _share(rules, run, queues, rules.dock_s))
    row.stretch_j, run.swing_j = run.used_j, max(run.swing_j, run.used_j)
    seconds = run.used_j / rules.charge_w if rules.charge_w else rules.swap_s
    _spend(rules, run, seconds, _share(rules, run, queues, seconds))
    run.docked += seconds
    run.charges += 1
    run.used_j = rules.unplayed_j
    _drive(rules, run, row.out)


@compiled
def _share(rules: Rules, run: Any, queues: Any, seconds: float) -> float:
    """Empty the queues in reach of the dock in turn, and keep them so. Returns the airtime."""
    spare, start, airtime = 1.0, 0.0, 0.0
    for index in range(len(rules.near)):
        queue = queues[rules.near[index]]
        _grow(queue, run.clock + start)
        drain = spare / queue.dock_load - 1
        needed = queue.age / drain if drain > 0 else math.inf
        busy = min(needed, seconds - start)
        queue.lap_area += (queue.age - drain * busy / 2) * busy
        queue.age, queue.at = max(queue.age - drain * busy, 0.0), run.clock + seconds
        airtime += spare * busy + queue.dock_load * (seconds - start - busy)
        if needed > busy:
            break
        spare, start = spare - queue.dock_load, start + busy
    return airtime


@compiled
def _drive(rules: Rules, run: Any, seconds: float) -> None:
    if seconds:
        _spend(rules, run, seconds + rules.stop_s, 0.0)
        run.lap_driving += seconds
        run.used_j += rules.moving_w * seconds


@compiled
def _spend(rules: Rules, run: Any, seconds: float, sending: float) -> None:
    run.clock += seconds
    run.lap_sending += sending
    run.used_j += rules.hover_w * seconds + rules.sending_w * sending


@compiled
def _grow(queue: Any, clock: float) -> None:
    """Let a queue that has not been served catch up with the clock."""
    seconds = clock - queue.at
    queue.lap_area += (queue.age + seconds / 2) * seconds
    queue.age, queue.at = queue.age + seconds, clock
    queue.peak = max(queue.peak, queue.age)
