"""Policy `best`: the exact wait, minimised over the table, its stops and its dwells."""

import itertools
from dataclasses import replace

import numpy as np

from aorp_ros import progress
from aorp_ros.planning.geometry import nearest_in
from aorp_ros.planning.problem import Problem
from aorp_ros.planning.schedules import Table
from aorp_ros.planning.search.annealer import Annealer, Effort
from aorp_ros.planning.tidying import merge_stops
from aorp_ros.scenario.sections.planner import PlannerSettings

TASK = "Searching tables"
WARM_SHARE = 0.25
# Laps of the tour to start from. Quiet pairs then drop out of the laps that do not need them.
LAPS = (1, 3, 6, 2, 10, 4)
ELITE = 3
# An earlier table stays unless another waits this much less.
WORTH_A_CHANGE = 1e-4


def default_budget_s(pairs: int) -> float:
    """The CPU seconds that the search gets for this many pairs."""
    return min(0.02 * pairs**2, 30.0)


def best_table(
    problem: Problem,
    settings: PlannerSettings,
    tour: Table,
    golden: Table,
    earlier: Table | None,
) -> Table:
    """Never worse than `tour` or `golden`. An `earlier` table, `adapted`, shortens the work."""
    seconds = default_budget_s(len(problem.pairs)) * (WARM_SHARE if earlier else 1)
    effort = Effort(TASK, settings.time_budget_s or seconds, np.random.default_rng(settings.seed))
    kept = [earlier] if earlier else []
    starts = [*kept, golden, *(_joined([tour] * laps) for laps in LAPS)]
    found = _evolve(problem, effort, starts, settings.max_unvisited_s)
    found = merge_stops(problem, found, settings.max_unvisited_s)
    progress.report(TASK, 1.0)

    def merit(table: Table) -> tuple[float, float]:
        excess, wait = table.timing(problem).merit(settings.max_unvisited_s)
        return excess, wait * (1 + WORTH_A_CHANGE * (table is found))

    return replace(min([*kept, tour, golden, found], key=merit), solver_gap=None)


def _evolve(problem: Problem, effort: Effort, starts: list[Table], cap_s: float | None) -> Table:
    """Anneal each start, then what joining and reheating the best tables gives, then the winner.

    A single run seldom changes the number of laps, which is why there are many.
    """
    annealer = Annealer(problem, effort, cap_s=cap_s)
    runs = int(np.clip(effort.seconds / (1.5e-3 * len(problem.pairs) ** 2), len(starts), 200))
    pool = [
        annealer.run(start, 0.4 / runs, hot=0.25, cold=0.004)
        for start in itertools.islice(itertools.cycle(starts), runs)
    ]
    for generation in range(runs):
        pool.sort(key=lambda found: found.merit)
        first, second = (pool[rank].table for rank in effort.random.integers(ELITE, size=2))
        parents = [first] if generation % 2 else [first, second]
        pool.append(annealer.run(_joined(parents), 0.4 / runs, hot=0.08, cold=0.004))
    winner = min(pool, key=lambda found: found.merit)
    cooled = annealer.run(winner.table, 0.12, hot=0.02, cold=0.0005)
    return annealer.polish(cooled.table, 0.08)


def _joined(tables: list[Table]) -> Table:
    """One period of each, all turned to begin at their visit nearest the first one's start."""
    rows = [np.column_stack([table.pairs, table.xy, table.dwells_s]) for table in tables]
    turns = [np.hypot(*(table.xy - tables[0].xy[0]).T).argmin() for table in tables]
    joined = np.vstack(
        [np.roll(part, -turn, axis=0) for part, turn in zip(rows, turns, strict=True)]
    )
    return Table(joined[:, 0].astype(int), joined[:, 1:3], joined[:, 3])


def adapted(problem: Problem, earlier: Table, tour: Table) -> Table:
    """The earlier table with its stops moved into today's regions, and the new pairs added."""
    new = ~np.isin(tour.pairs, earlier.pairs)
    pairs = np.append(earlier.pairs, tour.pairs[new])
    xy = nearest_in(problem.shapes[pairs], np.vstack([earlier.xy, tour.xy[new]]))
    return Table(pairs, xy, np.append(earlier.dwells_s, tour.dwells_s[new]))
