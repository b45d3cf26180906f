"""Deliveries to one radio: a single row in the search, and a row for each pair in a plan."""

import numpy as np

from aorp_ros.arrays import Ints
from aorp_ros.planning.route.fluid.layout import DELIVER, LOAD, Records
from aorp_ros.planning.route.lap import Lap
from aorp_ros.planning.route.model import RouteModel, places, without_repeats


def grouped(model: RouteModel, rows: Records) -> Records:
    """One row for each run of deliveries to one radio from one place, as the search has them."""
    keys = np.column_stack(
        [places(rows), rows["job"], model.world.pairs["destination"][rows["pair"]]]
    )
    repeats = np.append(False, (keys[1:] == keys[:-1]).all(axis=1)) & (rows["job"] == DELIVER)
    merged = rows[~repeats]
    for name in ("dwell", "leave"):
        merged[name] = np.add.reduceat(rows[name], np.flatnonzero(~repeats))
    return merged


def ungrouped(model: RouteModel, rows: Records, stress: float) -> Records:
    """Spell out each delivery as a row for each pair that may have something on board there."""
    destinations, rows = model.world.pairs["destination"], without_repeats(rows)
    spelt, needed = [], []
    loaded = np.zeros(len(destinations), dtype=bool)
    for lap in range(2):
        for row in rows:
            loaded[row["pair"]] |= row["job"] == LOAD
            pairs = [row["pair"]]
            if row["job"] == DELIVER:
                sharing = np.flatnonzero(destinations == destinations[row["pair"]])
                pairs += [pair for pair in sharing if pair != row["pair"]]
            copies = np.repeat(row, len(pairs))
            copies["pair"], copies["dwell"][1:] = pairs, 0.0
            if lap:
                spelt.append(copies)
                needed += [True, *loaded[pairs[1:]]]
            loaded[pairs] &= row["job"] != DELIVER
    rows = np.concatenate(spelt)
    if len(rows) == len(spelt):
        return rows
    _share_out_leaves(model, rows, np.repeat(np.arange(len(spelt)), list(map(len, spelt))))
    if all(needed):
        return rows
    return rows[np.array(needed) | (Lap(model, rows, stress).rows["halt_s"] > 1e-3)]


def _share_out_leaves(model: RouteModel, rows: Records, groups: Ints) -> None:
    """What a group leaves to the way out is the last that its rows would deliver at the halt."""
    leaves, shared = rows["leave"].copy(), np.bincount(groups)[groups] > 1
    rows["leave"][shared] = 0.0
    halted = Lap(model, rows).rows["halt_bits"]
    for group in np.unique(groups[shared]):
        own = np.flatnonzero(groups == group)[::-1]
        left = np.minimum(np.cumsum(halted[own]), leaves[own])
        rows["leave"][own] = np.diff(left, prepend=0.0)
