"""Running a cvxpy program on SCIP or Gurobi. Each returns its bound, or None with no solution."""

import threading

import cvxpy as cp
from cvxpy.reductions.solvers.conic_solvers.scip_conif import SCIP

from aorp_ros.errors import PlanningError
from aorp_ros.planning.positions.placement import TOLERANCE

CPU_CLOCK = 1
USE_AUTO = "solver auto, which needs no licence and finds the same optimum"


def run_scip(program: cp.Problem, time_limit_s: float) -> float | None:
    """Takes the steps of cvxpy's own call, which hides the bound and blocks all other threads."""
    try:
        from pyscipopt import Model
    except ImportError as error:
        raise PlanningError(f"SCIP is missing. Install pyscipopt, or use {USE_AUTO}.") from error

    data, chain, inverse = program.get_problem_data(cp.SCIP)
    scip, model = SCIP(), Model()
    model.hideOutput()
    matrix, limits, cost, cones = scip._define_data(data)
    variables = scip._create_variables(model, data, cost)
    constraints = scip._add_constraints(model, variables, matrix, limits, cones)
    model.setParam("limits/time", time_limit_s)
    model.setParam("limits/gap", TOLERANCE)
    model.setParam("timing/clocktype", CPU_CLOCK)
    model.setParam("misc/catchctrlc", threading.current_thread() is threading.main_thread())
    try:
        model.optimizeNogil()
    except Exception as error:  # PySCIPOpt has no error type of its own
        raise PlanningError(f"{error} Use {USE_AUTO}.") from error
    if model.getStatus() == "userinterrupt":
        raise KeyboardInterrupt
    if model.getNSols() == 0:
        return None
    program.unpack_results(scip._solve(model, variables, constraints, data, cones), chain, inverse)
    return model.getDualbound()


def run_gurobi(program: cp.Problem, time_limit_s: float) -> float | None:
    try:
        import gurobipy
    except ImportError as error:
        raise PlanningError(f"Gurobi is missing. Install gurobipy, or use {USE_AUTO}.") from error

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
                f"200 variables. Install a full licence, or use {USE_AUTO}."
            ) from error
        raise PlanningError(f"Gurobi cannot run: {error}. Use {USE_AUTO}.") from error
