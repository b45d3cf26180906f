"""The cost of an edited table, starting from the timing of the table that it came from."""

import math

from aorp_ros.planning.search.compiling import compiled
from aorp_ros.planning.search.layout import ROW_WORK, Field, Rows, Run

MAX_PERIODS = 60


@compiled
def table_cost(field: Field, run: Run, rows: Rows, size: int, limit: float) -> tuple[float, float]:
    """The cost and the excess over the cap. Infinite if clearly above `limit` or a pair is missed.

    Periods are played until the timing settles, which often takes just one. The length of a period
    is known beforehand, so the times are scaled to it after each.
    """
    pairs = field.pairs
    for index in range(len(pairs)):
        pairs[index].left = -math.inf
    clock = spare = driving = 0.0
    for index in range(size):
        row = rows[index]
        clock += row.leg + row.stay
        spare += row.leg + (1 - pairs[row.pair].load) * row.dwell
        driving += max(row.leg - field.stop_time, 0.0)
        pairs[row.pair].left = clock
    run.work += ROW_WORK * (2 * size + len(pairs))
    if field.tour:
        return spare, 0.0

    period = spare / (1 - field.load)
    toll = 1 + size * (field.row_cost + field.row_time / spare)
    cost = excess = 0.0
    for played in range(MAX_PERIODS):
        scale, drift = period / clock if period else 0.0, 0.0
        for index in range(len(pairs)):
            pair = pairs[index]
            if math.isinf(pair.left):
                return math.inf, 0.0
            pair.left = (pair.left - clock) * scale
            drift += pair.load * abs(pair.left - pair.was_left)
            pair.was_left = pair.left
        if not period:
            break
        if played:
            doubt = cost * (2 * drift / period + abs(scale - 1) / 5)
            if (cost - doubt) * (1 + run.strictness * max(excess - 5 * doubt / cost, 0.0)) > limit:
                return math.inf, 0.0
            if doubt < run.tolerance:
                break
        clock, area, excess = _play_period(field, rows, size)
        cost = (
            area * period / (2 * field.load * clock * clock) * toll + field.price * driving / period
        )
        run.work += ROW_WORK * (size + len(pairs))
    return cost, excess


@compiled
def _play_period(field: Field, rows: Rows, size: int) -> tuple[float, float, float]:
    """Its length, Σ a·I², and the absences' summed excess over the cap, in caps."""
    clock = area = excess = 0.0
    for index in range(size):
        row = rows[index]
        pair = field.pairs[row.pair]
        absence = clock + row.leg - pair.left
        row.stay = pair.growth * absence + row.dwell
        # The same as adding leg and stay, but the next row need not wait for them.
        ahead = row.leg + row.dwell + pair.growth * (row.leg - pair.left)
        row.left = pair.left = clock = clock * (1 + pair.growth) + ahead
        area += pair.weight * absence * absence
        excess += max(absence - field.cap, 0.0)
    return clock, area, excess / field.cap
