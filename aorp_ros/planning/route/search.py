"""Annealing routes: many short runs from different starts, then long ones from the best."""

import itertools
import math

import numpy as np

from aorp_ros.planning.route.annealer import Aim, Annealer
from aorp_ros.planning.route.docks import joined
from aorp_ros.planning.route.fluid.layout import PASS, Records
from aorp_ros.planning.route.model import RouteModel, places
from aorp_ros.planning.search.annealer import Effort

ELITE = 3
MOST_DROPS_TRIED = 300
LEAST_DWELL_S = 1.0


def search(
    model: RouteModel, aim: Aim, effort: Effort, starts: list[Records], heat: float
) -> Records:
    """The best route found. `heat` scales the temperatures, which an earlier route wants low."""
    annealer = Annealer(model, aim, effort, starts)
    rows = min(len(start) for start in starts) + 2 * len(model.problem.pairs)
    runs = int(np.clip(effort.seconds / (2e-3 * rows**2), len(starts), 24))
    pool = [
        annealer.run(start, 0.35 / runs, 0.4 * heat, 0.01 * heat)
        for start in itertools.islice(itertools.cycle(starts), runs)
    ]
    for generation in range(runs):
        pool.sort(key=lambda found: found.cost)
        ranks = effort.random.integers(min(ELITE, runs), size=2)
        parents = [pool[rank].rows for rank in ranks[: 1 + (generation % 3 == 1)]]
        if sum(map(len, parents)) > annealer.most_rows * 2 // 3:
            parents = parents[:1]
        pool.append(annealer.run(_joined(parents), 0.4 / runs, 0.1 * heat, 0.01 * heat))
    best = min(pool, key=lambda found: found.cost)
    annealer = Annealer(model, aim, effort, [best.rows], finely=True)
    rows = annealer.run(best.rows, 0.17, 0.02 * heat, 0.002).rows
    return annealer.run(_tidied(annealer, rows, model), 0.08, 0.002, 0.0003).rows


def _tidied(annealer: Annealer, rows: Records, model: RouteModel) -> Records:
    """Fewer waypoints for almost the same wait, since a real robot slows down for each.

    The search is as happy to circle near a radio as to dwell there, so a dwell is tried in place.
    """
    cost, problem = annealer.cost(rows), model.problem
    for index in range(min(len(rows), MOST_DROPS_TRIED))[::-1]:
        if len(rows) <= 1 + (problem.battery is not None):
            break
        before, here, behind = places(rows[[index - 1, index, (index + 1) % len(rows)]])
        detour_m = math.dist(before, here) + math.dist(here, behind) - math.dist(before, behind)
        options = [np.delete(rows, index)]
        if (saved_s := rows["dwell"][index] + detour_m / problem.speed) > LEAST_DWELL_S:
            for heir in (index - 1, index % len(options[0])):
                if options[0]["job"][heir] != PASS:
                    options.append(options[0].copy())
                    options[-1]["dwell"][heir] += saved_s
        costs = [annealer.cost(option) for option in options]
        if min(costs) <= cost * (1 + model.row_cost):
            rows, cost = options[int(np.argmin(costs))], min(costs)
    return rows


def _joined(routes: list[Records]) -> Records:
    """One period of each, all turned to begin at their row nearest the first one's start."""
    first = places(routes[0])[0]
    return joined([np.roll(rows, -np.hypot(*(places(rows) - first).T).argmin()) for rows in routes])
