"""The paper's channel: path loss, correlated shadowing and uncorrelated multipath."""

from dataclasses import dataclass

import numpy as np

from aorp_ros.arrays import Floats, Point
from aorp_ros.scenario.schema import Scenario
from aorp_ros.scenario.sections.radios import GivenChannel

NEAREST_M = 1.0  # path loss is clamped inside the reference distance


@dataclass(frozen=True)
class ChannelParameters:
    """Mean power at 1 m, path-loss exponent, and the paper's α, β and σ."""

    gain_dbm: float
    exponent: float
    shadowing_db: float
    decorrelation_m: float
    multipath_db: float


@dataclass(frozen=True)
class Antenna:
    """A fixed radio's position, and how far the robot's antenna is above it."""

    position: Point
    rise_m: float = 0.0

    @classmethod
    def of(cls, scenario: Scenario, radio: str) -> "Antenna":
        """The antenna of one of the scenario's radios."""
        placed = scenario.radios[radio]
        return cls(placed.position, scenario.robot.altitude - placed.height)

    def loss_db(self, xy: Floats) -> Floats:
        """10·log10 of the link distance: the path loss for an exponent of 1."""
        east, north = xy[:, 0] - self.position[0], xy[:, 1] - self.position[1]
        return 5 * np.log10(np.maximum(east**2 + north**2 + self.rise_m**2, NEAREST_M**2))

    def range_m(self, xy: Floats) -> Floats:
        """Distance over the ground."""
        return np.hypot(xy[:, 0] - self.position[0], xy[:, 1] - self.position[1])


@dataclass(frozen=True)
class RadioSettings:
    """What a scenario says about one radio's channel."""

    name: str
    antenna: Antenna
    given: GivenChannel
    floor_dbm: float | None
    survey: str  # where its readings come from, for messages
    kept_tiles: int
    position_error_m: float
