"""What the executive asks for."""

from dataclasses import dataclass

from aorp_ros.arrays import Point
from aorp_ros.executive.dispatch import Leg
from aorp_ros.executive.estimates import Estimates, PairSpots
from aorp_ros.maps.path import Path
from aorp_ros.planning.plan import Job


@dataclass(frozen=True)
class Navigate:
    """Drive `path`, which is only its end if there is no pose. Answer with `GoalEnded`.

    It replaces a live goal without a halt.
    """

    goal_id: int
    path: Path
    keep_shape: bool = False
    """Whether links or keep-outs depend on the path, and not only on its end."""
    docks: bool = False
    """Whether it ends on the dock."""
    undocks: bool = False
    """Whether it begins on the dock."""


@dataclass(frozen=True)
class Cancel:
    """Answer with `GoalEnded` once the goal has stopped."""

    goal_id: int


@dataclass(frozen=True)
class Serve:
    """Tell the radio side which pair has the radio, if any, and for what."""

    pair: str | None
    job: Job = "relay"


@dataclass(frozen=True)
class FindSpot:
    """Find a spot for `leg` in place of `origin`, by `find_spot`. Answer with `SpotFound`."""

    request_id: int
    leg: Leg
    origin: Point
    spots: PairSpots
    judged_by_readings: bool


@dataclass(frozen=True)
class Report:
    """Pass to the planner, which gives it to its `Replanner`."""

    estimates: Estimates


@dataclass(frozen=True)
class Save:
    """Store `Executive.saved_state()`."""


Command = Navigate | Cancel | Serve | FindSpot | Report | Save
