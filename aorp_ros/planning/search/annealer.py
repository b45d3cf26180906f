"""Runs the compiled loop on one set of candidate points, cooling as the work is spent."""

import time
from dataclasses import dataclass, field

import numpy as np

from aorp_ros import progress
from aorp_ros.arrays import Floats, Ints
from aorp_ros.planning.candidates import Candidates, around, edge_spacings
from aorp_ros.planning.geometry import SAME_PLACE_M
from aorp_ros.planning.problem import Problem
from aorp_ros.planning.schedules import Table
from aorp_ros.planning.search.layout import MOVE_WORK, PAIR, ROW, RUN, Field
from aorp_ros.planning.search.loop import DRAWS_A_MOVE, FULL_STRICTNESS, anneal

# The work that a second of budget buys. It takes an ordinary core about 0.9 s.
WORK_A_SECOND = 5e8
# The temperature falls in at least this many stages, of at most this many moves.
STAGES, BATCH = 40, 4096
# Tables would fill with visits of tiny gain. So one more visit a pair must earn this share of the
# wait, and each visit must pay for a halt of this length even where the scenario has no stop time.
VISIT_COST = 3e-4
LEAST_HALT_S = 0.1
# A table holds at most this many rows, and this many more for each pair.
ROWS, ROWS_A_PAIR = 200, 20
# In spacings of the edge points.
REACHES = (0.7, 0.4, 0.15, 0.05)
NEVER_S = 1e18
CAP_MARGIN = 1e-5


@dataclass
class Effort:
    """A search's random numbers and budget. The clock only ends it on a much slower machine."""

    task: str
    seconds: float
    random: np.random.Generator
    spent: float = 0.0
    deadline: float | None = field(default=None, init=False)

    def record(self, work: int) -> None:
        """Count `work` as spent, and report the progress."""
        self.spent += work / WORK_A_SECOND
        progress.report(self.task, min(self.spent / self.seconds, 0.99))
        # The clock starts after the first batch, which may have had to compile.
        self.deadline = self.deadline or time.thread_time() + 2 * self.seconds + 0.2

    @property
    def overdue(self) -> bool:
        """Whether the search has taken far more CPU time than its budget."""
        return self.deadline is not None and time.thread_time() > self.deadline


@dataclass(frozen=True, eq=False)
class Found:
    """A table, and its cost in seconds with the penalty for breaking the cap."""

    merit: float
    table: Table


class Annealer:
    """Minimises the wait within `cap_s`, or with `tour` the travel of one visit a pair.

    The share of the time that the robot drives counts as `price_s` times as many seconds of wait.
    """

    def __init__(
        self,
        problem: Problem,
        effort: Effort,
        *,
        cap_s: float | None = None,
        price_s: float = 0.0,
        tour: bool = False,
        candidates: Candidates | None = None,
    ) -> None:
        self._problem, self._effort, self._cap_s, self._tour = problem, effort, cap_s, tour
        self._candidates = candidates or problem.candidates
        self._field = _lay_out(problem, self._candidates, cap_s, tour)._replace(
            price=float(price_s)
        )

    def run(self, start: Table, share: float, hot: float, cold: float) -> Found:
        """Spend `share` of the budget. Temperatures are in units of the cost of a mean row."""
        size, count = len(start.pairs), len(self._problem.pairs)
        tables = np.zeros((3, max(size, ROWS + ROWS_A_PAIR * count)), ROW)
        first = tables[0, :size]
        first["pair"], first["dwell"], first["stay"] = start.pairs, start.dwells_s, start.dwells_s
        first["spot"] = self._candidates.nearest(start.pairs, start.xy)
        runs = np.zeros(1, RUN)
        run = runs[0]
        run["size"], run["best_merit"] = size, np.inf
        anneal(self._field, runs, tables, np.empty((0, DRAWS_A_MOVE)), 0)

        work = share * self._effort.seconds * WORK_A_SECOND
        while (done := run["work"]) < work and run["cost"] > 0 and not self._effort.overdue:
            heat = hot * (cold / hot) ** (done / work)
            run["temperature"] = heat * run["cost"] / run["size"]
            run["tolerance"] = run["cost"] * 1e-6 if self._cap_s else run["temperature"] / 20
            # A lax cap lets the hot search cross tables that break it.
            run["strictness"] = min(0.1 / heat, FULL_STRICTNESS)
            batch = int(min(BATCH, 64 + work / STAGES / MOVE_WORK / 2))
            draws = self._effort.random.random((batch, DRAWS_A_MOVE))
            anneal(self._field, runs, tables, draws, int(min(work, done + work / STAGES)))
            self._effort.record(run["work"] - done)
        best = tables[2, : run["best_size"]]
        xy = self._candidates.xy[best["spot"]]
        return Found(run["best_merit"], Table(best["pair"].astype(int), xy, best["dwell"]))

    def polish(self, table: Table, share: float) -> Table:
        """Free the stops from the candidates, by searching ever closer around them."""
        problem = self._problem
        spacings = edge_spacings(problem.shapes, problem.space)
        for reach in REACHES:
            nearby = around(problem.shapes, problem.space, table.pairs, table.xy, reach * spacings)
            finer = Annealer(
                problem,
                self._effort,
                cap_s=self._cap_s,
                price_s=self._field.price,
                candidates=nearby,
            )
            table = finer.run(table, share / len(REACHES), 3e-4 * reach, 1e-5).table
        return table


def _lay_out(problem: Problem, candidates: Candidates, cap_s: float | None, tour: bool) -> Field:
    loads = problem.traffic.loads
    pairs = np.zeros(len(loads), PAIR)
    pairs["load"], pairs["growth"] = loads, loads / (1 - loads)
    pairs["importance"] = problem.traffic.importance
    pairs["weight"] = pairs["growth"] * pairs["importance"]
    pairs["first_spot"], pairs["end_spot"] = candidates.starts[:-1], candidates.starts[1:]
    x, y = np.ascontiguousarray(candidates.xy.T / problem.speed)
    return Field(
        x=x,
        y=y,
        times=np.empty((0, 0)) if problem.space.is_open else _times(problem, candidates),
        owners=candidates.pairs,
        pairs=pairs,
        near=_nearest_first(problem.region_distances),
        load=problem.traffic.load,
        stop_time=float(problem.stop_time),
        same_place=SAME_PLACE_M / problem.speed,
        cap=cap_s * (1 - CAP_MARGIN) if cap_s else NEVER_S,
        row_cost=VISIT_COST / len(loads),
        row_time=max(LEAST_HALT_S - problem.stop_time, 0.0),
        price=0.0,
        tour=tour,
    )


def _times(problem: Problem, candidates: Candidates) -> Floats:
    """Points that are cut off get a finite time, so that sums and differences stay numbers."""
    times = np.ascontiguousarray(candidates.distances / problem.speed)
    cut_off = np.isinf(times)
    times[cut_off] = 1e3 * (1 + times.max(where=~cut_off, initial=0))
    return times


def _nearest_first(distances: Floats) -> Ints:
    return np.ascontiguousarray(np.argsort(distances - np.eye(len(distances)), kind="stable"))
