"""The box that a radio reaches and its signal there, which are kept from replan to replan."""

import math
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from aorp_ros.arrays import Bounds, Floats
from aorp_ros.channel.fitting import Fit
from aorp_ros.planning.links import Hop, Links
from aorp_ros.planning.route.fluid.layout import LEAST_CHANCE

SIDE_POINTS, COARSE_POINTS, MOST_ZOOMS = 57, 17, 4
# The signal is predicted anew once the places with readings, or the readings, have grown so much.
# Each prediction costs more as they grow, and this makes it rarer at the same pace.
PLACES_GROWTH, READINGS_GROWTH = 1.03, 1.25
# The box is found anew once the link is this likely on its edge.
EDGE_CHANCE = 0.5


@dataclass(frozen=True, eq=False)
class _Known:
    """`hop` is on the lattice over `bounds`, from that many places and readings."""

    bounds: Bounds
    hop: Hop
    places: int
    readings: float
    dead: object


_KNOWN: WeakKeyDictionary[Fit, dict[tuple[float, Bounds], _Known]] = WeakKeyDictionary()


def hop_over_reach(links: Links, radio: str, workspace: Bounds) -> tuple[Bounds, Hop]:
    """The part of `workspace` where the link has some chance, and the hop on its lattice."""
    assert links.channels is not None
    model, steps = links.channels.model(radio), links.steps[radio]
    kept, key = _KNOWN.setdefault(model.fit, {}), (steps.levels_dbm[0], workspace)
    places, readings = len(model.cells), float(model.cells.count.sum())
    dead = [
        tuple(spots)
        for p, spots in links.dead.items()
        if spots and radio in links.radios.get(p, ())
    ]
    known = kept.get(key)
    if (
        known is None
        or dead != known.dead
        or not known.places <= places <= PLACES_GROWTH * known.places
        or not known.readings <= readings <= READINGS_GROWTH * known.readings
    ):
        bounds = known.bounds if known else _reach(links, radio, workspace)
        hop = links.hop(radio, lattice(bounds, SIDE_POINTS))
        if known and _is_cut_off(bounds, hop, workspace):
            bounds = _reach(links, radio, workspace)
            hop = links.hop(radio, lattice(bounds, SIDE_POINTS))
        known = kept[key] = _Known(bounds, hop, places, readings, dead)
    return known.bounds, replace(known.hop, steps=steps)


def _is_cut_off(bounds: Bounds, hop: Hop, workspace: Bounds) -> bool:
    open_sides = np.where(np.equal(bounds, workspace), np.nan, bounds).reshape(2, 2)
    on_edge = (lattice(bounds, SIDE_POINTS)[:, None] == open_sides).any(axis=(1, 2))
    return bool((hop.rates.chance[on_edge] >= EDGE_CHANCE).any())


def lattice(bounds: Bounds, side: int) -> Floats:
    """`side` by `side` points in metres that fill `bounds`, line by line."""
    xs, ys = np.linspace(bounds[:2], bounds[2:], side).T
    return np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)


def _reach(links: Links, radio: str, workspace: Bounds) -> Bounds:
    """The box around the places where the link has some chance, found from coarse to fine."""
    assert links.channels is not None
    model, (low, high) = links.channels.model(radio), np.reshape(workspace, (2, 2))
    centre = np.array(links.channels.scenario.radios[radio].position)
    furthest = math.dist(low, high) + math.dist(centre, low)
    ranges = np.geomspace(1, max(furthest, 2), 400)
    with np.errstate(all="ignore"):
        hopeless = model.rough_chance(
            centre + np.outer(ranges, [1, 0]), links.steps[radio].levels_dbm[0]
        )[1]
    radius = 1.05 * ranges[~hopeless].max(initial=1)
    nearest = np.clip(centre, low, high)
    low, high = np.maximum(low, nearest - radius), np.minimum(high, nearest + radius)
    for _ in range(MOST_ZOOMS):
        xy = lattice((*low, *high), COARSE_POINTS)
        alive = np.vstack([nearest, xy[links.hop(radio, xy).rates.chance >= LEAST_CHANCE]])
        cell, was = (high - low) / (COARSE_POINTS - 1), (high - low).max()
        low, high = (
            np.maximum(low, alive.min(axis=0) - cell),
            np.minimum(high, alive.max(axis=0) + cell),
        )
        if (high - low).max() > 0.7 * was:
            break
    return float(low[0]), float(low[1]), float(high[0]), float(high[1])
