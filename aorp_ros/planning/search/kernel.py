"""The compiled inner loop of the search. docs/planner.md describes the moves.

It is one file because numba renews its cache only when the file of the called function changes.
Nothing here allocates, which makes it quick to compile as well as to run.
"""

import math
from typing import Any

from aorp_ros.planning.search.layout import Edit, Field, Records, compiled, entry_point

REACH = 12
MAX_SWEEPS = 60
# The cost of work, in about nanoseconds: of a proposal, a candidate tried and a row passed over.
PROPOSAL_WORK, SPOT_WORK, ROW_WORK = 110, 6, 4
# What the record of the best table adds for absences over the cap.
FULL_STRICTNESS = 1000.0
# Bounds on the uniform draw that picks a move. A tour uses the first four only.
RESPOT, RELOCATE, REVERSE, SHIFT, COPY, INSERT, REPLACE, DELETE = (
    0.16, 0.30, 0.40, 0.50, 0.55, 0.76, 0.82, 0.97,
)  # fmt: skip


@compiled
def _leg(field: Field, start: int, end: int) -> float:
    if len(field.times):
        drive = field.times[start, end]
    else:
        drive = math.sqrt(
            (field.x[start] - field.x[end]) ** 2 + (field.y[start] - field.y[end]) ** 2
        )
    return drive + field.stop_time if drive > field.same_place else 0.0


@compiled
def _wrap(row: int, size: int) -> int:
    return row + size if row < 0 else row - size if row >= size else row


@compiled
def _near_pair(field: Field, pair: int, draw: float) -> int:
    """Mostly one of the closest pairs, `pair` itself included, and now and then any."""
    count = len(field.near)
    rank = draw * 10 * count if draw < 0.1 else min(count, REACH) * ((draw - 0.1) / 0.9) ** 1.5
    return field.near[pair, min(int(rank), count - 1)]


@compiled
def _near_row(field: Field, rows: Records, row: int, draw: float) -> int:
    pair = field.pairs[_near_pair(field, rows[row].pair, draw)]
    found = pair.last_row
    for _ in range(int(draw * 1e4 % 1 * pair.visits)):
        found = rows[found].previous
    return found


@compiled
def _good_spot(field: Field, run: Any, pair: int, before: int, after: int, draw: float) -> int:
    """The pair's candidate with the least detour, leaning at random towards one neighbour."""
    lean = 0.5 + 4 * (draw - 0.5) ** 3
    low, high = field.pairs[pair].first_spot, field.pairs[pair].end_spot
    stride = 1 + (high - low) // 14
    spot, end = low + int(draw * 1e4) % stride, high
    best, least = low, math.inf
    for step in (stride, 1):
        while spot < end:
            detour = lean * _leg(field, before, spot) + (1 - lean) * _leg(field, after, spot)
            if detour < least:
                best, least = spot, detour
            spot += step
            run.work += SPOT_WORK
        spot, end = max(low, best - stride + 1), min(high, best + stride)
    return best


@compiled
def _propose(field: Field, run: Any, rows: Records, draws: Any) -> Edit:
    size = run.size
    kind = draws[0] * (SHIFT if field.tour else 1.0)
    row = int(draws[1] * size)
    coin = int(draws[1] * 1e5) & 7
    before, after = _wrap(row - 1, size), _wrap(row + 1, size)
    pair, spot, dwell = rows[row].pair, rows[row].spot, rows[row].dwell
    cut, at = 1, after

    if RELOCATE <= kind < COPY:
        far = _near_row(field, rows, before, draws[2])
        length = _wrap(far - before, size)
        if kind < REVERSE:
            row = _wrap(row - (coin & 1), size)
            return Edit(row, length, _wrap(row + length, size), row, length, True, -1, 0.0)
        if coin < 5:
            length = 1 + int(draws[2] ** 2 * min(size - 1, 8))
        backwards = bool(coin & 1)
        at = _wrap(_near_row(field, rows, row, draws[3]) + 1 - backwards, size)
        return Edit(row, length if kind < SHIFT else 0, at, row, length, backwards, -1, 0.0)
    if REPLACE <= kind < DELETE:
        if coin == 0:
            cut = _wrap(_near_row(field, rows, before, draws[2]) - row, size)
        elif coin < 3:
            cut = 2 + int(draws[2] ** 2 * 3)
        return Edit(row, cut, (row + cut) % size, row, 0, False, -1, 0.0)
    if kind >= DELETE:
        dwell += (draws[2] - 0.5) * draws[3] ** 3 * run.period / field.pairs[pair].visits
        dwell = max(dwell, 0.0)
        return Edit(
            row,
            int(dwell != rows[row].dwell),
            at,
            row,
            0,
            False,
            spot if dwell != rows[row].dwell else -1,
            dwell,
        )

    if kind < RESPOT and coin < 2:
        low, high = field.pairs[pair].first_spot, field.pairs[pair].end_spot
        step = (1 + int(draws[2] ** 4 * (high - low) / 2)) * (2 * coin - 1)
        spot = low + (spot - low + step) % (high - low)
    else:
        if RESPOT <= kind < RELOCATE:
            at = _wrap(_near_row(field, rows, row, draws[2]) + (coin & 1), size)
            at = after if at == row else at
        elif kind >= COPY:
            pair, dwell = _near_pair(field, pair, draws[2]), 0.0
            cut = int(kind >= INSERT)
            row = row if cut else _wrap(row + (coin & 1), size)
            at = _wrap(row + cut, size)
        before = _wrap((row if cut and at == after else at) - 1, size)
        spot = _good_spot(field, run, pair, rows[before].spot, rows[at].spot, draws[3])
    if cut and at == after and spot == rows[row].spot:
        return Edit(row, 0, at, row, 0, False, -1, 0.0)
    return Edit(row, cut, at, row, 0, False, spot, dwell)


