"""The compiled annealing loop."""

import math
from typing import Any

from aorp_ros.arrays import Floats
from aorp_ros.planning.search.compiling import compiled, entry_point
from aorp_ros.planning.search.estimates import hopeful_change
from aorp_ros.planning.search.layout import (
    MOVE_WORK,
    NO_SPOT,
    ROW_WORK,
    Edit,
    Field,
    Rows,
    Run,
    leg,
    wrap,
)
from aorp_ros.planning.search.moves import propose
from aorp_ros.planning.search.timing import table_cost

DRAWS_A_MOVE = 5
# The record of the best table is this strict about the cap, however lax the search is for now.
FULL_STRICTNESS = 1000.0


@entry_point
def anneal(field: Field, runs: Any, tables: Any, draws: Floats, work_limit: int) -> None:
    """Try one move for each row of uniform `draws`. `tables` are two to work in, and the best."""
    run = runs[0]
    rows = tables[run.side]
    for row in range(run.size):
        rows[row].leg = leg(field, rows[wrap(row - 1, run.size)].spot, rows[row].spot)
    run.cost, run.excess = table_cost(field, run, rows, run.size, math.inf)
    _adopt(field, run, rows, tables[2])
    for move in range(len(draws)):
        if run.work > work_limit or run.cost == 0:
            break
        run.work += MOVE_WORK
        rows, trial = tables[run.side], tables[1 - run.side]
        edit = propose(field, run, rows, draws[move])
        added = edit.length + (edit.spot != NO_SPOT)
        size = run.size + added - edit.cut
        lands_in_cut = wrap(edit.at - edit.start, run.size) < edit.cut
        if not (edit.cut or added) or edit.cut >= run.size or size > len(trial) or lands_in_cut:
            continue
        allowance = -run.temperature * math.log(1 - draws[move, 4])
        if hopeful_change(field, run, rows, edit) > allowance:
            continue
        limit = run.cost * (1 + run.strictness * run.excess) + allowance
        _apply(field, rows, run.size, edit, trial)
        cost, excess = table_cost(field, run, trial, size, limit)
        if cost * (1 + run.strictness * excess) < limit:
            run.side, run.size, run.cost, run.excess = 1 - run.side, size, cost, excess
            _adopt(field, run, trial, tables[2])


@compiled
def _apply(field: Field, rows: Rows, size: int, edit: Edit, out: Rows) -> None:
    """Write the edited table, turned to start just after the cut."""
    rest = wrap(edit.start + edit.cut, size)
    added = edit.length + (edit.spot != NO_SPOT)
    gap, count = wrap(edit.at - rest, size), size + added - edit.cut
    for kept in range(size - edit.cut):
        out[kept if kept < gap else kept + added] = rows[wrap(rest + kept, size)]
    for step in range(added):
        offset = added - 1 - step if edit.backwards else step
        out[gap + step] = rows[wrap(edit.start + offset, size)]
    if edit.spot != NO_SPOT:
        new, pair = out[gap], field.owners[edit.spot]
        new.stay = new.stay if edit.cut and new.pair == pair else 0.0
        new.pair, new.spot, new.dwell = pair, edit.spot, edit.dwell
    out[0].leg = leg(field, out[count - 1].spot, out[0].spot)
    for row in range(gap, gap + added + 1):
        out[row].leg = leg(field, out[wrap(row - 1, count)].spot, out[row].spot)


@compiled
def _adopt(field: Field, run: Run, rows: Rows, best: Rows) -> None:
    """Link each row of the current table to its pair's previous one, and keep it if best."""
    for row in range(run.size):
        pair = field.pairs[rows[row].pair]
        pair.last_row, pair.visits = row, 0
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
