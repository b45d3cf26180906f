"""`aorp compare`: all the policies side by side."""

from aorp_ros.cli import planner_options as options


def command(
    scenario: options.ScenarioFile,
    solver: options.Solver = None,
    seed: options.Seed = None,
    time_budget: options.TimeBudget = None,
    solver_time_limit: options.SolverTimeLimit = None,
    max_unvisited: options.MaxUnvisited = None,
    max_power: options.MaxPower = None,
) -> None:
    """Plan by every policy, and print their waits beside the lower bound."""
    from aorp_ros.pipeline import study_site
    from aorp_ros.planning.describe import describe_comparison
    from aorp_ros.planning.planner import compare_policies

    loaded = options.load_with(
        scenario, solver, seed, time_budget, solver_time_limit, max_unvisited, max_power
    )
    plans = compare_policies(study_site(loaded).problem, loaded.planner)
    print(describe_comparison(plans, loaded.planner.max_unvisited_s, loaded.planner.max_power_w))
