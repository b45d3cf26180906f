"""Readings at the noise floor say only "no stronger than this" (expectation propagation)."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree
from scipy.special import erfcx

from aorp_ros.arrays import Floats, Ints
from aorp_ros.channel.cells import Cells
from aorp_ros.channel.fading import Evidence, Fading
from aorp_ros.channel.trend import Trend

NEIGHBOURS = 16
CHUNK = 4096
DAMPING = 0.7
MIXED_CELL_STEPS = 20
LEAST_CUT = 1e-6


def _truncation(margin: Floats) -> Floats:
    """How far the mean of a standard normal falls when it is known to be under `margin`."""
    return np.sqrt(2 / np.pi) / erfcx(-np.minimum(margin, 25) / np.sqrt(2))


def account_for_floor(
    evidence: Evidence, cells: Cells, floor_dbm: float, fading: Fading, trend: Trend, sweeps: int
) -> Evidence:
    """Move each censored cell's stand-in value towards that with the effect of its inequality."""
    value, slack = evidence.value_dbm.copy(), evidence.slack.copy()
    mixed = (cells.censored > 0) & (cells.censored < cells.count)
    value[mixed] = _mean_of_mixed(cells.subset(mixed), floor_dbm, fading.repeat**0.5)
    evidence = replace(evidence, value_dbm=value, slack=slack)
    censored = np.flatnonzero(cells.censored == cells.count)
    if not len(censored):
        return evidence
    # A cell is its own nearest neighbour.
    ranks = np.arange(2, min(NEIGHBOURS + 1, len(cells)) + 1)
    near = KDTree(cells.xy).query(cells.xy[censored], [1, *ranks])[1][:, 1:]
    level = trend.mean(evidence.loss_db)
    for _ in range(sweeps):
        for start in range(0, len(censored), CHUNK):
            own, others = censored[start : start + CHUNK], near[start : start + CHUNK]
            shift, variance = _from_neighbours(evidence, value - level, own, others, fading)
            new_value, new_slack = _stand_in(level[own] + shift, variance, floor_dbm)
            old, new = (1 - DAMPING) / (slack[own] + variance), DAMPING / (new_slack + variance)
            value[own] = (old * value[own] + new * new_value) / (old + new)
            slack[own] = np.maximum(1 / (old + new) - variance, 0)
    return evidence


def _mean_of_mixed(cells: Cells, floor_dbm: float, repeat_db: float) -> Floats:
    """For cells with readings on both sides of the floor, fill in those that it hid."""
    mean = cells.mean_dbm
    for _ in range(MIXED_CELL_STEPS):
        hidden = mean - repeat_db * _truncation((floor_dbm - mean) / repeat_db)
        mean = cells.mean_dbm + (hidden - floor_dbm) * cells.censored / cells.count
    return mean


def _from_neighbours(
    evidence: Evidence, residual: Floats, own: Ints, others: Ints, fading: Fading
) -> tuple[Floats, Floats]:
    """Mean residual and variance of the cells `own`, given only their neighbours `others`."""
    places = evidence.xy[:, 0] + 1j * evidence.xy[:, 1]
    offsets = places[others] - places[own, None]
    among = fading.covariance(np.abs(offsets[:, :, None] - offsets[:, None, :]))
    among += evidence.noise(fading)[others][:, :, None] * np.eye(others.shape[1])
    towards = fading.covariance(np.abs(offsets))
    weights = np.linalg.solve(among, towards[:, :, None])[:, :, 0]
    unexplained = fading.shadowing + fading.broad - (weights * towards).sum(axis=1)
    variance = np.maximum(unexplained, 0) + fading.noise(evidence.count[own])
    return (weights * residual[others]).sum(axis=1), variance


def _stand_in(mean: Floats, variance: Floats, floor_dbm: float) -> tuple[Floats, Floats]:
    """The noisy observation that changes this belief's moments as the floor does."""
    deviation = np.sqrt(variance)
    margin = np.maximum((floor_dbm - mean) / deviation, -1000)
    fall = _truncation(margin)
    cut = np.clip(fall * (fall + margin), LEAST_CUT, 1)
    return mean - deviation / (fall + margin), variance * (1 / cut - 1)
