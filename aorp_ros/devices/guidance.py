"""What the back ends that follow a path by themselves have in common."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from aorp_ros.arrays import Floats, Point
from aorp_ros.devices.route import Route
from aorp_ros.scenario.schema import Scenario


class Pose(NamedTuple):
    """Metres and radians on the map."""

    x: float
    y: float
    z: float
    yaw: float

    @property
    def point(self) -> Point:
        return self.x, self.y

    def sees(self, point: Point) -> Point:
        """How far `point` is ahead of this pose, and to its left."""
        east, north = point[0] - self.x, point[1] - self.y
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return cos * east + sin * north, cos * north - sin * east


class Guidance(ABC):
    """Follows one path at a time. Once `route` is None again, `failure` is why, or None on arrival.

    While there is a `hazard`, the mission must not run.
    """

    default_tolerance_m: float

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.speed = scenario.robot.speed
        self.tolerance_m = scenario.robot.arrival_tolerance or self.default_tolerance_m
        self.route: Route | None = None
        self.failure: str | None = None
        self.hazard: str | None = None
        self._position = 0.0

    @abstractmethod
    def follow(self, path: Floats) -> None: ...

    def halt(self) -> None:
        self._end("halted")

    def _begin(self, points: Floats) -> None:
        self.route, self.failure, self._position = Route(points), None, 0.0

    def _end(self, failure: str | None) -> None:
        if self.route is not None:
            self.route, self.failure = None, failure


def clamp(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))
