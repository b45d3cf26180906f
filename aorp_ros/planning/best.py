"""Policy `best`: the exact wait, minimised over the table, its stops and its dwells."""

import numpy as np

from aorp_ros import progress
from aorp_ros.planning.problem import Problem
from aorp_ros.planning.routes import TableRoute
from aorp_ros.planning.search.annealer import Annealer, Effort
from aorp_ros.scenario.planner_settings import PlannerSettings

TASK = "Searching tables"


def default_budget_s(pairs: int) -> float:
    return min(0.022 * pairs**2, 30.0)


def search_tables(
    problem: Problem,
    settings: PlannerSettings,
    tour: TableRoute,
    golden: TableRoute,
    last: TableRoute | None,
) -> TableRoute:
    seconds = settings.time_budget_s or default_budget_s(len(problem.pairs))
    effort = Effort(TASK, seconds, np.random.default_rng(settings.seed))
    annealer = Annealer(problem, effort, cap_s=settings.max_unvisited_s)
    starts = [_laps(tour, laps) for laps in (1, 2, 3)] + [golden]
    found = min((annealer.run(start, 0.22, 0.1, 0.002) for start in starts), key=lambda f: f.merit)
    polished = annealer.polish(found.route, 0.1, (0.7, 0.3, 0.1))
    progress.report(TASK, 1.0)
    return polished


def _laps(route: TableRoute, laps: int) -> TableRoute:
    rows = np.tile(np.arange(len(route.pairs)), laps)
    return TableRoute(route.pairs[rows], route.xy[rows], route.dwells_s[rows])
