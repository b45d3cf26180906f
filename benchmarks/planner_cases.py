"""Cases and helpers that the planner's benchmarks share."""

import csv
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import shapely

from aorp_ros.pipeline import study_site
from aorp_ros.planning.problem import Problem
from aorp_ros.scenario.loading import load_scenario

Result = TypeVar("Result")


def reference_cases() -> dict[Path, dict[str, float]]:
    """Each scenario's reference wait by policy, or nothing without AORP_SHARED."""
    if not os.environ.get("AORP_SHARED"):
        print("Skipped: AORP_SHARED does not name the folder with the reference cases.")
        return {}
    folder = Path(os.environ["AORP_SHARED"]) / "benchmarks"
    with (folder / "reference.csv").open() as stream:
        return {
            folder / f"{row.pop('case')}.yaml": {
                key.removesuffix("_wait_s"): float(wait) for key, wait in row.items()
            }
            for row in csv.DictReader(stream)
        }


def made_up_values(pairs: int, seed: int, *, spread: float = 1.0) -> dict[str, Any]:
    """A scenario of ragged regions about 15 m across. `spread` is that of the log rates."""
    random = np.random.default_rng(seed)
    shares = random.lognormal(0, spread, pairs)
    rates = shares / shares.sum() * random.uniform(0.3, 0.6) * 16e6
    values = {}
    for number, centre in enumerate(random.uniform(0, 40 * pairs**0.5, (pairs, 2))):
        walk = centre + random.normal(0, 2.2, (10, 2)).cumsum(axis=0)
        body = shapely.buffer(shapely.points(walk), random.uniform(1.5, 3.5, 10), quad_segs=2)
        specks = shapely.buffer(shapely.points(random.normal(walk[:4], 4)), 0.4, quad_segs=1)
        region = shapely.union_all([*body, *specks]).simplify(0.3)
        values[f"p{number + 1}"] = {"rate_bps": float(rates[number]), "region": region.wkt}
    return {"pairs": values}


def problem_of(path: Path) -> Problem:
    return study_site(load_scenario(path)).problem


def timed(function: Callable[..., Result], *arguments: Any) -> tuple[Result, float]:
    """The result, and the CPU seconds that it took."""
    began = time.process_time()
    return function(*arguments), time.process_time() - began


def run_aorp(*arguments: object, status: int = 0) -> resource.struct_rusage:
    """What a whole command used, imports included."""
    command = [sys.executable, "-m", "aorp_ros", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        assert process.stderr
        messages = process.stderr.read().decode()
        _, ending, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(ending) != status:
        raise RuntimeError(messages)
    return usage


def cpu_s(usage: resource.struct_rusage) -> float:
    return usage.ru_utime + usage.ru_stime


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_head(title: str, columns: Sequence[str]) -> None:
    print(f"\n## {title}\n")
    print_row(columns)
    print_row(["---"] * len(columns))


def print_targets(targets: dict[str, bool]) -> None:
    print()
    for target, met in targets.items():
        print(f"- {'met' if met else 'MISSED'}: {target}")
