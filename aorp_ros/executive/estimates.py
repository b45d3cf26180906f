"""What the robot has found out that the scenario does not say."""

from collections.abc import Mapping
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, PositiveFloat

from aorp_ros.arrays import Point
from aorp_ros.scenario.schema import Scenario
from aorp_ros.scenario.sections.robot import Robot


class Record(BaseModel):
    """An immutable record of finite numbers."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class PairSpots(Record):
    """Where one pair's link worked and failed, oldest first.

    `moves` holds (planned stop, spot used in its place).
    """

    proven: tuple[Point, ...] = ()
    dead: tuple[Point, ...] = ()
    moves: tuple[tuple[Point, Point], ...] = ()

    def works_at(self, point: Point) -> bool:
        """Whether the link has worked at `point`, and not failed there since."""
        return point in self.proven and point not in self.dead

    @property
    def working(self) -> tuple[Point, ...]:
        """The proven spots that have not failed since."""
        return tuple(point for point in self.proven if point not in self.dead)

    def in_place_of(self, planned: Point) -> Point:
        """Where the robot goes when the plan names the stop `planned`."""
        return dict(self.moves).get(planned, planned)


class Powers(NamedTuple):
    """The watts drawn at rest, those that driving adds, and those that the charger gives."""

    hover_w: NonNegativeFloat
    moving_w: NonNegativeFloat
    charge_w: NonNegativeFloat

    @property
    def driving_w(self) -> float:
        """All that the robot draws under way."""
        return self.hover_w + self.moving_w


def scenario_powers(robot: Robot) -> Powers:
    """The powers that the scenario gives."""
    return Powers(robot.hover_power_w, robot.moving_power_w, robot.charge_power_w or 0.0)


class Estimates(Record):
    """All but the spots are present only once they left the scenario's."""

    spots: dict[str, PairSpots] = Field(default_factory=dict)
    rates_bps: dict[str, PositiveFloat] = Field(default_factory=dict)
    enabled: dict[str, bool] = Field(default_factory=dict)
    throughput_shares: dict[str, PositiveFloat] = Field(default_factory=dict)
    """For each radio, what its hop really carries over what the scenario says."""
    burst_factor: float = Field(1.0, ge=1)
    """The traffic in a burst over its mean."""
    speed: PositiveFloat | None = None
    stop_time: NonNegativeFloat | None = None
    powers: Powers | None = None

    def spots_of(self, pair: str) -> PairSpots:
        """What is known of the pair's places, which may be nothing."""
        return self.spots.get(pair, _NO_SPOTS)

    def applied_to(self, robot: Robot) -> Robot:
        """`robot` with the measured speed, stop time and powers, as far as there are any."""
        measured: dict[str, float] = {}
        if self.speed is not None and self.stop_time is not None:
            measured |= {"speed": self.speed, "stop_time": self.stop_time}
        if powers := self.powers:
            measured |= {"hover_power_w": powers.hover_w, "motion_power_w": powers.moving_w}
            measured |= {"motion_force_n": 0.0}
            if powers.charge_w and robot.charge_power_w:
                measured["charge_power_w"] = powers.charge_w
        return robot.model_copy(update=measured) if measured else robot


_NO_SPOTS = PairSpots()


def with_enabled(scenario: Scenario, enabled: Mapping[str, bool]) -> Scenario:
    """`scenario` with these pairs switched. It is not validated again, as it may be overloaded."""
    pairs = {
        name: pair.model_copy(update={"enabled": enabled.get(name, pair.enabled)})
        for name, pair in scenario.pairs.items()
    }
    return scenario.model_copy(update={"pairs": pairs})
