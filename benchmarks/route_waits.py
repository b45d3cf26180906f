"""Routes against the reference routes, as the referee measures eight simulated hours.

`python -m benchmarks.route_waits dock06_relay` runs only the cases that it names.
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

from aorp_ros.pipeline import plan_site, study_site
from aorp_ros.planning.planner import make_plan
from aorp_ros.scenario.loading import load_scenario
from aorp_ros.sim.simulation import simulate
from aorp_ros.sim.trace import Trace
from benchmarks import planner_cases as cases

COLUMNS = ("Case", "best", "Planned", "Summary", "Referee", "Reference", "Over reference", "CPU")


def refereed_s(shared: Path, scenario: Path, trace: Trace) -> float:
    """The wait in a trace. The referee fails if the trace is impossible."""
    with tempfile.TemporaryDirectory() as folder:
        trace.save(path := Path(folder) / "trace.csv")
        command = [sys.executable, shared / "referee.py", scenario, path]
        return json.loads(subprocess.check_output(command))["wait_s"]


def kind_of(case: str) -> str:
    """Each kind of case has a target of its own."""
    return "dock" if case.startswith("dock") else case.rpartition("_")[2]


def main(*names: str) -> None:
    if not os.environ.get("AORP_SHARED"):
        print("Skipped: AORP_SHARED does not name the folder with the reference cases.")
        return
    shared = Path(os.environ["AORP_SHARED"])
    with (shared / "routes" / "reference.csv").open() as stream:
        references = [row for row in csv.DictReader(stream) if not names or row["case"] in names]
    cases.print_head("Policy route at default settings", COLUMNS)
    ratios, planned_errors, summary_errors = {}, [], []
    for row in references:
        path, reference = shared / "routes" / f"{row['case']}.yaml", float(row["route_wait_s"])
        site, trace, halting = study_site(load_scenario(path)), Trace(), "-"
        if row["case"].endswith("relay"):
            settings = site.scenario.planner.model_copy(update={"policy": "best"})
            halting = f"{make_plan(site.problem, settings).wait_s:.1f} s"
        plan, seconds = cases.timed(plan_site, site)
        summary = simulate(site, plan, hours=8, trace=trace).summary
        wait = refereed_s(shared, path, trace)
        ratios[row["case"]] = wait / reference
        planned_errors.append(abs(plan.wait_s / wait - 1))
        summary_errors.append(abs(summary.wait_s / wait - 1))
        waits = (f"{each:.1f} s" for each in (plan.wait_s, summary.wait_s, wait, reference))
        cases.print_row(
            [row["case"], halting, *waits, f"{wait / reference:.3f}", f"{seconds:.1f} s"]
        )
    worst, planned, summed = max(ratios.values()), max(planned_errors), max(summary_errors)
    targets = {
        f"worst case {worst:.3f} of the reference (1.03)": worst <= 1.03,
        f"planned waits within {planned:.1%} of the referee's (10%)": planned <= 0.1,
        f"summaries within {summed:.1%} of the referee's (2%)": summed <= 0.02,
    }
    for kind in dict.fromkeys(map(kind_of, ratios)):
        mean = geometric_mean(ratio for case, ratio in ratios.items() if kind_of(case) == kind)
        targets[f"{kind} cases {mean:.3f} of the reference (0.97)"] = mean <= 0.97
    cases.print_targets(targets)


if __name__ == "__main__":
    main(*sys.argv[1:])
