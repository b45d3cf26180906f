"""Each radio's rates on a grid over its reach, which the compiled code interpolates."""

import math
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter, minimum_filter

from aorp_ros.arrays import Bounds, Floats
from aorp_ros.channel.fitting import Fit
from aorp_ros.channel.rates import hop_rates
from aorp_ros.planning.links import Hop, Links
from aorp_ros.planning.route.fluid.layout import CHANCE, LEAST_CHANCE, RATE, STEADY

SIDE_POINTS, COARSE_POINTS, MOST_ZOOMS = 57, 17, 4
STEPS_ACROSS = 20
BLUR_STEPS = 0.4
# A prediction surer than this many dB is not trusted to the very edge of reach.
EDGE_DB = 1.0
# Shadowing is the same on every lap, so an unlikely link does not work now and then, but usually
# never. Rates on the move count from the first of these chances on, and in full from the second.
TRUSTED_CHANCES, LEAST_TRUST = (0.5, 0.7), 1e-3
# Finding a reach costs more than mapping it.
_REACHES: WeakKeyDictionary[Fit, dict[tuple[float, Bounds], Bounds]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class HopMap:
    """`layers` has a row for each of the points `xy`, which fill `bounds` line by line.

    Its columns are the hop's chance, mean rate and seconds a bit; the chance that decides whether
    a job may be done there; and the chance and the seconds a bit under fading.
    """

    bounds: Bounds
    xy: Floats
    layers: Floats

    @property
    def step(self) -> float:
        """A stride in metres that is short enough to follow the rate."""
        return math.dist(self.bounds[:2], self.bounds[2:]) / math.sqrt(2) / STEPS_ACROSS

    def blurred(self) -> "HopMap":
        """The map smoothed over a step, so that a route gains nothing by where its steps fall."""
        cells = np.subtract(self.bounds[2:], self.bounds[:2])[::-1] / (SIDE_POINTS - 1)
        layers = self.layers.copy()
        chance, flow = (
            gaussian_filter(each.reshape(SIDE_POINTS, -1), BLUR_STEPS * self.step / cells).ravel()
            for each in (layers[:, CHANCE], layers[:, CHANCE] * layers[:, RATE])
        )
        layers[:, CHANCE], layers[:, RATE] = (
            chance,
            (flow + 1e-9 * layers[:, RATE]) / (chance + 1e-9),
        )
        return replace(self, layers=layers)


def radio_map(links: Links, radio: str, workspace: Bounds) -> HopMap:
    """The map of a radio over the part of `workspace` where its link has some chance."""
    if radio not in links.maps:
        bounds, xy, layers = _over_reach(links, radio, workspace)
        cells = (SIDE_POINTS - 1) * links.margin_m / np.subtract(bounds[2:], bounds[:2])[::-1]
        window = 1 + 2 * np.minimum(np.ceil(cells), SIDE_POINTS).astype(int)
        steady = minimum_filter(layers[:, STEADY].reshape(SIDE_POINTS, -1), window, mode="nearest")
        layers[:, STEADY] = steady.ravel()
        links.maps[radio] = HopMap(bounds, xy, layers)
    return links.maps[radio]


def region_map(links: Links, shape: shapely.Geometry) -> HopMap:
    """The map of a given region, which stands for both hops of its pair."""
    bounds = shape.envelope.buffer(0.01 * shape.envelope.length + 0.01).bounds
    xy = _lattice(bounds, SIDE_POINTS)
    layers = _layers(links.sure_hop(len(xy)))
    layers[:, CHANCE] = shapely.intersects_xy(shape, xy)
    diagonal = math.dist(xy[0], xy[SIDE_POINTS + 1])
    layers[:, STEADY] = shapely.intersects_xy(shape.buffer(-diagonal), xy)
    return HopMap(bounds, xy, layers)


def _over_reach(links: Links, radio: str, workspace: Bounds) -> tuple[Bounds, Floats, Floats]:
    """A replan keeps the last box of the same fit, unless the link now reaches its edge."""
    assert links.channels is not None
    known = _REACHES.setdefault(links.channels.model(radio).fit, {})
    key = links.steps[radio].levels_dbm[0], workspace
    while True:
        is_new = key not in known
        bounds = known[key] = _reach(links, radio, workspace) if is_new else known[key]
        xy = _lattice(bounds, SIDE_POINTS)
        layers = _layers(links.hop(radio, xy))
        open_sides = np.where(np.equal(bounds, workspace), np.nan, bounds).reshape(2, 2)
        on_edge = (xy[:, None] == open_sides).any(axis=(1, 2))
        if is_new or (layers[on_edge, CHANCE] < TRUSTED_CHANCES[0]).all():
            return bounds, xy, layers
        del known[key]


def _layers(hop: Hop) -> Floats:
    rates, faded = hop.rates, hop.faded
    wary_dbm = hop.mean_dbm - np.maximum(EDGE_DB - hop.std_db, 0)
    steady = hop_rates(hop.steps, wary_dbm, hop.std_db).chance
    trust = np.interp(rates.chance, TRUSTED_CHANCES, (LEAST_TRUST, 1.0))
    plain = [rates.chance, trust * rates.mean_bps, rates.seconds_per_bit]
    return np.column_stack([*plain, steady, faded.chance, faded.seconds_per_bit])


def _lattice(bounds: Bounds, side: int) -> Floats:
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
        xy = _lattice((*low, *high), COARSE_POINTS)
        alive = np.vstack([nearest, xy[links.hop(radio, xy).rates.chance >= LEAST_CHANCE]])
        cell, was = (high - low) / (COARSE_POINTS - 1), (high - low).max()
        low, high = (
            np.maximum(low, alive.min(axis=0) - cell),
            np.minimum(high, alive.max(axis=0) + cell),
        )
        if (high - low).max() > 0.7 * was:
            break
    return float(low[0]), float(low[1]), float(high[0]), float(high[1])
