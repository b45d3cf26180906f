"""The most probable fading and trend of one radio, under weak priors."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from aorp_ros.arrays import Floats
from aorp_ros.channel.blocks import split_into_blocks
from aorp_ros.channel.cells import Cells
from aorp_ros.channel.fading import Evidence, Fading
from aorp_ros.channel.likelihood import Likelihood, Solution
from aorp_ros.channel.parameters import Antenna, ChannelParameters
from aorp_ros.channel.trend import Basis, Trend
from aorp_ros.scenario.schema import GivenChannel

GAIN_PRIOR_DBM = (-30.0, 100.0)
EXPONENT_PRIOR = (3.0, 1.5)
LEAST_VARIANCE = 1e-8
MAX_REPEATS = 2  # a long standstill says no more about the other cells than a short one


@dataclass(frozen=True)
class Fit:
    fading: Fading
    trend: Trend

    @property
    def parameters(self) -> ChannelParameters:
        gain, exponent = self.trend.coefficients[:2].tolist()
        fading = self.fading
        multipath = (fading.static + fading.repeat) ** 0.5
        return ChannelParameters(
            gain, exponent, fading.shadowing**0.5, fading.decorrelation_m, multipath
        )


def fit_channel(cells: Cells, antenna: Antenna, given: GivenChannel) -> Fit:
    basis = (
        Basis.spanning(antenna, cells.xy)
        if given == GivenChannel()
        else Basis(antenna, np.empty(0))
    )
    evidence = Evidence(cells.xy, cells.count, cells.mean_dbm, np.zeros(len(cells)))
    families = basis.families
    expected = np.zeros(len(families))
    expected[:2] = GAIN_PRIOR_DBM[0], EXPONENT_PRIOR[0]
    likelihood = Likelihood(evidence, split_into_blocks(cells.xy), basis.at(cells.xy), expected)
    size = np.linalg.norm(cells.xy.std(0))
    centre = np.log([16, size / 8, 4, 4, 1, 1])
    width = np.array([1.5, 1.5, 2, 2, 2, 2])
    dof = np.minimum(cells.count - 1, MAX_REPEATS)
    scatter = dof @ (cells.scatter / np.maximum(cells.count - 1, 1))
    n = len(cells)
    scale = 1 / np.sqrt(np.array([n / 8, n / 16, n / 40, n / 40 + dof.sum() / 2, 1, 2]) + 1)

    def solve(logs: Floats) -> Solution:
        spreads = np.exp(np.array([0, *logs[4:]]) / 2)[families]
        spreads[:2] = GAIN_PRIOR_DBM[1], EXPONENT_PRIOR[1]
        return likelihood.solve(Fading(*np.exp(logs[:4]).tolist()), spreads)

    def cost(step: Floats) -> tuple[float, Floats]:
        logs = centre + scale * step
        solution = solve(logs)
        z = (logs - centre) / width
        slopes = np.append(
            solution.fading_slopes, np.bincount(families, solution.spread_slopes, 3)[1:]
        )
        repeats = scatter * np.exp(-logs[3])
        slopes[3] += (dof.sum() - repeats) / 2
        return solution.cost + z @ z / 2 + (dof.sum() * logs[3] + repeats) / 2, scale * (
            slopes + z / width
        )

    found = minimize(
        cost,
        np.zeros(6),
        jac=True,
        method="L-BFGS-B",
        bounds=np.c_[-7 / scale, 7 / scale],
        options={"gtol": 0.02},
    )
    logs = centre + scale * found.x
    solution = solve(logs)
    return Fit(
        Fading(*np.exp(logs[:4]).tolist()), Trend(basis, solution.coefficients, solution.root)
    )
