"""What an edit may do to the cost, from the rows that it touches alone. Most edits end here."""

import math

from aorp_ros.planning.search.compiling import compiled
from aorp_ros.planning.search.layout import NO_SPOT, Edit, Field, Rows, Run, leg, wrap

# The estimates are first-order, so losses are played down and gains played up.
LOSS, GAIN = 0.7, 1.3
NO_ROW = -1


@compiled
def hopeful_change(field: Field, run: Run, rows: Rows, edit: Edit) -> float:
    """An optimistic estimate of the seconds that `edit` adds to the cost."""
    added = _added_travel(field, rows, run.size, edit)
    if field.tour:
        return added
    if run.excess > 0 or (edit.length > 0 and edit.cut == 0):
        return -math.inf
    price = run.cost / (run.period * (1 - field.load))
    change = price * added * (LOSS if added > 0 else GAIN)
    change += field.price * min(added, 0.0) / run.period

    dropped = edit.start if edit.cut == 1 and edit.length == 0 else NO_ROW
    loss = gain = 0.0
    if dropped != NO_ROW:
        loss = _visit_worth(field, run, rows, rows[dropped].pair, rows[dropped].left, dropped)
    if edit.spot != NO_SPOT:
        pair = field.owners[edit.spot]
        if dropped != NO_ROW and pair == rows[dropped].pair:
            if edit.dwell != rows[dropped].dwell:
                return -math.inf
            if math.isinf(loss):  # the pair's only visit is worth the same at any time
                return change
        row = wrap(edit.at - 1, run.size)
        before = rows[wrap(row - 1, run.size) if row == dropped else row]
        time = (before.left + leg(field, before.spot, edit.spot)) % run.period
        gain = _visit_worth(field, run, rows, pair, time, dropped)
        if dropped != NO_ROW and pair == rows[dropped].pair:
            loss, gain = max(loss - gain, 0.0), max(gain - loss, 0.0)
    return change + LOSS * loss - GAIN * gain


@compiled
def _added_travel(field: Field, rows: Rows, size: int, edit: Edit) -> float:
    """At the ends of the edit, and within a stretch that it drops."""
    rest = wrap(edit.start + edit.cut, size)
    before, opened = wrap(edit.at - 1, size), rows[edit.at].leg
    added = 0.0
    if edit.cut:
        last_kept = wrap(edit.start - 1, size)
        bridge = leg(field, rows[last_kept].spot, rows[rest].spot)
        added += bridge - rows[edit.start].leg - rows[rest].leg
        if edit.at == rest:
            before, opened = last_kept, bridge
    head = tail = edit.spot
    if edit.length:
        head, tail = rows[edit.start].spot, rows[wrap(edit.start + edit.length - 1, size)].spot
    else:
        for step in range(1, edit.cut):
            added -= rows[wrap(edit.start + step, size)].leg
    if edit.backwards:
        head, tail = tail, head
    if head != NO_SPOT:
        added += leg(field, rows[before].spot, head) + leg(field, tail, rows[edit.at].spot) - opened
    return added


@compiled
def _visit_worth(field: Field, run: Run, rows: Rows, pair: int, time: float, skip: int) -> float:
    """The cost that a visit at `time` saves, with row `skip` left out and all else staying put."""
    since = until = math.inf
    row = field.pairs[pair].last_row
    for _ in range(field.pairs[pair].visits):
        if row != skip:
            offset = time - rows[row].left
            offset += run.period if offset < 0 else 0.0
            since, until = min(since, offset), min(until, run.period - offset)
        row = rows[row].previous
    load = field.pairs[pair].load
    worth = load * (1 - load) * since * until / (run.period * field.load)
    return worth * field.pairs[pair].importance
