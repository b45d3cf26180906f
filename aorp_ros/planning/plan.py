"""The plan, as the executive runs it and as `plan.json` stores it."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from aorp_ros.arrays import Point
from aorp_ros.scenario.planner_settings import Policy


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Stop(_Record):
    pair: str
    x: float
    y: float

    @property
    def point(self) -> Point:
        return self.x, self.y


class Visit(_Record):
    """One row of a table: serve `stop` until its queue is empty, then stay `dwell_s` more."""

    stop: int = Field(ge=0)
    dwell_s: float = Field(0.0, ge=0)


class PairFigures(_Record):
    """What a plan means for one pair. A random order has no longest wait or peak."""

    rate_bps: float
    mean_wait_s: float
    longest_wait_s: float | None = None
    peak_backlog_bits: float | None = None


class Plan(_Record):
    """Policy `aorp` has `frequencies`, one a stop. The others have `table`, one period."""

    format: Literal[1] = 1
    policy: Policy
    wait_s: float
    lower_bound_s: float
    stops: tuple[Stop, ...]
    frequencies: tuple[float, ...] | None = None
    table: tuple[Visit, ...] | None = None
    pairs: dict[str, PairFigures] = Field(default_factory=dict)
    speed: float = Field(1.0, gt=0)
    power_w: float = 0.0
