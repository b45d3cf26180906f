"""Policies route and best on generated worlds with stepped rates, under field conditions.

A world takes under a CPU minute. `python -m benchmarks.field 0 10` runs the seeds 0 to 9, and
`python -m benchmarks.field 0 10 faultless` runs them under other `CONDITIONS`.
"""

import logging
import sys
import tempfile
from dataclasses import dataclass

from scipy.stats import gmean

from aorp_ros import api
from aorp_ros.channel.generate import generate_world

HOURS = 8.0
POLICIES = ("route", "best")
CONDITIONS = {
    "field": {"conditions": "field"},
    "faultless": {"conditions": "field", "outage_s": 0, "radio_shift_m": 0},
    "ideal": {"conditions": "ideal"},
}


@dataclass(frozen=True)
class Run:
    wait_s: float
    planned_wait_s: float
    least_delivered: float


def run_world(seed: int, conditions: str) -> dict[str, Run]:
    runs = {}
    with tempfile.TemporaryDirectory() as folder:
        scenario = api.load_scenario(generate_world(3, seed, stepped=True).save(folder))
        for policy in POLICIES:
            changes = {"planner.policy": policy, "simulator": CONDITIONS[conditions]}
            mission = api.with_changes(scenario, changes)
            summary = api.simulate(mission, hours=HOURS, seed=seed)
            shares = (pair.served_bits / pair.arrived_bits for pair in summary.pairs.values())
            runs[policy] = Run(summary.wait_s, summary.planned_wait_s, min(shares))
    print(f"seed {seed}: {runs}", file=sys.stderr, flush=True)
    return runs


def report(worlds: list[dict[str, Run]]) -> None:
    print(f"| {len(worlds)} worlds, {HOURS:g} h each | `route` | `best` |\n|---|---|---|")
    rows = {
        "Worlds where every pair gets 90% through": lambda runs: sum(
            run.least_delivered >= 0.9 for run in runs
        ),
        "Least share delivered by any pair": lambda runs: (
            f"{min(run.least_delivered for run in runs):.1%}"
        ),
        "First-planned wait, geometric mean": lambda runs: (
            f"{gmean([run.planned_wait_s for run in runs]):.1f} s"
        ),
        "Measured wait, geometric mean": lambda runs: f"{gmean([r.wait_s for r in runs]):.1f} s",
    }
    for label, figure in rows.items():
        cells = (str(figure([world[policy] for world in worlds])) for policy in POLICIES)
        print(f"| {label} | {' | '.join(cells)} |")
    ratio = gmean([world["route"].wait_s / world["best"].wait_s for world in worlds])
    delivered = all(run.least_delivered >= 0.9 for world in worlds for run in world.values())
    print(f"\n{'met' if delivered else 'MISSED'}: every pair gets 90% through")
    print(f"{'met' if ratio <= 0.8 else 'MISSED'}: route waits at most 0.8 of best ({ratio:.3f})")


def main(first: int = 0, end: int = 100, conditions: str = "field") -> None:
    logging.disable(logging.WARNING)
    report([run_world(seed, conditions) for seed in range(first, end)])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]), *sys.argv[3:])
