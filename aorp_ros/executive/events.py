"""What the executive is told."""

from dataclasses import dataclass
from enum import Enum

from aorp_ros.arrays import Point
from aorp_ros.maps.free_space import FreeSpace
from aorp_ros.planning.plan import Plan
from aorp_ros.scenario.schema import Scenario


class GoalResult(Enum):
    """How a goal ended."""

    ARRIVED = "arrived"
    FAILED = "failed"  # tried and did not get there: the stop may be at fault
    REFUSED = "refused"  # rejected, cancelled or lost: the navigator is at fault


@dataclass(frozen=True)
class PlanOffered:
    """Taken up between visits."""

    plan: Plan


@dataclass(frozen=True)
class PoseSeen:
    """Where the robot is now, in metres on the map."""

    point: Point


@dataclass(frozen=True)
class ReadingSeen:
    """A valid reading, taken just now."""

    radio: str
    rssi_dbm: float


@dataclass(frozen=True)
class QueueSeen:
    """A source's backlog, measured just now."""

    pair: str
    bits: float


@dataclass(frozen=True)
class TransferSeen:
    """A pair's running totals of bits moved, and its bits on board, counted just now."""

    pair: str
    loaded_bits: float
    delivered_bits: float
    carried_bits: float


@dataclass(frozen=True)
class BatterySeen:
    """What the battery reports just now. A figure that it does not give is None."""

    share: float | None
    """Of a full charge, from 0 to 1."""
    charging: bool | None = None
    """Whether the charger is connected, even if the battery is full."""
    power_w: float | None = None
    """What the battery gives, which is negative while it charges."""


@dataclass(frozen=True)
class GoalEnded:
    """The answer to `Navigate` or `Cancel`."""

    goal_id: int
    result: GoalResult
    reason: str = ""
    obstacle: Point | None = None
    """About where, in metres, the robot has run into something."""


@dataclass(frozen=True)
class NavigatorSeen:
    """Whether goals can be sent. Going away loses the live goal."""

    ready: bool
    finds_own_way: bool = False
    """Whether it has a map and a planner of its own, as Nav2 does."""
    flies: bool = False
    """Whether it only holds above the dock, so that the operator must bring it down."""
    grounded: bool = False
    """Whether a vehicle that flies is known to be down, and so draws next to nothing."""


@dataclass(frozen=True)
class SpotFound:
    """The answer to `FindSpot`; `point` is None when nowhere has a chance."""

    request_id: int
    point: Point | None


@dataclass(frozen=True)
class Run:
    """Start or resume."""


@dataclass(frozen=True)
class Pause:
    """Halt, and stop serving, until the next `Run`."""

    reason: str = "paused by the operator"


@dataclass(frozen=True)
class ScenarioChanged:
    """New parameters, such as a pair being disabled or enabled."""

    scenario: Scenario


@dataclass(frozen=True)
class SpaceChanged:
    """A new map has come."""

    space: FreeSpace


Event = (
    PlanOffered
    | PoseSeen
    | ReadingSeen
    | QueueSeen
    | TransferSeen
    | BatterySeen
    | GoalEnded
    | NavigatorSeen
    | SpotFound
    | Run
    | Pause
    | ScenarioChanged
    | SpaceChanged
)
