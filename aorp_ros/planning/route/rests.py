"""Bringing a route within a limit on mean power by longer dwells."""

import numpy as np

from aorp_ros.arrays import Floats
from aorp_ros.planning.route.docks import charged_lap
from aorp_ros.planning.route.fluid.layout import DELIVER, LOAD
from aorp_ros.planning.route.lap import Lap
from aorp_ros.planning.route.model import RouteModel

PAIRS_TRIED, MOST_TRIES = 2, 12
# Each try aims this share over the period that is needed, so that few are made.
OVERSHOOT = 1e-3


def rested(model: RouteModel, lap: Lap, most_w: float | None) -> Lap:
    """The lap with its own dwells stretched, or with new ones at a busy pair if that waits less."""
    if not most_w or lap.stands or not lap.keeps_up or lap.power_w <= most_w:
        return lap
    rows = lap.rows
    spreads = [rows["dwell"]]
    for pair in np.argsort(-model.problem.rates_bps)[:PAIRS_TRIED]:
        own = rows["pair"] == pair
        spreads += [own & (rows["job"] <= LOAD), own & (rows["job"] == DELIVER)]
    tried = [_longer(model, lap, most_w, each) for each in spreads if each.any()]
    lap = min(tried, key=lambda each: each.wait_s)
    for _ in range(MOST_TRIES):
        if not lap.keeps_up or lap.power_w <= most_w:
            break
        lap = _longer(model, lap, most_w, lap.rows["dwell"])
    return lap


def _longer(model: RouteModel, lap: Lap, most_w: float, weights: Floats) -> Lap:
    """The lap with the rest that it lacks, shared out among the rows by `weights`."""
    problem = model.problem
    # Sending takes the same share of any period, so only the driving is diluted.
    floor_w = problem.power.mean_w(problem.speed, lap.sending_share, 0.0)
    if floor_w >= most_w:
        return lap
    needed_s = lap.period_s * (lap.power_w - floor_w) / (most_w - floor_w) * (1 + OVERSHOOT)
    # Halts grow with the period, and make up a part of the time that is missing.
    halting = min(lap.rows["halt_s"].sum() / lap.period_s, 0.9)
    rows = lap.rows.copy()
    rows["dwell"] += (needed_s - lap.period_s) * (1 - halting) * weights / weights.sum()
    return charged_lap(model, rows)
