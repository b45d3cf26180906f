"""Random edits of a table. Each is made from a row of uniform draws."""

import math

from aorp_ros.arrays import Floats
from aorp_ros.planning.search.compiling import compiled
from aorp_ros.planning.search.layout import NO_SPOT, SPOT_WORK, Edit, Field, Rows, Run, leg, wrap

# Upper ends of each move's share of the first draw; the rest changes a dwell.
# A tour uses those up to SHIFT, which keep one visit a pair.
RESPOT, RELOCATE, REVERSE, SHIFT = 0.10, 0.26, 0.38, 0.52
COPY, INSERT, REPLACE, DELETE = 0.56, 0.76, 0.83, 0.98
NEAR_PAIRS = 12
COARSE_SPOTS = 14


@compiled
def propose(field: Field, run: Run, rows: Rows, draws: Floats) -> Edit:
    """An edit that neither cuts nor adds anything stands for no move."""
    size = run.size
    kind = draws[0] * (SHIFT if field.tour else 1.0)
    # A draw's later digits are as good as a new draw. `coin` is three random bits.
    row, coin = int(draws[1] * size), int(draws[1] * 1e6) & 7
    if kind < RELOCATE or COPY <= kind < REPLACE:
        return _one_visit(field, run, rows, draws, kind, row, coin)
    if kind >= DELETE:
        cycle = run.period / field.pairs[rows[row].pair].visits
        dwell = max(rows[row].dwell + (draws[2] - 0.5) * draws[3] * draws[3] * cycle, 0.0)
        if dwell == rows[row].dwell:
            return Edit(row, 0, row, 0, False, NO_SPOT, 0.0)
        return Edit(row, 1, wrap(row + 1, size), 0, False, rows[row].spot, dwell)

    # A stretch of rows: a short one, or one whose removal leaves only a short leg.
    length = 1 + int(draws[2] * draws[2] * min(size - 1, 8 if kind < COPY else 3))
    if kind < REVERSE or coin > (4 if kind < COPY else 6):
        length = wrap(_near_row(field, rows, wrap(row - 1, size), draws[2]) + 1 - row, size)
    backwards = bool(coin & 1)
    if kind < REVERSE:
        row, backwards = wrap(row - backwards, size), True
    at = rest = wrap(row + length, size)
    if kind >= REPLACE:
        return Edit(row, length, rest, 0, False, NO_SPOT, 0.0)
    if kind >= REVERSE:
        at = wrap(_near_row(field, rows, row, draws[3]) + 1 - backwards, size)
    cut = length if kind < SHIFT else 0
    if cut and at == rest and (length == 1 or not backwards):
        cut = length = 0
    return Edit(row, cut, at, length, backwards, NO_SPOT, 0.0)


@compiled
def _one_visit(
    field: Field, run: Run, rows: Rows, draws: Floats, kind: float, row: int, coin: int
) -> Edit:
    """Move a visit's stop, move the visit, add one, or give it to another pair."""
    size = run.size
    pair, dwell = rows[row].pair, rows[row].dwell
    cut = 0 if COPY <= kind < INSERT else 1
    at = after = wrap(row + 1, size)
    if kind >= COPY:
        pair, dwell = _near_pair(field, pair, draws[2]), 0.0
        at = row if coin & 1 and not cut else after
    elif kind >= RESPOT:
        at = wrap(_near_row(field, rows, row, draws[2]) + (coin & 1), size)
        at = after if at == row else at
    in_place = cut and at == after
    before, behind = rows[wrap((row if in_place else at) - 1, size)].spot, rows[at].spot
    if kind < RESPOT and coin < 4:
        low = field.pairs[pair].first_spot
        count = field.pairs[pair].end_spot - low
        step = 1 + int(draws[2] * draws[2] * draws[3] * count / 2)
        spot = low + (rows[row].spot - low + (step if coin & 1 else -step)) % count
    else:
        spot = _good_spot(field, run, pair, before, behind, draws[3])
    if spot in (before, behind) or (in_place and spot == rows[row].spot):
        return Edit(row, 0, at, 0, False, NO_SPOT, 0.0)
    return Edit(row, cut, at, 0, False, spot, dwell)


@compiled
def _near_pair(field: Field, pair: int, draw: float) -> int:
    """Mostly one of the closest pairs, `pair` itself included, and now and then any."""
    count, close = len(field.near), (draw - 0.1) / 0.9
    rank = draw * 10 * count if close < 0 else min(count, NEAR_PAIRS) * close * math.sqrt(close)
    return field.near[pair, min(int(rank), count - 1)]


@compiled
def _near_row(field: Field, rows: Rows, row: int, draw: float) -> int:
    pair = field.pairs[_near_pair(field, rows[row].pair, draw)]
    found = pair.last_row
    for _ in range(int(draw * 1e6) % pair.visits):
        found = rows[found].previous
    return found


@compiled
def _good_spot(field: Field, run: Run, pair: int, before: int, behind: int, draw: float) -> int:
    """The pair's candidate with about the least detour, leaning at random towards one side."""
    lean = 0.5 + 2 * (draw - 0.5) * abs(draw - 0.5)
    low, high = field.pairs[pair].first_spot, field.pairs[pair].end_spot
    stride = 1 + (high - low) // COARSE_SPOTS
    spot, end = low + int(draw * 1e6) % stride, high
    best, least = low, math.inf
    for step in (stride, 1):
        while spot < end:
            detour = lean * leg(field, before, spot) + (1 - lean) * leg(field, behind, spot)
            if detour < least and spot != before and spot != behind:
                best, least = spot, detour
            spot += step
            run.work += SPOT_WORK
        spot, end = max(low, best - stride + 1), min(high, best + stride)
    return best
