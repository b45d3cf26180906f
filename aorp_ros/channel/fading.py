"""What is left of a channel after its trend: shadowing and multipath."""

from dataclasses import dataclass

import numpy as np

from aorp_ros.arrays import Floats


@dataclass(frozen=True)
class Fading:
    """Variances in dB². Multipath has two parts, since waiting at one spot averages only one."""

    shadowing: float
    decorrelation_m: float
    static: float  # shared by all readings in a cell
    repeat: float  # drawn afresh for each reading

    @property
    def total(self) -> float:
        return self.shadowing + self.static + self.repeat

    def covariance(self, distance_m: Floats) -> Floats:
        """Of the shadowing at two places."""
        covariance = distance_m * (-1 / self.decorrelation_m)
        np.exp(covariance, out=covariance)
        covariance *= self.shadowing
        return covariance

    def noise(self, count: Floats) -> Floats:
        """Multipath variance of the mean of `count` readings in one cell."""
        return self.static + self.repeat / count


@dataclass(frozen=True)
class Evidence:
    """One Gaussian observation for each cell. `slack` is the extra variance of a censored one."""

    xy: Floats
    count: Floats
    value_dbm: Floats
    slack: Floats

    def __len__(self) -> int:
        return len(self.count)
