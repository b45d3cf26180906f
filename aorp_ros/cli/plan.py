"""`aorp plan`: where to stop, and in what order."""

from pathlib import Path
from typing import Annotated

import typer

from aorp_ros.cli import planner_options as options


def command(
    scenario: options.ScenarioFile,
    policy: Annotated[str | None, typer.Option(help="route, best, tour, aorpt or aorp.")] = None,
    solver: options.Solver = None,
    out: Annotated[Path | None, typer.Option(help="Write the plan as JSON.")] = None,
    geojson: Annotated[
        Path | None, typer.Option(help="Write the plan as GeoJSON. Needs workspace.origin.")
    ] = None,
    seed: options.Seed = None,
    time_budget: options.TimeBudget = None,
    solver_time_limit: options.SolverTimeLimit = None,
    max_unvisited: options.MaxUnvisited = None,
    max_power: options.MaxPower = None,
) -> None:
    """Choose the stops and their order, and print the wait that they give."""
    from aorp_ros.cli.outputs import check_outputs
    from aorp_ros.errors import ScenarioError
    from aorp_ros.files import write_atomically
    from aorp_ros.pipeline import plan_site, study_site
    from aorp_ros.planning.describe import describe_plan
    from aorp_ros.planning.plan_file import write_plan

    loaded = options.load_with(
        scenario, solver, seed, time_budget, solver_time_limit, max_unvisited, max_power, policy
    )
    check_outputs(loaded, out, geojson)
    if geojson and loaded.workspace.origin is None:
        raise ScenarioError(
            f"{scenario}: --geojson needs workspace.origin. "
            "Set it to the [latitude, longitude] of the point (0, 0)."
        )
    site = study_site(loaded)
    plan = plan_site(site)
    print(describe_plan(plan))
    if out:
        write_plan(plan, out)
    if geojson:
        from aorp_ros.report.figures import pieces_of
        from aorp_ros.report.geojson import plan_as_geojson

        pieces = pieces_of(site, plan)
        write_atomically(
            geojson, plan_as_geojson(loaded, plan, site.regions, site.space, pieces=pieces)
        )
