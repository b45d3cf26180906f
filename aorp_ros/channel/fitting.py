"""The most probable fading and trend of one radio, given its cells."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from aorp_ros.arrays import Floats
from aorp_ros.channel.blocks import UNSAMPLED_CELLS, split_into_blocks
from aorp_ros.channel.calibration import Calibration, calibrate
from aorp_ros.channel.cells import Cells
from aorp_ros.channel.censoring import account_for_floor
from aorp_ros.channel.fading import Evidence, Fading
from aorp_ros.channel.likelihood import Likelihood
from aorp_ros.channel.parameters import Antenna, ChannelParameters
from aorp_ros.channel.priors import REPEAT, Prior
from aorp_ros.channel.trend import FEATURES, Trend

MAX_REPEATS = 2  # a long standstill says no more about the other cells than a short one
# Rough curvature of the cost for each unknown and cell, so that the search starts well scaled.
CURVATURE = np.array([0.2, 0.05, 0.0, 0.02, 0.02, 0.005, 0.0])
SLOPE_TOLERANCE = 0.03
MAX_FLOOR_ROUNDS = 12
SETTLED_DB = 0.1


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted channel: the unknowns that `prior` describes, and what follows from them."""

    prior: Prior
    unknowns: Floats
    trend: Trend
    calibration: Calibration
    parameters: ChannelParameters

    @property
    def fading(self) -> Fading:
        """The fading that the unknowns stand for."""
        return self.prior.fading(self.unknowns)

    def retrended(self, evidence: Evidence) -> "Fit":
        """The same fading, with the trend that other evidence gives."""
        blocks = split_into_blocks(evidence.xy)
        likelihood = Likelihood(evidence, blocks, self.prior.expected, self.prior.site_m)
        solution = likelihood.solve(self.fading, self.prior.spreads(self.unknowns))
        return replace(self, trend=solution.trend)


def plain_evidence(cells: Cells, antenna: Antenna) -> Evidence:
    """The cells as they read, before any account is taken of a floor."""
    loss_db = antenna.loss_db(cells.xy)
    return Evidence(cells.xy, loss_db, cells.distinct, cells.mean_dbm, np.zeros(len(cells)))


def given_fit(prior: Prior) -> Fit:
    """For a prior that leaves nothing open."""
    trend = Trend(prior.expected, np.zeros((FEATURES, 0)))
    parameters = _summary(prior.fading(prior.typical), trend, np.empty(0))
    return Fit(prior, prior.typical, trend, Calibration(), parameters)


def fit_channel(cells: Cells, antenna: Antenna, prior: Prior, floor_dbm: float | None) -> Fit:
    """With censored cells, the fit and their stand-in values are improved in turn."""
    evidence, blocks = plain_evidence(cells, antenna), split_into_blocks(cells.xy)
    unknowns, level = prior.typical, np.full(len(cells), np.inf)
    for _ in range(MAX_FLOOR_ROUNDS):
        likelihood = Likelihood(evidence, blocks, prior.expected, prior.site_m)
        unknowns = _most_probable(likelihood, cells, prior, unknowns)
        fading = prior.fading(unknowns)
        trend = likelihood.solve(fading, prior.spreads(unknowns)).trend
        if floor_dbm is None or not cells.censored.any():
            break
        previous, level = level, np.maximum(trend.mean(evidence.loss_db), floor_dbm - 10)
        if np.abs(level - previous).max() < SETTLED_DB:
            break
        evidence = account_for_floor(evidence, cells, floor_dbm, fading, trend, sweeps=2)

    chosen, errors, deviations = likelihood.left_out(trend)
    levels = evidence.value_dbm[chosen] - errors
    clear = levels - 2 * deviations > (-np.inf if floor_dbm is None else floor_dbm)
    heard = evidence.loss_db[cells.censored < cells.count]
    calibration = calibrate(levels[clear], (errors / deviations)[clear], len(heard))
    calibration = calibration if prior.widths.all() else Calibration()
    return Fit(prior, unknowns, trend, calibration, _summary(fading, trend, heard))


def _most_probable(likelihood: Likelihood, cells: Cells, prior: Prior, start: Floats) -> Floats:
    free = prior.widths > 0
    if not free.any():
        return prior.typical
    distinct = cells.distinct
    repeats = np.minimum(distinct - 1, MAX_REPEATS) * (cells.censored == 0)
    scatter = repeats @ (cells.scatter / cells.count * distinct / np.maximum(distinct - 1, 1))
    curvature = CURVATURE * min(len(cells), UNSAMPLED_CELLS) + 1
    curvature[REPEAT] += repeats.sum() / 2
    scale, widths = curvature[free] ** -0.5, prior.widths[free]

    def unknowns_at(step: Floats) -> Floats:
        unknowns = prior.typical.copy()
        unknowns[free] *= np.exp(scale * step)
        return unknowns

    def cost(step: Floats) -> tuple[float, Floats]:
        unknowns = unknowns_at(step)
        solution = likelihood.solve(prior.fading(unknowns), prior.spreads(unknowns))
        slopes = np.append(solution.fading_slopes, solution.spread_slopes[2:].sum())
        # The scatter inside the cells speaks of the repeat variance alone.
        inside = scatter / unknowns[REPEAT]
        slopes[REPEAT] += (repeats.sum() - inside) / 2
        surprise = scale * step / widths
        rest = inside + repeats.sum() * np.log(unknowns[REPEAT]) + surprise @ surprise
        return solution.cost + rest / 2, scale * (slopes[free] + surprise / widths)

    found = minimize(
        cost,
        np.log(start[free] / prior.typical[free]) / scale,
        jac=True,
        method="L-BFGS-B",
        bounds=prior.log_bounds()[free] / scale[:, None],
        options={"gtol": SLOPE_TOLERANCE, "maxfun": 100},
    )
    return unknowns_at(found.x)


def _summary(fading: Fading, trend: Trend, loss_db: Floats) -> ChannelParameters:
    return ChannelParameters(
        *trend.straightened(loss_db),
        shadowing_db=(fading.shadowing + fading.broad) ** 0.5,
        decorrelation_m=fading.overall_decorrelation_m,
        multipath_db=fading.multipath**0.5,
    )
