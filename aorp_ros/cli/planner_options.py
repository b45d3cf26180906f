"""What `aorp plan` and `aorp compare` share: options that override the scenario's `planner`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from aorp_ros.scenario.schema import Scenario

ScenarioFile = Annotated[Path, typer.Argument(help="The scenario file.")]
Solver = Annotated[
    str | None, typer.Option(help="auto, or scip or gurobi for the paper's full MISOCP.")
]
Seed = Annotated[int | None, typer.Option(help="Seed of the search.")]
TimeBudget = Annotated[
    float | None, typer.Option(help="CPU seconds for the search of best, and of route.")
]
SolverTimeLimit = Annotated[
    float | None, typer.Option(help="Seconds for one solve of the stops' positions.")
]
MaxUnvisited = Annotated[
    float | None, typer.Option(help="Most seconds that any pair may go without a visit.")
]
MaxPower = Annotated[float | None, typer.Option(help="Most watts of mean power, met by resting.")]


def load_with(
    path: Path,
    solver: str | None,
    seed: int | None,
    time_budget: float | None,
    solver_time_limit: float | None,
    max_unvisited: float | None,
    max_power: float | None,
    policy: str | None = None,
) -> "Scenario":
    """Refuses too many pairs at once, before any region is predicted."""
    from aorp_ros.planning.problem import check_size
    from aorp_ros.scenario.loading import load_scenario, with_changes

    options = {
        "policy": policy,
        "solver": solver,
        "seed": seed,
        "time_budget_s": time_budget,
        "solver_time_limit_s": solver_time_limit,
        "max_unvisited_s": max_unvisited,
        "max_power_w": max_power,
    }
    changes = {f"planner.{key}": value for key, value in options.items() if value is not None}
    scenario = with_changes(load_scenario(path), changes)
    check_size(len(scenario.enabled_pairs), source=path)
    return scenario
