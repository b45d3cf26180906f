"""Runs the benchmarks, each in a process of its own, and keeps their tables in out/bench."""

import argparse
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

# The slowest come first, so that several jobs end together.
NAMES = (
    "battery",
    "field",
    "transfer",
    "planner_solver",
    "route_scale",
    "recovery",
    "route_waits",
    "soak",
    "planner_command",
    "prediction",
    "planner_scale",
    "planner_waits",
    "planner_energy",
    "travel",
    "repeats",
    "reading_log",
    "refusals",
)
OUT = Path("out/bench")


def run(name: str) -> bool:
    """True if the benchmark ran to its end and missed no target."""
    started = time.monotonic()
    ended = subprocess.run(
        [sys.executable, "-m", f"benchmarks.{name}"],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        stdout=subprocess.PIPE,
        text=True,
        check=False,
    )
    (OUT / f"{name}.md").write_text(ended.stdout)
    print(f"\n# {name} ({time.monotonic() - started:.0f} s)\n\n{ended.stdout}", flush=True)
    return ended.returncode == 0 and "MISSED" not in ended.stdout


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(NAMES)}; all by default")
    parser.add_argument("--jobs", type=int, default=1, help="benchmarks to run side by side")
    options = parser.parse_args()
    if unknown := set(options.names) - set(NAMES):
        parser.error(f"no benchmark is named {', '.join(sorted(unknown))}")
    names = options.names or NAMES
    OUT.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(max(options.jobs, 1)) as pool:
        passed = list(pool.map(run, names))
    if failed := [name for name, ok in zip(names, passed, strict=True) if not ok]:
        sys.exit(f"Failed, or missed a target: {', '.join(failed)}")


if __name__ == "__main__":
    main()
