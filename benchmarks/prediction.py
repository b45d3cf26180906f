"""Channel prediction: its error and speed beside scikit-learn's, and its growth with readings."""

import os
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from aorp_ros.arrays import Floats, Point
from aorp_ros.channel.channels import Channels
from aorp_ros.channel.generate import PAPER_CHANNEL
from aorp_ros.channel.parameters import Antenna
from aorp_ros.channel.truth import TrueChannel
from aorp_ros.regions.grid import Grid
from aorp_ros.scenario.loading import build_scenario, load_scenario
from aorp_ros.survey.loading import read_survey
from aorp_ros.survey.readings import Readings, Survey

FEW = 300
BLOCKS_ACROSS = (5, 7, 10)
HELD_OUT_SHARE = 0.3
FLOOR_SHARE = 0.3
GRID_THINNING = 10
SIZES = (100_000, 300_000, 1_000_000)

Predictor = Callable[[Floats], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Case:
    position: Point
    known: Readings
    held_out: Readings
    floor_dbm: float | None = None

    def score(self, predict: Predictor, floor: float = -np.inf) -> tuple[float, float]:
        """Root mean square error, and the share in the 95% interval, of what lies over `floor`."""
        mean, std = predict(self.held_out.xy)
        low, middle, high = (np.maximum(mean + z * std, floor) for z in (-1.96, 0, 1.96))
        seen = np.maximum(self.held_out.rssi_dbm, floor)
        return np.sqrt(np.mean((middle - seen) ** 2)), np.mean((low <= seen) & (seen <= high))


def cases(site: Path, blocks_across: tuple[int, ...], most: int | None) -> Iterator[Case]:
    scenario = load_scenario(site / "scenario.yaml")
    radios = read_survey(scenario).readings.items()
    for seed, ((radio, all_), across) in enumerate(product(radios, blocks_across)):
        random = np.random.default_rng(seed)
        squares = np.floor(all_.xy * across / np.ptp(all_.xy, axis=0).max() + random.random(2))
        block = np.unique(squares, axis=0, return_inverse=True)[1].ravel()
        is_out = random.permutation(block.max() + 1)[block] < HELD_OUT_SHARE * (block.max() + 1)
        parts = random.permutation(np.flatnonzero(~is_out))[:most], is_out
        known, held_out = (Readings(all_.xy[part], all_.rssi_dbm[part]) for part in parts)
        yield Case(scenario.radios[radio].position, known, held_out)


def ours(case: Case, position_error: float = 0.0) -> Predictor:
    values = {"radios.a.position": case.position, "link.floor_dbm": case.floor_dbm}
    values["robot.position_error"] = position_error
    channels = Channels(build_scenario(values), Survey({"a": case.known}))
    channels.parameters("a")
    return lambda xy: channels.predict("a", xy)


def scikit_learn(case: Case, smoothness: float = 0.5) -> Predictor:
    """Path loss by least squares, and a Gaussian process with a Matérn kernel on the rest."""
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import Matern, WhiteKernel

    xy, rssi_dbm, loss = case.known.xy, case.known.rssi_dbm, Antenna(case.position).loss_db
    line = np.polynomial.Polynomial.fit(loss(xy), rssi_dbm, 1)
    kernel = 16 * Matern(np.ptp(xy, axis=0).max() / 20, nu=smoothness) + WhiteKernel(8)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        process = GaussianProcessRegressor(kernel).fit(xy, rssi_dbm - line(loss(xy)))

    def predict(at: Floats) -> tuple[Floats, Floats]:
        mean, std = process.predict(at, return_std=True)
        return mean + line(loss(at)), std

    return predict


def verdict(target: str, is_met: bool) -> None:
    print(f"- {'Met' if is_met else 'MISSED'}: {target}")


def accuracy(surveys: Path) -> None:
    print(f"\n### Held out by blocks, {FEW} readings a radio (mean error in dB, coverage)\n")
    print("| Survey | Ours | scikit-learn, exponential | scikit-learn, RBF |\n|---|---|---|---|")
    is_met = True
    for site in ("campus", "flat"):
        fitters = (ours, scikit_learn, lambda case: scikit_learn(case, np.inf))
        scores = np.mean(
            [
                [c.score(fit(c)) for fit in fitters]
                for c in cases(surveys / site, BLOCKS_ACROSS, FEW)
            ],
            axis=0,
        )
        print(f"| {site} | {' | '.join(f'{error:.2f}, {cover:.1%}' for error, cover in scores)} |")
        is_met &= scores[0, 0] <= scores[1:, 0].min() and 0.9 <= scores[0, 1] <= 0.98
    print()
    verdict("error at most scikit-learn's, and coverage of 90 to 98%", is_met)


def floors(surveys: Path) -> None:
    print(f"\n### The weakest {FLOOR_SHARE:.0%} of readings raised to a floor\n")
    print("| Survey | Floor given | Floor not given | scikit-learn |\n|---|---|---|---|")
    for site in ("campus", "flat"):
        scores = []
        for case in cases(surveys / site, BLOCKS_ACROSS[1:2], FEW):
            floor = round(float(np.quantile(case.known.rssi_dbm, FLOOR_SHARE)), 2)
            raised = Readings(case.known.xy, np.maximum(case.known.rssi_dbm, floor))
            blind = replace(case, known=raised)
            fits = ours(replace(blind, floor_dbm=floor)), ours(blind), scikit_learn(blind)
            scores.append([case.score(fit, floor) for fit in fits])
        cells = (f"{error:.2f}, {cover:.1%}" for error, cover in np.mean(scores, axis=0))
        print(f"| {site} | {' | '.join(cells)} |")


def speed(campus: Path) -> None:
    """scikit-learn's cost is the same for every point, so it gets a tenth of the grid."""
    workspace = load_scenario(campus / "scenario.yaml").workspace
    grid = Grid(workspace.bounds, workspace.resolution).points
    print(f"\n### Full campus survey, all radios, {len(grid):,} grid points\n")
    print("| | Fit (s) | Grid (s) | Error (dB) | Coverage |\n|---|---|---|---|---|")
    totals = []
    for name, fit, step in (("Ours", ours, 1), ("scikit-learn", scikit_learn, GRID_THINNING)):
        rows = []
        for case in cases(campus, BLOCKS_ACROSS[1:2], None):
            start = time.process_time()
            predict = fit(case)
            fitted = time.process_time()
            predict(grid[::step])
            rows.append(
                (fitted - start, step * (time.process_time() - fitted), *case.score(predict))
            )
        (fit_s, grid_s), (error, cover) = np.sum(rows, axis=0)[:2], np.mean(rows, axis=0)[2:]
        print(f"| {name} | {fit_s:.1f} | {grid_s:.1f} | {error:.2f} | {cover:.1%} |")
        totals.append((fit_s + grid_s, error))
    faster, worse = totals[1][0] / totals[0][0], totals[0][1] / totals[1][1]
    print()
    verdict(f"at least 10 times faster ({faster:.0f})", faster >= 10)
    verdict(f"error within 2% (ratio {worse:.3f})", worse <= 1.02)


def _study(path: Path, side_m: float) -> tuple[float, float]:
    """Seconds and peak megabytes of a fresh process that reads, fits and predicts."""
    start = time.process_time()
    scenario = build_scenario({"survey": str(path), "radios.a.position": [0, 0]})
    grid = Grid((0, 0, side_m, side_m), side_m / 300).points
    Channels(scenario, read_survey(scenario)).predict("a", grid)
    # getrusage would count the parent's peak too.
    peak_kb = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    return time.process_time() - start, int(peak_kb) / 1000


def growth() -> None:
    print("\n### One radio, a reading for each m²: read, fit and predict 90,000 points\n")
    print("| Readings | Time (s) | Peak memory (MB) |\n|---|---|---|")
    parameters = replace(PAPER_CHANNEL, exponent=3.0, decorrelation_m=20.0)
    channel, costs = TrueChannel(Antenna((0, 0)), parameters, 0), []
    for size in SIZES:
        xy = np.random.default_rng(0).uniform(0, size**0.5, (size, 2))
        with tempfile.TemporaryDirectory() as folder, get_context("spawn").Pool(1) as pool:
            path, table = Path(folder, "a.csv"), np.column_stack([xy, channel.rssi(xy)])
            np.savetxt(path, table, "a,%.2f,%.2f,%.2f", header="radio,x,y,rssi_dbm", comments="")
            costs.append(pool.apply(_study, (path, size**0.5)))
        print(f"| {size:,} | {costs[-1][0]:.1f} | {costs[-1][1]:.0f} |")
    print()
    is_linear = max(np.divide(costs[-1], costs[0])) <= 1.2 * SIZES[-1] / SIZES[0]
    verdict("growth at most about linear, and under 2 GB", is_linear and costs[-1][1] < 2000)


def main() -> None:
    if shared := os.environ.get("AORP_SHARED"):
        surveys = Path(shared, "surveys")
        accuracy(surveys)
        floors(surveys)
        speed(surveys / "campus")
    else:
        print("Real surveys skipped: AORP_SHARED does not name their folder.", file=sys.stderr)
    growth()


if __name__ == "__main__":
    main()
