"""`aorp report`: the plan, and the evidence for it, on one page."""

from pathlib import Path
from typing import Annotated

import typer

from aorp_ros.cli import planner_options as options


def command(
    scenario: options.ScenarioFile,
    out: Annotated[Path, typer.Option(help="The HTML file to write.")] = Path("report.html"),
    policy: Annotated[str | None, typer.Option(help="route, best, tour, aorpt or aorp.")] = None,
    solver: options.Solver = None,
    seed: options.Seed = None,
    time_budget: options.TimeBudget = None,
    solver_time_limit: options.SolverTimeLimit = None,
    max_unvisited: options.MaxUnvisited = None,
    max_power: options.MaxPower = None,
) -> None:
    """Write one self-contained HTML page: the plan in words, maps, waits and the fit's quality."""
    from aorp_ros.cli.outputs import check_outputs
    from aorp_ros.files import write_atomically
    from aorp_ros.report.findings import gather_findings
    from aorp_ros.report.page import render_page

    loaded = options.load_with(
        scenario, solver, seed, time_budget, solver_time_limit, max_unvisited, max_power, policy
    )
    check_outputs(loaded, out)
    write_atomically(out, render_page(gather_findings(loaded)))
    print(f"Wrote {out}.")