@compiled
def _added_travel(field: Field, rows: Records, size: int, edit: Edit) -> float:
    """From the legs at the ends of the edit. Those within a moved stretch do not change."""
    rest = _wrap(edit.start + edit.cut, size)
    before, opened = _wrap(edit.at - 1, size), rows[edit.at].leg
    added = 0.0
    if edit.cut:
        last_kept = _wrap(edit.start - 1, size)
        bridge = _leg(field, rows[last_kept].spot, rows[rest].spot)
        added += bridge - rows[edit.start].leg - rows[rest].leg
        if edit.at == rest:
            before, opened = last_kept, bridge
    head = tail = edit.spot
    if edit.length:
        head, tail = rows[edit.source].spot, rows[_wrap(edit.source + edit.length - 1, size)].spot
    if edit.backwards:
        head, tail = tail, head
    if head >= 0:
        added += (
            _leg(field, rows[before].spot, head) + _leg(field, tail, rows[edit.at].spot) - opened
        )
    return added


@compiled
def _visit_worth(field: Field, run: Any, rows: Records, pair: int, time: float, skip: int) -> float:
    """The cost saved by a visit at `time`, all else staying put and row `skip` left out."""
    since = until = math.inf
    row = field.pairs[pair].last_row
    for _ in range(field.pairs[pair].visits):
        if row != skip:
            offset = time - rows[row].left
            offset += run.period if offset < 0 else 0.0
            since, until = min(since, offset), min(until, run.period - offset)
        row = rows[row].previous
    load = field.pairs[pair].load
    return load * (1 - load) * since * until / (run.period * field.load)


@compiled
def _estimate(field: Field, run: Any, rows: Records, edit: Edit) -> float:
    """A hopeful guess at the change in cost, from the rows that the edit touches alone."""
    added = _added_travel(field, rows, run.size, edit)
    if field.tour:
        return added
    if run.excess > 0 or (edit.length > 0 and edit.cut == 0):
        return -math.inf
    price = run.cost / (run.period * (1 - field.load))
    change = price * added * (0.7 if added > 0 else 1.3)
    moved = edit.spot >= 0 and edit.cut == 1 and rows[edit.start].pair == field.owners[edit.spot]
    if moved and edit.at == _wrap(edit.start + 1, run.size):
        return change if rows[edit.start].dwell == edit.dwell else -math.inf
    skip = edit.start if edit.cut == 1 and edit.length == 0 else -1
    if skip >= 0:
        loss = _visit_worth(field, run, rows, rows[skip].pair, rows[skip].left, skip)
        if math.isinf(loss) and moved:
            return change
        change += 0.7 * loss
    if edit.spot >= 0:
        before = rows[_wrap(edit.at - 1, run.size)]
        time = (before.left + _leg(field, before.spot, edit.spot)) % run.period
        change -= 1.3 * _visit_worth(field, run, rows, field.owners[edit.spot], time, skip)
    return change


@compiled
def _apply(field: Field, rows: Records, size: int, edit: Edit, out: Records) -> int:
    """Write the edited table, starting just after the cut, and return its size."""
    count = 0
    row = _wrap(edit.start + edit.cut, size)
    for _ in range(size - edit.cut):
        if row == edit.at:
            if edit.spot >= 0:
                out[count] = rows[edit.start]
                new = out[count]
                if edit.cut == 0 or new.pair != field.owners[edit.spot]:
                    new.stay = 0.0
                new.pair, new.spot, new.dwell = field.owners[edit.spot], edit.spot, edit.dwell
                count += 1
            for step in range(edit.length):
                offset = edit.length - 1 - step if edit.backwards else step
                out[count] = rows[_wrap(edit.source + offset, size)]
                count += 1
            added = count
        out[count] = rows[row]
        count += 1
        row = _wrap(row + 1, size)
    first = added - edit.length - (edit.spot >= 0)
    for row in range(first, added + 1):
        out[row].leg = _leg(field, out[_wrap(row - 1, count)].spot, out[row].spot)
    out[0].leg = _leg(field, out[count - 1].spot, out[0].spot)
    return count


