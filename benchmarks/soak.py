"""The real nodes on the two real surveys, and on a mission of three simulated days."""

import argparse
import contextlib
import json
import os
import re
import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from aorp_ros.channel.generate import generate_world
from aorp_ros.ros.common.files import READING_LOG, SUMMARY
from aorp_ros.ros.demo import NODES, Fleet, running_nodes
from aorp_ros.scenario.loading import load_scenario
from aorp_ros.sim.summary import Summary
from benchmarks.coarse_simulator import STEP_S

SURVEY_HOURS = 2
DAYS, DAY_S = 3, 86_400
MOST_GROWTH = 0.1
MB = 1e6
SAMPLE_PERIOD_S = 0.5
PLANNING = re.compile(r"Planning at (\d+) s took ([\d.]+) CPU seconds")
PAIRS, SEED = 2, 0
LOG_BYTES = 1_000_000
MISSION = {
    "robot.battery_wh": 50.0,
    "robot.charge_power_w": 50.0,
    "simulator.arrival_error_m": 0.3,  # so that readings keep coming from new places
    "reading_log_bytes": LOG_BYTES,  # so that the log is thinned on every day
    "workspace.resolution": 0.5,
    **{f"mission.{name}_timeout_s": 3 * STEP_S for name in ("link", "pose", "status", "charge")},
}


class Run:
    """Runs the five nodes to the end. Each series holds (simulated seconds, value)."""

    def __init__(
        self, parameters: dict[str, Any], folder: Path, nodes: Sequence[str] = NODES
    ) -> None:
        self.series: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
        self.cpu_s: dict[str, float] = {}
        self._folder, self._due = folder, 0.0
        began = time.monotonic()
        with running_nodes(parameters | {"simulator.speedup": 0}, folder, folder, nodes) as fleet:
            fleet.wait(lambda: self._sample(fleet))
        self.wall_s = time.monotonic() - began
        self.summary = self._read_summary()
        (folder / "series.json").write_text(json.dumps(self.series))
        self.logs = {name: (folder / f"{name}.log").read_text() for name in NODES}

    def on_day(self, name: str, day: int, since: float = 0.0) -> list[float]:
        """The values of one day, from the share `since` of it on."""
        return [value for at, value in self.series[name] if day + since <= at / DAY_S < day + 1]

    def _read_summary(self) -> Summary:
        return Summary.model_validate_json((self._folder / SUMMARY).read_bytes())

    def _sample(self, fleet: Fleet) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + SAMPLE_PERIOD_S
        with contextlib.suppress(psutil.Error, FileNotFoundError):
            now = self._read_summary().duration_s
            for name, popen in fleet.processes.items():
                process = psutil.Process(popen.pid)
                self.cpu_s[name] = sum(process.cpu_times()[:2])
                if resident := process.memory_info().rss:
                    self.series[name].append((now, resident / MB))
            log_bytes = sum(path.stat().st_size for path in self._folder.glob(f"*{READING_LOG}*"))
            self.series["log"].append((now, log_bytes / MB))
            replans = PLANNING.findall((self._folder / "planner.log").read_text())
            for at, took in replans[len(self.series["replan"]) :]:
                self.series["replan"].append((float(at), float(took)))
                self.series["relative"].append((float(at), float(took) / yardstick_s()))


def yardstick_s() -> float:
    """The CPU seconds of a fixed job, which takes longer too when the machine is busy."""
    numbers, began = np.random.default_rng(0).random(200_000), time.thread_time()
    sum(sorted(numbers.tolist()))
    return time.thread_time() - began


def verdict(target: str, met: bool) -> None:
    print(f"- {target}: {'met' if met else 'MISSED'}")


