"""Generated three-pair worlds, whose true channels decide the links, with and without recovery."""

import logging
import sys
import tempfile
import time
from dataclasses import dataclass

import numpy as np
from scipy.stats import gmean

from aorp_ros import api
from aorp_ros.channel.generate import generate_world

WORLDS, HOURS = 100, 8.0


@dataclass(frozen=True)
class Run:
    wait_ratio: float
    least_delivered: float
    dead_visits: int
    cpu_s: float


def run_world(seed: int) -> dict[bool, Run]:
    runs = {}
    with tempfile.TemporaryDirectory() as folder:
        scenario = api.load_scenario(generate_world(3, seed).save(folder))
        for recovery in (True, False):
            started = time.process_time()
            mission = api.with_changes(scenario, {"mission.recovery": recovery})
            summary = api.simulate(mission, hours=HOURS)
            runs[recovery] = Run(
                wait_ratio=summary.wait_s / summary.planned_wait_s,
                least_delivered=min(p.served_bits / p.arrived_bits for p in summary.pairs.values()),
                dead_visits=summary.dead_visits,
                cpu_s=time.process_time() - started,
            )
    return runs


def describe(runs: list[Run]) -> dict[str, str]:
    ratios, delivered = [r.wait_ratio for r in runs], [r.least_delivered for r in runs]
    return {
        "Worlds where every pair gets 90% through": f"{np.sum(np.array(delivered) >= 0.9)}",
        "Least share delivered by any pair": f"{min(delivered):.1%}",
        "Measured over first-planned wait, geometric mean": f"{gmean(ratios):.3f}",
        "The same, worst world": f"{max(ratios):.2f}",
        "Arrivals without a link, mean a world": f"{np.mean([r.dead_visits for r in runs]):.1f}",
        "CPU seconds a world, fit and plan included, median": (
            f"{np.median([r.cpu_s for r in runs]):.1f}"
        ),
    }


def main(worlds: int = WORLDS) -> None:
    logging.disable(logging.WARNING)
    results = [run_world(seed) for seed in range(worlds)]
    recovered = [result[True] for result in results]
    with_it, without = describe(recovered), describe([result[False] for result in results])
    print(f"| {worlds} worlds, {HOURS:g} h each | With recovery | Without |\n|---|---|---|")
    for label in with_it:
        print(f"| {label} | {with_it[label]} | {without[label]} |")
    targets = {
        "every pair gets 90% through": all(run.least_delivered >= 0.9 for run in recovered),
        "wait at most 1.10 of the plan's": gmean([run.wait_ratio for run in recovered]) <= 1.10,
    }
    print()
    for target, met in targets.items():
        print(f"{'met' if met else 'MISSED'}: {target}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
