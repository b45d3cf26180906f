"""A guess at where a radio stands, from how its signal falls off."""

import numpy as np
from scipy.spatial.distance import cdist

from aorp_ros.arrays import Point
from aorp_ros.channel.cells import Cells
from aorp_ros.channel.parameters import NEAREST_M
from aorp_ros.survey.readings import Readings

CELLS_ACROSS = 48
CANDIDATES_ACROSS = 25
ZOOMS = 3
OUTSIDE_SHARE = 0.15


def locate(readings: Readings) -> Point:
    """The place in or near the surveyed area from which path loss explains most of the signal."""
    low, high = np.quantile(readings.xy, [0.002, 0.998], axis=0)
    span = max(float((high - low).max()), NEAREST_M)
    cells = Cells.of(readings.xy, readings.rssi_dbm, None).merged(span / CELLS_ACROSS)
    levels = cells.mean_dbm - cells.mean_dbm.mean()
    best, reach = (low + high) / 2, (high - low) / 2 + OUTSIDE_SHARE * span
    ticks = np.linspace(-1, 1, CANDIDATES_ACROSS)
    for _ in range(ZOOMS):
        candidates = best + reach * np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
        loss = np.log(np.maximum(cdist(candidates, cells.xy), span / CELLS_ACROSS))
        loss -= loss.mean(axis=1, keepdims=True)
        correlation = loss @ levels / (np.linalg.norm(loss, axis=1) + 1e-9)
        best, reach = candidates[np.argmin(correlation)], reach * 3 / CANDIDATES_ACROSS
    return float(best[0]), float(best[1])
