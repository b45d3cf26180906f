"""The likelihood of a radio's cells with the trend integrated out, and its gradient."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

from aorp_ros.arrays import Floats
from aorp_ros.channel.blocks import Block
from aorp_ros.channel.fading import Evidence, Fading


@dataclass(frozen=True)
class Solution:
    """Minus the log-likelihood and its slopes, and the trend by generalised least squares."""

    cost: float
    fading_slopes: Floats  # by the logarithm of each field of Fading
    spread_slopes: Floats  # by the logarithm of each coefficient's prior variance
    coefficients: Floats
    root: Floats


def inverse_root(covariance: Floats) -> Floats:
    """The lower triangular W with W·covariance·Wᵀ = I."""
    lower, failed = lapack.dpotrf(covariance.T, lower=True)
    if failed:
        raise np.linalg.LinAlgError("the covariance is not positive definite")
    return lapack.dtrtri(lower, lower=True, overwrite_c=True)[0]


class Likelihood:
    """`features` (n, p) explain the evidence, with coefficients of prior mean `expected`."""

    def __init__(
        self, evidence: Evidence, blocks: list[Block], features: Floats, expected: Floats
    ) -> None:
        columns = np.column_stack([features, evidence.value_dbm - features @ expected])
        self._evidence, self._blocks, self._expected = evidence, blocks, expected
        self._columns = [columns[block.cells] for block in blocks]
        self._distances = [cdist(*[evidence.xy[block.cells]] * 2) for block in blocks]

    def solve(self, fading: Fading, spreads: Floats) -> Solution:
        """`spreads` are the prior standard deviations of the coefficients; 0 fixes one."""
        noise = fading.noise(self._evidence.count) + self._evidence.slack
        kernels, roots, whitened = [], [], []
        cost, gram = 0.0, np.zeros((len(spreads) + 1,) * 2)
        for block, distance, columns in zip(
            self._blocks, self._distances, self._columns, strict=True
        ):
            kernels.append(fading.covariance(distance))
            roots.append(inverse_root(kernels[-1] + np.diag(noise[block.cells])))
            whitened.append(roots[-1] @ columns)
            own = whitened[-1][block.parents :]
            gram += own.T @ own
            cost -= np.log(roots[-1].diagonal()[block.parents :]).sum()

        trend_root = inverse_root(
            np.eye(len(spreads)) + np.outer(spreads, spreads) * gram[:-1, :-1]
        )
        explained = trend_root @ (spreads * gram[:-1, -1])
        standard = trend_root.T @ explained
        cost += (gram[-1, -1] - explained @ explained) / 2 - np.log(trend_root.diagonal()).sum()
        root = spreads[:, None] * trend_root.T
        # Turns the columns into a square root of the expected outer product of the residual.
        to_residual = np.block(
            [[root, -(spreads * standard)[:, None]], [np.zeros(len(spreads)), np.ones(1)]]
        )
        slopes = sum(
            self._slopes(number, kernels[number], roots[number], columns @ to_residual)
            for number, columns in enumerate(whitened)
        )
        return Solution(
            cost,
            slopes * np.array([1, 1 / fading.decorrelation_m, fading.static, fading.repeat]),
            (1 - standard**2 - (trend_root**2).sum(0)) / 2,
            self._expected + spreads * standard,
            root,
        )

    def _slopes(self, number: int, kernel: Floats, root: Floats, residual: Floats) -> Floats:
        """One block's share: the gradient of its joint density less that of its parents'."""
        block = self._blocks[number]
        weights = -residual[block.parents :] @ residual.T
        weights[:, : block.parents] *= 2
        weights.ravel()[block.parents :: len(root) + 1] += 1
        by_covariance = root[block.parents :].T @ (weights @ root) / 2
        by_noise = by_covariance.diagonal()
        by_kernel = by_covariance * kernel
        return np.array(
            [
                by_kernel.sum(),
                np.vdot(by_kernel, self._distances[number]),
                by_noise.sum(),
                by_noise @ (1 / self._evidence.count[block.cells]),
            ]
        )
