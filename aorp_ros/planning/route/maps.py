"""Each radio's rates on a grid over its reach, which the compiled code interpolates."""

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter, minimum_filter

from aorp_ros.arrays import Bounds, Floats
from aorp_ros.channel.rates import hop_rates
from aorp_ros.planning.links import Hop, Links
from aorp_ros.planning.route.fluid.layout import CHANCE, RATE, STEADY
from aorp_ros.planning.route.reach import SIDE_POINTS, hop_over_reach, lattice

STEPS_ACROSS = 20
BLUR_STEPS = 0.4
# Rates that are read at points put each step up to half a cell out, and the search would find the
# places where that pays. So rates on the move are averaged over this share of a cell.
CELL_SPREAD = 0.35
# A prediction surer than this many dB is not trusted to the very edge of reach.
EDGE_DB = 1.0
# Shadowing is the same on every lap, so an unlikely link does not work now and then, but usually
# never. Rates on the move count from the first of these chances on, and in full from the second.
TRUSTED_CHANCES, LEAST_TRUST = (0.5, 0.7), 1e-3


@dataclass(frozen=True, eq=False)
class HopMap:
    """`layers` has a row for each of the points `xy`, which fill `bounds` line by line.

    Its columns are the hop's chance, mean rate and seconds a bit; the chance that decides whether
    a job may be done there; and the chance and the seconds a bit under fading. `doubt_db` is
    the usual standard deviation of the predicted power.
    """

    bounds: Bounds
    xy: Floats
    layers: Floats
    doubt_db: float = 0.0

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
        bounds, hop = hop_over_reach(links, radio, workspace)
        xy, layers = lattice(bounds, SIDE_POINTS), _layers(hop, _spread_db(hop))
        cells = (SIDE_POINTS - 1) * links.margin_m / np.subtract(bounds[2:], bounds[:2])[::-1]
        window = 1 + 2 * np.minimum(np.ceil(cells), SIDE_POINTS).astype(int)
        steady = minimum_filter(layers[:, STEADY].reshape(SIDE_POINTS, -1), window, mode="nearest")
        layers[:, STEADY] = steady.ravel()
        links.maps[radio] = HopMap(bounds, xy, layers, float(np.median(hop.std_db)))
    return links.maps[radio]


def region_map(links: Links, shape: shapely.Geometry) -> HopMap:
    """The map of a given region, which stands for both hops of its pair."""
    bounds = shape.envelope.buffer(0.01 * shape.envelope.length + 0.01).bounds
    xy = lattice(bounds, SIDE_POINTS)
    layers = _layers(links.sure_hop(len(xy)), 0.0)
    layers[:, CHANCE] = shapely.intersects_xy(shape, xy)
    diagonal = math.dist(xy[0], xy[SIDE_POINTS + 1])
    layers[:, STEADY] = shapely.intersects_xy(shape.buffer(-diagonal), xy)
    return HopMap(bounds, xy, layers)


def _spread_db(hop: Hop) -> Floats:
    """What each point's uncertainty lacks to stand for its whole cell."""
    slopes = np.gradient(hop.mean_dbm.reshape(SIDE_POINTS, -1))
    return np.maximum(CELL_SPREAD * np.hypot(*slopes).ravel() - hop.std_db, 0.0)


def _layers(hop: Hop, spread_db: Floats | float) -> Floats:
    rates, faded = hop.rates, hop.faded
    moving = hop_rates(hop.steps, hop.mean_dbm, hop.std_db + spread_db)
    wary_dbm = hop.mean_dbm - np.maximum(EDGE_DB - hop.std_db, 0)
    steady = hop_rates(hop.steps, wary_dbm, hop.std_db).chance
    # The spread is no doubt about the link, so it must not cost any trust.
    hopeful = hop_rates(hop.steps, hop.mean_dbm + 5 * spread_db, hop.std_db).chance
    trust = np.interp(hopeful, TRUSTED_CHANCES, (LEAST_TRUST, 1.0))
    plain = [moving.chance, trust * moving.mean_bps, rates.seconds_per_bit]
    return np.column_stack([*plain, steady, faded.chance, faded.seconds_per_bit])
