"""A day on a battery in generated worlds, under field conditions and with 25% more consumption.

A world takes about a CPU minute. `python -m benchmarks.battery 0 10` runs the seeds 0 to 9.
"""

import logging
import sys
import tempfile
from dataclasses import dataclass

import numpy as np

from aorp_ros import api
from aorp_ros.channel.generate import generate_world
from benchmarks.planner_cases import print_head, print_row, print_targets

HOURS, CONSUMPTION, RESERVE = 24.0, 1.25, 0.2
# A fifth of the default for a route, in which the search for three pairs has all but settled.
TIME_BUDGET_S = 0.4
POLICIES = ("route", "best", "route", "tour", "aorp")
COLUMNS = ("Policy", "Worlds", "Lowest charge", "Least delivered", "Visits to the dock")


@dataclass(frozen=True)
class Run:
    policy: str
    lowest_share: float
    least_delivered: float
    charges: int
    wait_s: float
    planned_wait_s: float


def robot_of(seed: int, bounds: tuple[float, ...]) -> dict[str, object]:
    """A dock anywhere in the workspace, and a battery for 30 minutes to 4 hours of driving."""
    random = np.random.default_rng([seed, 24])
    hover_w = random.choice([0.0, 5.0, 100.0])
    driving_w = hover_w + 7.5
    robot = {
        "dock": random.uniform(bounds[:2], bounds[2:]).round(1).tolist(),
        "hover_power_w": float(hover_w),
        "battery_wh": float(driving_w * np.exp(random.uniform(np.log(0.5), np.log(4)))),
        "battery_reserve": RESERVE,
    }
    if random.random() < 1 / 3:
        return robot | {"swap_time": random.uniform(60, 180)}
    return robot | {"charge_power_w": float(driving_w * random.uniform(4, 12))}


def run_world(seed: int) -> Run:
    policy = POLICIES[seed % len(POLICIES)]
    with tempfile.TemporaryDirectory() as folder:
        scenario = api.load_scenario(generate_world(3, seed, stepped=seed % 2 == 0).save(folder))
        robot = robot_of(seed, scenario.workspace.bounds)
        changes = {f"robot.{key}": value for key, value in robot.items()}
        changes |= {"planner.policy": policy, "planner.time_budget_s": TIME_BUDGET_S}
        mission = api.with_changes(
            scenario, changes | {"simulator.consumption_factor": CONSUMPTION}
        )
        summary = api.simulate(mission, hours=HOURS, seed=seed, conditions="field")
    run = Run(
        policy,
        summary.battery.lowest_charge_wh / robot["battery_wh"],
        min(pair.served_bits / pair.arrived_bits for pair in summary.pairs.values()),
        summary.battery.charges,
        summary.wait_s,
        summary.planned_wait_s,
    )
    print(f"seed {seed}: {run}", file=sys.stderr, flush=True)
    return run


def report(runs: list[Run]) -> None:
    print_head(f"{len(runs)} worlds of {HOURS:g} h, with a reserve of {RESERVE:.0%}", COLUMNS)
    for policy in dict.fromkeys(run.policy for run in runs):
        own = [run for run in runs if run.policy == policy]
        lowest, least = min(r.lowest_share for r in own), min(r.least_delivered for r in own)
        visits = f"{min(r.charges for r in own)} to {max(r.charges for r in own)}"
        print_row([policy, str(len(own)), f"{lowest:.1%}", f"{least:.1%}", visits])
    safe = all(run.lowest_share >= RESERVE / 2 for run in runs)
    served = all(run.least_delivered >= 0.9 for run in runs)
    print_targets({"no robot under half its reserve": safe, "every pair gets 90% through": served})


def main(first: int = 0, end: int = 100) -> None:
    logging.disable(logging.WARNING)
    report([run_world(seed) for seed in range(first, end)])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
