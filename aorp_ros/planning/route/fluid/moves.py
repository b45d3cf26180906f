"""Random edits of a route. All begin at its first row, and the loop turns the route under them.

An edit is up to four runs (start, count) of rows, backwards for a negative count.
New rows are written just after the route's own.
"""

import math
from random import random

from aorp_ros.planning.route.fluid.layout import (
    AIMED,
    DELIVER,
    LOAD,
    MOVED,
    PASS,
    RELAY,
    Record,
    Records,
)
from aorp_ros.planning.search.compiling import compiled

# Upper ends of each move's share of the draws; the rest copies a run of rows.
SHIFT, SLIDE, DWELL, LEAVE, RETASK, BEND = 0.30, 0.36, 0.38, 0.41, 0.44, 0.47
INSERT, DELETE, REVERSE, RELOCATE = 0.66, 0.80, 0.88, 0.96
# With a battery or a limit on power, these shares of the draws add a charge or change a dwell.
CHARGE_SHARE, REST_SHARE = 0.03, 0.06
MOST_EVERY = 10**6
NEW_ROWS = 3
Runs = tuple[int, int, int, int, int, int, int, int]
NO_MOVE = (0, 0, 0, 0, 0, 0, 0, 0)


@compiled
def propose(run: Record, pairs: Records, rows: Records, out: Records) -> int:
    """Write an edited copy of the route, and return its number of rows, or 0 for no move."""
    kind, size = random(), run.size
    if run.most_w and random() < REST_SHARE:
        kind = SLIDE
    if run.has_dock and random() < CHARGE_SHARE:
        runs = _charge(rows, size)
    elif kind < RETASK:
        changed = _retime(rows, size) if rows[0].every else _alter(run, pairs, rows, kind)
        runs = (size, changed, changed, size - changed, 0, 0, 0, 0) if changed else NO_MOVE
    elif kind < INSERT:
        runs = _insert(run, pairs, rows, kind < BEND)
    else:
        runs = _rearrange(rows, size, kind)
    end = 0
    for part in range(4):
        start, count = runs[2 * part], runs[2 * part + 1]
        if end + abs(count) + NEW_ROWS >= len(out):
            return 0
        for offset in range(abs(count)):
            out[end], end = rows[start + offset if count > 0 else start - offset], end + 1
    return end


@compiled
def _charge(rows: Records, size: int) -> Runs:
    """Go to the dock before the first row, as well as or in place of one of the route's charges."""
    old, seen = 0, 0
    for index in range(size):
        seen += rows[index].every > 0
        if rows[index].every and random() * seen < 1:
            old = index
    if rows[0].every or rows[size - 1].every:
        return NO_MOVE
    rows[size] = rows[old]
    rows[size].after = MOVED
    if rows[old].every == 1 and random() < 0.6:
        return size, 1, 0, size, 0, 0, 0, 0
    return size, 1, 0, old, old + 1, size - old - 1, 0, 0


@compiled
def _retime(rows: Records, size: int) -> int:
    """Change how many laps come to the charge in the first row, and say whether that happened."""
    rows[size] = rows[0]
    step = 1 + int(rows[0].every * random() ** 3)
    every = rows[0].every + step if random() < 0.5 else rows[0].every - (step + 1) // 2
    rows[size].every = min(max(every, 1), MOST_EVERY)
    return 1 if rows[size].every != rows[0].every else 0


@compiled
def _jitter() -> float:
    """About a standard normal number, and quicker."""
    return 2.45 * (random() - random())


@compiled
def _alter(run: Record, pairs: Records, rows: Records, kind: float) -> int:
    """Change the place, dwell or job of the first rows, and count them."""
    size = run.size
    count = min(1 + int(NEW_ROWS * random() ** 3), size) if kind < SHIFT else 1
    reach = pairs[rows[0].pair].anchors[rows[0].job, 2] * 5 * math.exp(-4 * random())
    east, north = reach * _jitter(), reach * _jitter()
    for index in range(count):
        rows[size + index] = rows[index]
        new = rows[size + index]
        new.after = MOVED
        if kind < SHIFT:
            new.x, new.y = new.x + east, new.y + north
    row, before, behind = rows[size], rows[size - 1], rows[1 % size]
    if SHIFT <= kind < SLIDE:
        lean, share = min(max(3 * random() - 1, 0.0), 1.0), 1.2 * random() ** 2 - 0.1
        row.x += share * (before.x + lean * (behind.x - before.x) - row.x)
        row.y += share * (before.y + lean * (behind.y - before.y) - row.y)
    elif SLIDE <= kind < DWELL:
        row.dwell += 0.3 * run.nominal * _jitter() * random() ** 2
        row.dwell = row.dwell if row.dwell > 0.01 * run.nominal else 0.0
        # The robot checks a link only for a job, so a dwell without one could be wasted for ever.
        row.dwell *= row.job != PASS
        return 1 if row.dwell != rows[0].dwell else 0
    elif DWELL <= kind < LEAVE:
        row.share = min(max(row.share + _jitter() * random() ** 2, 0.0), 1.0)
        return 1 if row.job != PASS and row.share != rows[0].share else 0
    elif kind >= LEAVE:
        if random() < run.pass_share:
            row.job, row.dwell = PASS, 0.0
        else:
            _pick_job(pairs, row)
        return 1 if row.pair != rows[0].pair or row.job != rows[0].job else 0
    return count


