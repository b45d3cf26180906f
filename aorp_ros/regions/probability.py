"""A pair's connection probability over a grid, computed from coarse to fine."""

import math

import numpy as np

from aorp_ros.arrays import Bools, Floats, Point
from aorp_ros.channel.channels import Channels
from aorp_ros.regions.grid import Grid

COARSEST_STRIDE = 8
POINTS_BETWEEN_RADIOS = 41
HOPELESS_SHARE = 0.05
HOPELESS_SHARE_CLOSE_UP = 0.4


def probability_grid(channels: Channels, pair: str, grid: Grid) -> Floats:
    """Eq. 2 at every grid point, as (ny, nx).

    Points surrounded by values far under `p_connect` are interpolated, not computed.
    """
    xs, ys = grid.xs, grid.ys
    stride = _first_stride(channels, pair, grid)
    close_up = correlation_length(channels, pair) / grid.resolution / 2
    values = np.zeros((len(ys[::stride]), len(xs[::stride])))
    wanted = np.ones(values.shape, dtype=bool)
    while True:
        rows, columns = np.nonzero(wanted)
        if len(rows):
            xy = np.column_stack([xs[columns * stride], ys[rows * stride]])
            values[wanted] = channels.pair_probability(pair, xy)
        if stride == 1:
            return values
        share = HOPELESS_SHARE_CLOSE_UP if stride <= close_up else HOPELESS_SHARE
        hopeless = share * min(channels.scenario.link.p_connect, values.max())
        stride //= 2
        size = len(ys[::stride]), len(xs[::stride])
        wanted = _doubled(_with_neighbours(values > hopeless).astype(float), size) >= 0.75
        wanted[::2, ::2] = False
        values = _doubled(values, size)


def correlation_length(channels: Channels, pair: str) -> float:
    """The distance in metres over which the pair's probability can change altogether."""
    radios = channels.scenario.pairs[pair].radios
    return min(channels.parameters(radio).decorrelation_m for radio in radios)


def most_promising(channels: Channels, pair: str, grid: Grid, xy: Floats) -> Floats:
    """The best (1, 2) of `xy` and the points between the radios, even if all round to zero."""
    from scipy.special import log_ndtr

    between = np.linspace(*_radio_positions(channels, pair), POINTS_BETWEEN_RADIOS)
    xy = np.vstack([xy, np.clip(between, grid.bounds[:2], grid.bounds[2:])])
    logarithm = np.zeros(len(xy))
    for radio in channels.scenario.pairs[pair].radios:
        mean, std = channels.predict(radio, xy)
        logarithm += log_ndtr((mean - channels.scenario.threshold_dbm(radio)) / (std + 1e-9))
    return xy[[logarithm.argmax()]]


def _radio_positions(channels: Channels, pair: str) -> tuple[Point, Point]:
    source, destination = channels.scenario.pairs[pair].radios
    return channels.scenario.radios[source].position, channels.scenario.radios[destination].position


def _first_stride(channels: Channels, pair: str, grid: Grid) -> int:
    """The longest stride that steps over neither a patch of shadowing nor the radios' gap."""
    gap = math.dist(*_radio_positions(channels, pair))
    longest = min(correlation_length(channels, pair), gap / 4) / grid.resolution
    return 2 ** int(np.log2(np.clip(longest, 1, COARSEST_STRIDE)))


def _with_neighbours(chosen: Bools) -> Bools:
    padded = np.pad(chosen, 1)
    rows = padded[:-2] | padded[1:-1] | padded[2:]
    return rows[:, :-2] | rows[:, 1:-1] | rows[:, 2:]


def _doubled(values: Floats, size: tuple[int, int]) -> Floats:
    """Linear interpolation at half the step, cut to `size`."""
    for count in size:
        fine = np.repeat(values, 2, axis=0)
        fine[1:-1:2] = (values[:-1] + values[1:]) / 2
        values = fine[:count].T
    return values
