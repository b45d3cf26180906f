"""The mean of a channel before shadowing: path loss, and the bends that the data insist on."""

from dataclasses import dataclass

import numpy as np

from aorp_ros.arrays import Floats, Ints
from aorp_ros.channel.parameters import Antenna

KNOTS = 6
HARMONICS = 6
LINE, RADIAL, ANGULAR = range(3)


@dataclass(frozen=True)
class Basis:
    """Functions of position: 1 and -10·log10(d) first, then the bends.

    Radial bends follow a change of slope or a noise floor. Angular ones follow an antenna's
    pattern and the long shadow of a building.
    """

    antenna: Antenna
    knots_db: Floats  # empty for the straight line alone

    @classmethod
    def spanning(cls, antenna: Antenna, xy: Floats) -> "Basis":
        loss = antenna.loss_db(xy)
        low, high = np.quantile(loss, [0.01, 0.99])
        return cls(antenna, np.linspace(low, max(high, low + 3.0), KNOTS))

    @property
    def families(self) -> Ints:
        """For each function, the family whose strength is fitted together."""
        bends = [KNOTS, 2 * HARMONICS] if len(self.knots_db) else [0, 0]
        return np.repeat([LINE, RADIAL, ANGULAR], [2, *bends])

    def at(self, xy: Floats) -> Floats:
        loss = self.antenna.loss_db(xy)
        line = np.column_stack([np.ones(len(xy)), -loss])
        if not len(self.knots_db):
            return line
        width = self.knots_db[1] - self.knots_db[0]
        radial = np.exp(-0.5 * ((loss[:, None] - self.knots_db) / width) ** 2)
        offset = (xy[:, 0] - self.antenna.position[0]) + 1j * (xy[:, 1] - self.antenna.position[1])
        turns = np.cumprod(np.tile((offset / 10 ** (loss / 10))[:, None], HARMONICS), axis=1)
        turns /= np.arange(1, HARMONICS + 1)
        return np.hstack([line, radial, turns.real, turns.imag])


@dataclass(frozen=True)
class Trend:
    """The basis, and the mean and a square root of the covariance of its coefficients."""

    basis: Basis
    coefficients: Floats
    root: Floats

    def at(self, xy: Floats) -> Floats:
        return self.basis.at(xy) @ self.coefficients