@compiled
def _pick_job(pairs: Records, row: Record) -> None:
    """Give the row the closest of a few jobs drawn."""
    least = math.inf
    for _ in range(1 + int(random() * min(len(pairs), 60))):
        index, draw = int(random() * len(pairs)), random()
        pair = pairs[index]
        job = LOAD + (draw > 0.7 if pair.relays else draw > 0.5)
        job = RELAY if not pair.carries or (pair.relays and draw < 0.4) else job
        east, north = pair.anchors[job, 0] - row.x, pair.anchors[job, 1] - row.y
        if east * east + north * north < least:
            least, row.pair, row.job = east * east + north * north, index, job


@compiled
def _insert(run: Record, pairs: Records, rows: Records, bends: bool) -> Runs:
    """Add a bend to the first leg, or a job near it. A load may bring its delivery along."""
    size, share = run.size, random()
    new, before, behind = rows[size], rows[size - 1], rows[0]
    rows[size] = rows[0 if random() < 0.5 else size - 1]
    new.x, new.y = (
        before.x + share * (behind.x - before.x),
        before.y + share * (behind.y - before.y),
    )
    new.dwell, new.share, new.every, new.after = 0.0, 1.0, 0, MOVED
    if bends:
        new.job = PASS if random() < run.pass_share else new.job
        reach = pairs[new.pair].anchors[new.job, 2] * 2 * random()
        new.x, new.y = new.x + reach * _jitter(), new.y + reach * _jitter()
        return size, 1, 0, size, 0, 0, 0, 0
    _pick_job(pairs, new)
    _aim(pairs, new)
    if new.job != LOAD or random() < 0.4:
        replaced = 1 if random() < 0.2 else 0
        return size, 1, replaced, size - replaced, 0, 0, 0, 0
    rows[size + 1] = new
    second, anchors, at, least = rows[size + 1], pairs[new.pair].anchors, 0, math.inf
    x, y = anchors[DELIVER, 0], anchors[DELIVER, 1]
    for index in range(1 + int(random() * size)):
        a, b = rows[index - 1 if index else size], rows[index]
        detour = _metres(a, x, y) + _metres(b, x, y) - _metres(a, b.x, b.y)
        if detour < least:
            at, least, second.x, second.y = index, detour, (a.x + b.x) / 2, (a.y + b.y) / 2
    second.job = DELIVER
    _aim(pairs, second)
    return size, 1, 0, at, size + 1, 1, at, size - at


@compiled
def _metres(row: Record, x: float, y: float) -> float:
    return math.sqrt((row.x - x) * (row.x - x) + (row.y - y) * (row.y - y))


@compiled
def _aim(pairs: Records, row: Record) -> None:
    """Move a row to somewhere between its anchor and where it is, within about the link's reach."""
    anchors = pairs[row.pair].anchors
    x, y, reach = anchors[row.job, 0], anchors[row.job, 1], 9 * anchors[row.job, 2]
    share = math.sqrt(random()) * min(1.0, reach / (_metres(row, x, y) + 1e-9))
    row.x, row.y, row.after = x + share * (row.x - x), y + share * (row.y - y), AIMED


@compiled
def _rearrange(rows: Records, size: int, kind: float) -> Runs:
    """Drop or reverse the first rows, or bring or copy a run of rows to the front."""
    near, least, draw = 0, math.inf, random()
    for _ in range(1 + int(random() * size / 4)):
        index = int(random() * (size - 1))
        metres = _metres(rows[index], rows[size - 1].x, rows[size - 1].y)
        if metres < least:
            near, least = index, metres
    if kind < DELETE:
        # A load and its delivery are only worth dropping together.
        for other in range(2, size if draw < 0.15 else 0):
            if rows[other].pair == rows[0].pair and rows[other].job != PASS:
                return 1, other - 1, other + 1, size - other - 1, 0, 0, 0, 0
        count = min(1 + int(3 * random() ** 2) if draw < 0.85 else near + 1, size)
        return count, size - count, 0, 0, 0, 0, 0, 0
    if kind < REVERSE:
        return (near, -near - 1, near + 1, size - near - 1, 0, 0, 0, 0) if near else NO_MOVE
    count = 1 + int(random() ** 3 * min(size - near, 12))
    start = max(near - count + 1, 0) if draw < 0.3 else near
    first, signed = (start + count - 1, -count) if draw < 0.3 else (start, count)
    rest = start + count * (kind < RELOCATE)
    return first, signed, 0, start, rest, size - rest, 0, 0