def surveys(folder: Path) -> None:
    if not (shared := os.environ.get("AORP_SHARED")):
        print("Skipping the real surveys: AORP_SHARED is not set.")
        return
    print(f"\n## The nodes on real surveys, {SURVEY_HOURS} simulated hours\n")
    print("| Survey | Planned wait | Measured | Real time | CPU time | Largest process |")
    print("|---|---|---|---|---|---|")
    runs, peaks = {}, {}
    for name in ("campus", "flat"):
        scenario = Path(shared, "surveys", name, "scenario.yaml").absolute()
        run = runs[name] = Run(
            {"scenario": scenario, "simulator.hours": SURVEY_HOURS}, folder / name
        )
        peaks[name] = max(max(run.on_day(node, 0)) for node in NODES)
        print(
            f"| {name} | {run.summary.planned_wait_s:.1f} s | {run.summary.wait_s:.1f} s "
            f"| {run.wall_s:.0f} s | {sum(run.cpu_s.values()):.0f} s | {peaks[name]:.0f} MB |",
            flush=True,
        )
    print()
    for name, run in runs.items():
        close = abs(run.summary.wait_s / run.summary.planned_wait_s - 1) <= 0.15
        served = all(pair.visits for pair in run.summary.pairs.values())
        verdict(f"{name}: every pair served, and a wait within 15% of the plan", close and served)
    quick = runs["campus"].wall_s < 180 and peaks["campus"] < 1000
    verdict("campus: under 3 minutes and 1 GB a process", quick)


def soak(folder: Path, policy: str) -> None:
    far_pairs = int(policy == "route")  # only a route can carry
    path = generate_world(PAIRS, SEED, stepped=True, far_pairs=far_pairs).save(folder / "world")
    scenario = load_scenario(path)
    dock = np.mean([radio.position for radio in scenario.radios.values()], axis=0).round().tolist()
    changes = MISSION | {"robot.dock": dock, "planner.policy": policy}
    changes |= {"scenario": path, "simulator.hours": DAYS * DAY_S / 3600}
    nodes = [name for name in NODES if name != "simulator"]
    run = Run(changes, folder / "soak", [*nodes, "simulator=benchmarks.coarse_simulator"])
    print(f"\n## {DAYS} simulated days with policy {policy}, in {run.wall_s:.0f} s\n")
    print("| |", *(f"Day {day + 1} |" for day in range(DAYS)), "Growth | CPU time |")
    print("|---" * (DAYS + 3) + "|")

    def row(title: str, name: str, figure: Any, digits: int, since: float = 0.0) -> float:
        days = [figure(run.on_day(name, day, since)) for day in range(DAYS)]
        growth = max(days[1:]) / days[0] - 1
        cpu = f"{run.cpu_s[name]:.0f} s" if name in run.cpu_s else ""
        print(f"| {title} |", *(f"{day:.{digits}f} |" for day in days), f"{growth:.1%} | {cpu} |")
        return growth

    memory = max(row(f"Peak memory of the {name}, MB", name, max, 0) for name in NODES)
    row("Mean replan after noon, CPU seconds", "replan", statistics.mean, 2, 0.5)
    replan = row("The same, in yardsticks", "relative", statistics.mean, 1, 0.5)
    row("Slowest replan after noon, in yardsticks", "relative", max, 1, 0.5)
    row("Replans", "replan", len, 0)
    row("Peak size of the reading log, MB", "log", max, 1)
    summary, pairs = run.summary, run.summary.pairs.values()
    imbalance = max(abs((p.served_bits + p.queued_bits) / p.arrived_bits - 1) for p in pairs)
    print(
        f"\nMeasured wait {summary.wait_s:.1f} s, planned {summary.planned_wait_s:.1f} s. "
        f"The robot docked {summary.battery.charges} times, and its battery fell to "
        f"{summary.battery.lowest_charge_wh:.1f} Wh. "
        f"The reading log was thinned {run.logs['ingestion'].count('was thinned')} times. "
        f"The nodes logged {sum(map(len, run.logs.values())) / 1e3:.0f} kB of text.\n"
    )
    verdict("memory grows by less than 10% after the first day", memory < MOST_GROWTH)
    verdict("the time for a replan grows by less than 10%", replan < MOST_GROWTH)
    log_mb = max(size for _, size in run.series["log"])
    verdict("the reading log keeps its bound", log_mb <= LOG_BYTES / MB)
    verdict(
        "every pair gets 99% through", all(p.served_bits > 0.99 * p.arrived_bits for p in pairs)
    )
    verdict(f"bits arrived = served + queued (to {imbalance:.0e})", imbalance < 1e-9)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["surveys", "days"], help="run one part alone")
    parser.add_argument("--policy", default="route", help="of the three days")
    parser.add_argument("--out", type=Path, help="a new folder in which to keep the nodes' files")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.out or Path(scratch)).absolute()
        if options.only != "days":
            surveys(folder)
        if options.only != "surveys":
            soak(folder, options.policy)


if __name__ == "__main__":
    main()
