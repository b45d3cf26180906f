"""What a plan's route achieves: its waits and power, and what flows on each piece of it."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from aorp_ros.arrays import Floats
from aorp_ros.planning.plan import JOBS, Job, Plan
from aorp_ros.planning.problem import Problem
from aorp_ros.planning.route.docks import charged_lap
from aorp_ros.planning.route.fluid.laps import DWELL_STEPS
from aorp_ros.planning.route.fluid.layout import LOAD, PASS, SPARE_LOAD, Records
from aorp_ros.planning.route.model import RouteModel, rows_of


@dataclass(frozen=True, eq=False)
class Piece:
    """A stretch of a route, with corners `path` (k, 2) in metres, and what mostly flows on it.

    `pair` is empty, and `job` is pass, where nothing does. At a halt the corners coincide. The halt
    on the dock `charges`.
    """

    path: Floats
    pair: str
    job: Job
    bits: float
    seconds: float
    charges: bool = False


def route_figures(problem: Problem, plan: Plan) -> dict[str, Any]:
    """The fields of `plan` worked out for `problem`. A route that fails waits `UNSERVED_S`."""
    return charged_lap(RouteModel(problem), rows_of(problem, plan)).figures()


def route_pieces(problem: Problem, plan: Plan) -> list[Piece]:
    """One lap of a route with all its charges, cut wherever the main use of the radio changes."""
    lap, pieces = charged_lap(RouteModel(problem), rows_of(problem, plan)), []
    names = problem.pairs
    for row, way, metres in zip(lap.rows, lap.ways, lap.metres, strict=True):
        arc, along = np.append(0, np.hypot(*np.diff(way, axis=0).T).cumsum()), 0.0
        steps = _steps(lap.legs[row["slot"], : row["moving"]])
        for (pair, job), run in itertools.groupby(steps, lambda step: step[:2]):
            bits, seconds = np.sum([step[2:] for step in run], axis=0).tolist()
            start, along = along, min(along + seconds * problem.speed, metres)
            marks = [start, *arc[(arc > start) & (arc < along)], along]
            path = np.column_stack([np.interp(marks, arc, axis) for axis in way.T])
            pieces.append(Piece(path, "" if job == PASS else names[pair], JOBS[job], bits, seconds))
        charges, pair, job = bool(row["every"]), row["pair"], row["job"]
        seconds = float(row["docked_s"] if charges else row["halt_s"] + row["dwell"])
        if seconds > 1e-3 or charges:
            resting = lap.legs[row["slot"], row["moving"] : row["actions"]]
            if charges:
                pair, job = next(_steps(resting), (0, PASS))[:2]
            bits = float(
                row["halt_bits"] * (row["job"] != PASS) + DWELL_STEPS * resting["bits"].sum()
            )
            name = "" if job == PASS else names[pair]
            pieces.append(Piece(way[[-1, -1]], name, JOBS[job], bits, seconds, charges))
    return pieces


def _steps(actions: Records) -> Iterator[tuple[int, int, float, float]]:
    """For each step, the pair and job that move the most bits, all its bits, and its seconds."""
    for step in (
        np.split(actions, np.flatnonzero(actions["seconds"] > 0)[1:]) if len(actions) else ()
    ):
        main, bits = step[step["bits"].argmax()], float(step["bits"].sum())
        job = PASS if bits < 1 else LOAD if main["job"] == SPARE_LOAD else int(main["job"])
        yield 0 if job == PASS else int(main["pair"]), job, bits, float(step["seconds"][0])
