"""Repeated readings: a survey written twice, and a day of driving one route."""

import os
import pickle
import sys
import time
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from aorp_ros.channel.channels import Channels
from aorp_ros.channel.generate import PAPER_CHANNEL
from aorp_ros.channel.parameters import Antenna
from aorp_ros.channel.truth import TrueChannel
from aorp_ros.pipeline import plan_site, study_site
from aorp_ros.scenario.loading import build_scenario, load_scenario
from aorp_ros.survey.loading import read_survey
from aorp_ros.survey.readings import Readings, Survey
from benchmarks.prediction import Case, cases, ours, verdict

ROUTE_READINGS = 400
LAPS = 216  # a day, at one reading a second
WANDER_LAPS = 100
NOISE_DB = 1.0
POSITION_ERROR_M = {"campus": 0.5, "flat": 0.01}


def doubled(campus: Path) -> None:
    print("\n### The campus survey written twice\n")
    scenario = load_scenario(campus / "scenario.yaml")
    once = read_survey(scenario)
    twice = {
        radio: Readings(np.tile(each.xy, (2, 1)), np.tile(each.rssi_dbm, 2))
        for radio, each in once.readings.items()
    }
    first, second = (plan_site(study_site(scenario, s)).wait_s for s in (once, Survey(twice)))
    verdict(
        f"the wait moves under 2% ({first:.2f} s, {second:.2f} s)", abs(second / first - 1) < 0.02
    )


def laps(case: Case, error_m: float) -> Readings:
    """Some of the known readings again and again, with new noise and errors of position."""
    random = np.random.default_rng(0)
    xy = np.tile(case.known.xy[:ROUTE_READINGS], (LAPS, 1))
    rssi_dbm = np.tile(case.known.rssi_dbm[:ROUTE_READINGS], LAPS)
    return Readings(random.normal(xy, error_m), random.normal(rssi_dbm, NOISE_DB))


def one_route(surveys: Path) -> None:
    print(f"\n### {2 * ROUTE_READINGS} readings, and half of them {LAPS} times more\n")
    print("| Survey | Before (error in dB, coverage) | After |\n|---|---|---|")
    is_met = True
    for site, error_m in POSITION_ERROR_M.items():
        scores = []
        for case in cases(surveys / site, (7,), 2 * ROUTE_READINGS):
            day, known = laps(case, error_m), case.known
            both = Readings(np.vstack([known.xy, day.xy]), np.append(known.rssi_dbm, day.rssi_dbm))
            scores.append([case.score(ours(each)) for each in (case, replace(case, known=both))])
        before, after = np.mean(scores, axis=0)
        print(f"| {site} | {before[0]:.2f}, {before[1]:.1%} | {after[0]:.2f}, {after[1]:.1%} |")
        is_met &= 0.9 <= after[1] <= 0.98
    print()
    verdict("coverage of 90 to 98% after a day", is_met)


def wandering() -> None:
    """The robot drives the same line each lap, but reports each position with a new error.

    The scenario gives the size of that error as `robot.position_error`.
    """
    print(f"\n### {WANDER_LAPS} laps of a simulated route, judged over the whole site\n")
    print("| Other readings | Error of position | One lap | All laps |\n|---|---|---|---|")
    angle = np.linspace(0, 2 * np.pi, 150, endpoint=False)
    lap = np.column_stack([8 + 25 * np.cos(angle), 15 * np.sin(angle)])
    lap = np.vstack([lap, np.repeat(lap[[0, 70]], 50, axis=0)])  # with two stops
    for others, error_m in product((300, 0), (0.0, 0.05, 0.5)):
        scores = []
        for seed in range(3):
            random = np.random.default_rng(seed)
            truth = TrueChannel(Antenna((0, 0)), PAPER_CHANNEL, seed)
            survey, at = (random.uniform(-40, 40, (count, 2)) for count in (others, 400))
            xy = np.vstack([survey, random.normal(np.tile(lap, (WANDER_LAPS, 1)), error_m)])
            levels = np.append(truth.rssi(survey), np.tile(truth.rssi(lap), WANDER_LAPS))
            dbm, held_out = (random.normal(each, NOISE_DB) for each in (levels, truth.rssi(at)))
            known = (Readings(xy[:end], dbm[:end]) for end in (others + len(lap), None))
            both = [Case((0, 0), each, Readings(at, held_out)) for each in known]
            scores.append([case.score(ours(case, error_m)) for case in both])
        cells = (f"{error:.2f}, {cover:.1%}" for error, cover in np.mean(scores, axis=0))
        print(f"| {others} | {error_m} m | {' | '.join(cells)} |")


def cost(campus: Path) -> None:
    print("\n### One radio, live: each lap's readings, and then a prediction\n")
    print("| Laps | Time a lap (ms) | Model (MB) |\n|---|---|---|")
    case = next(cases(campus, (7,), None))
    channels = Channels(
        build_scenario({"radios.a.position": case.position}), Survey({"a": case.known})
    )
    day, seconds = laps(case, POSITION_ERROR_M["campus"]), []
    for lap, rows in enumerate(np.split(np.arange(len(day)), LAPS), start=1):
        start = time.process_time()
        channels.add("a", day.xy[rows], day.rssi_dbm[rows])
        channels.predict("a", case.known.xy[:5])
        seconds.append(time.process_time() - start)
        if lap in (20, LAPS):
            size = len(pickle.dumps(channels)) / 1e6
            print(f"| {lap} | {1000 * np.median(seconds[-10:]):.0f} | {size:.1f} |")


def main() -> None:
    wandering()
    if shared := os.environ.get("AORP_SHARED"):
        surveys = Path(shared, "surveys")
        one_route(surveys)
        cost(surveys / "campus")
        doubled(surveys / "campus")
    else:
        print("Skipped: AORP_SHARED does not name the folder of real surveys.", file=sys.stderr)


if __name__ == "__main__":
    main()