@compiled
def _cost(field: Field, run: Any, rows: Records, size: int, limit: float) -> tuple[float, float]:
    """The table's cost and excess over the cap, or infinity once it is clearly above `limit`.

    Periods are played from the old visit lengths until the timing settles, often just one.
    """
    pairs = field.pairs
    for pair in pairs:
        pair.left = -math.inf
    clock = spare = 0.0
    for row in rows[:size]:
        clock += row.leg + row.stay
        spare += row.leg + (1 - pairs[row.pair].load) * row.dwell
        pairs[row.pair].left = clock
    run.work += ROW_WORK * (2 * size + len(pairs))
    if field.tour:
        return spare, 0.0
    period = spare / (1 - field.load)
    cost = excess = 0.0
    for sweep in range(MAX_SWEEPS):
        drift = 0.0
        scale = period / clock if clock > 0 else 0.0
        for pair in pairs:
            if pair.left < -1e300:
                return math.inf, 0.0
            pair.left = (pair.left - clock) * scale
            drift += pair.load * abs(pair.left - pair.was_left)
            pair.was_left = pair.left
        if period == 0:
            return 0.0, 0.0
        if sweep:
            error = cost * (2 * drift / period + abs(scale - 1) * 0.2)
            if (
                cost * (1 + run.strictness * excess) - error * (1 + run.strictness * (excess > 0))
                > limit
            ):
                return math.inf, 0.0
            if error < run.tolerance:
                break
        clock = area = excess = 0.0
        for row in rows[:size]:
            pair = pairs[row.pair]
            absence = clock + row.leg - pair.left
            row.stay = pair.growth * absence + row.dwell
            clock = clock * (1 + pair.growth) + (
                row.leg + row.dwell + pair.growth * (row.leg - pair.left)
            )
            row.left = pair.left = clock
            area += pair.growth * absence * absence
            excess += max(absence - field.cap, 0.0)
        run.work += ROW_WORK * (size + len(pairs))
        cost = area * period / (2 * field.load * clock * clock) * (1 + field.row_cost * size)
        excess /= field.cap
    return cost, excess


@compiled
def _adopt(field: Field, run: Any, rows: Records, best: Records) -> None:
    """Link each row of the current table to its pair's previous one, and keep it if best."""
    for pair in field.pairs:
        pair.visits = 0
    for row in range(run.size):
        field.pairs[rows[row].pair].last_row = row
    for row in range(run.size):
        pair = field.pairs[rows[row].pair]
        rows[row].previous, pair.last_row = pair.last_row, row
        pair.visits += 1
    run.period = rows[run.size - 1].left
    run.work += ROW_WORK * run.size
    merit = run.cost * (1 + FULL_STRICTNESS * run.excess)
    if merit < run.best_merit:
        run.best_merit, run.best_size = merit, run.size
        for row in range(run.size):
            best[row] = rows[row]


@entry_point
def anneal(field: Field, runs: Records, tables: Records, draws: Any, work_limit: int) -> None:
    """Try one move for each row of uniform `draws`. `tables` are two to work in and the best."""
    run = runs[0]
    rows = tables[run.side]
    for row in range(run.size):
        rows[row].leg = _leg(field, rows[_wrap(row - 1, run.size)].spot, rows[row].spot)
    run.cost, run.excess = _cost(field, run, rows, run.size, math.inf)
    _adopt(field, run, rows, tables[2])
    for move in range(len(draws)):
        if run.work > work_limit or run.cost == 0:
            break
        run.work += PROPOSAL_WORK
        rows, trial = tables[run.side], tables[1 - run.side]
        edit = _propose(field, run, rows, draws[move])
        added = edit.length + (edit.spot >= 0)
        if (
            not (edit.cut or added)
            or edit.cut >= run.size
            or run.size + added - edit.cut > len(trial)
            or _wrap(edit.at - edit.start, run.size) < edit.cut
        ):
            continue
        allowance = -run.temperature * math.log(1 - draws[move, 4])
        if _estimate(field, run, rows, edit) > allowance:
            continue
        limit = run.cost * (1 + run.strictness * run.excess) + allowance
        size = _apply(field, rows, run.size, edit, trial)
        cost, excess = _cost(field, run, trial, size, limit)
        run.tried += 1
        if cost * (1 + run.strictness * excess) < limit:
            run.taken += 1
            run.side, run.size, run.cost, run.excess = 1 - run.side, size, cost, excess
            _adopt(field, run, trial, tables[2])
