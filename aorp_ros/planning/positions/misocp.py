"""The paper's full mixed-integer second-order cone program, through cvxpy."""

import itertools
import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.conic_solvers.scip_conif import SCIP

from aorp_ros.arrays import Floats
from aorp_ros.errors import PlanningError
from aorp_ros.planning.geometry import nearest_in
from aorp_ros.planning.positions.placement import TOLERANCE, Placement, straight_cost
from aorp_ros.planning.problem import Problem
from aorp_ros.scenario.planner_settings import Solver

CPU_CLOCK = 1
USE_AUTO = "Use solver auto, which needs no licence and finds the same optimum."


def solve_misocp(
    problem: Problem, weights: Floats, solver: Solver, time_limit_s: float
) -> Placement:
    origin = problem.regions[0].pieces[0][0]
    program, stops = _build(problem, weights, origin)
    with warnings.catch_warnings():
        # cvxpy calls every solve that ends at a gap or time limit inaccurate.
        warnings.simplefilter("ignore", UserWarning)
        floor = (_run_scip if solver == "scip" else _run_gurobi)(program, time_limit_s)
    if floor is None:
        raise PlanningError(
            f"Solver {solver} found no stops within {time_limit_s:g} s. "
            "Raise planner.solver_time_limit_s, or use solver auto."
        )
    xy = nearest_in(problem.shapes, stops.value + origin)
    return Placement(xy, straight_cost(weights, xy), max(floor, 0.0))


def _build(problem: Problem, weights: Floats, origin: Floats) -> tuple[cp.Problem, cp.Variable]:
    first, second = np.nonzero(np.triu(weights))
    stops = cp.Variable((len(weights), 2))
    constraints = []
    for pair, region in enumerate(problem.regions):
        pieces = [piece - origin for piece in region.pieces]
        low, high = np.vstack(pieces).min(axis=0), np.vstack(pieces).max(axis=0)
        sides = [_half_planes(piece) for piece in pieces]
        normals, offsets = (np.concatenate(part) for part in zip(*sides, strict=True))
        piece_of = np.repeat(np.arange(len(pieces)), [len(side[1]) for side in sides])
        box = np.array(list(itertools.product(*zip(low, high, strict=True))))
        slack = np.maximum((normals @ box.T).max(axis=1) - offsets, 0)
        chosen = cp.Variable(len(pieces), boolean=True)
        constraints += [
            normals @ stops[pair] <= offsets + cp.multiply(slack, 1 - chosen[piece_of]),
            cp.sum(chosen) == 1,
            stops[pair] >= low,
            stops[pair] <= high,
        ]
    distances = cp.norm(stops[first] - stops[second], axis=1)
    return cp.Problem(cp.Minimize(weights[first, second] @ distances), constraints), stops


def _half_planes(piece: Floats) -> tuple[Floats, Floats]:
    """Unit normals and offsets. A point or a segment needs its box to close it."""
    edges = np.roll(piece, -1, axis=0) - piece
    edges = edges[edges.any(axis=1)]
    normals = edges[:, ::-1] * [1, -1] / np.hypot(*edges.T)[:, None]
    if len(normals) < 3:
        normals = np.vstack([normals, np.eye(2), -np.eye(2)])
    return normals, (normals @ piece.T).max(axis=1)


class _Scip(SCIP):
    """Keeps the model, since cvxpy does not pass on SCIP's bound."""

    def _solve(self, model: Any, *arguments: Any, **options: Any) -> Any:
        self.model = model
        return super()._solve(model, *arguments, **options)


def _run_scip(program: cp.Problem, time_limit_s: float) -> float | None:
    """The solver's bound, or None if it has no solution."""
    if not SCIP().is_installed():
        raise PlanningError(f"Solver scip needs `pip install pyscipopt`. {USE_AUTO}")
    data, chain, inverse = program.get_problem_data(cp.SCIP)
    scip = _Scip()
    limits = {"limits/time": time_limit_s, "limits/gap": TOLERANCE, "timing/clocktype": CPU_CLOCK}
    solution = scip.solve_via_data(data, False, False, {"scip_params": limits})
    if scip.model.getStatus() == "userinterrupt":
        raise KeyboardInterrupt
    if scip.model.getNSols() == 0:
        return None
    program.unpack_results(solution, chain, inverse)
    return scip.model.getDualbound()


def _run_gurobi(program: cp.Problem, time_limit_s: float) -> float | None:
    try:
        import gurobipy
    except ImportError as error:
        raise PlanningError(f"Solver gurobi needs `pip install gurobipy`. {USE_AUTO}") from error

    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as environment:
            options = {"env": environment, "TimeLimit": time_limit_s, "MIPGap": TOLERANCE}
            data, chain, inverse = program.get_problem_data(cp.GUROBI)
            solution = chain.solve_via_data(program, data, solver_opts=options)
            with solution["model"] as model:
                if model.Status == gurobipy.GRB.LOADED:
                    model.optimize()  # raises the licence error that cvxpy swallowed
                if model.Status == gurobipy.GRB.INTERRUPTED:
                    raise KeyboardInterrupt
                if model.SolCount == 0:
                    return None
                program.unpack_results(solution, chain, inverse)
                return model.ObjBound
    except gurobipy.GurobiError as error:
        if error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise PlanningError(
                "This problem is too large for the size-limited Gurobi licence, which allows "
                f"200 variables. Install a full licence. Or: {USE_AUTO}"
            ) from error
        raise PlanningError(f"Gurobi cannot run: {error}. {USE_AUTO}") from error
