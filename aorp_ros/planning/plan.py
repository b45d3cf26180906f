"""The plan, as the executive runs it and as `plan.json` stores it."""

from collections.abc import Mapping
from typing import Any, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt, PositiveFloat, model_validator

from aorp_ros.arrays import Point
from aorp_ros.scenario.sections.planner import Policy

Job = Literal["relay", "load", "deliver", "pass"]
JOBS: tuple[Job, ...] = get_args(Job)
# The wait of a route that cannot keep up, or that has a job where there is no link.
UNSERVED_S = 1e9


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Stop(_Record):
    """A place, in metres, from which a pair is served."""

    pair: str
    x: float
    y: float

    @property
    def point(self) -> Point:
        """The place as (x, y) in metres."""
        return self.x, self.y


class Visit(_Record):
    """One row of a table: go to `stop`, finish `job` there, and stay `dwell_s` seconds more.

    On a route, the last `leave_bits` of the job are left to the way out.
    """

    stop: int = Field(ge=0)
    dwell_s: float = Field(0.0, ge=0)
    job: Job = Field("relay", exclude_if=lambda job: job == "relay")
    leave_bits: float = Field(0.0, ge=0, exclude_if=lambda bits: not bits)


class PairFigures(_Record):
    """What a plan means for one pair. A random order has no longest wait or peak.

    The longest wait is also the longest time that the pair goes unvisited.
    """

    rate_bps: float
    mean_wait_s: float
    longest_wait_s: float | None = None
    peak_backlog_bits: float | None = None


class Charging(_Record):
    """When a plan sends the robot to its dock.

    Attributes:
        before_rows: The rows of the table before which it may go. Under a random order it may go
            before any visit, and this is empty.
        below_wh: It goes if the battery then holds less than this many watt-hours.
        until_wh: It leaves once the battery holds this many.
        interval_s: The mean seconds from one charge to the next.
        duration_s: The mean seconds on the dock.
        lowest_wh: The least that the battery is planned to hold.
    """

    before_rows: tuple[NonNegativeInt, ...] = ()
    below_wh: float = Field(ge=0)
    until_wh: float = Field(ge=0)
    interval_s: float = Field(ge=0)
    duration_s: float = Field(ge=0)
    lowest_wh: float = Field(ge=0)

    @model_validator(mode="after")
    def _is_in_order(self) -> "Charging":
        if list(self.before_rows) != sorted(set(self.before_rows)):
            raise ValueError("before_rows must rise")
        if not self.lowest_wh <= self.below_wh <= self.until_wh:
            raise ValueError("lowest_wh, below_wh and until_wh must be in rising order")
        return self


class Plan(_Record):
    """Where the robot stops, in what order, and the figures that follow.

    Attributes:
        policy: The policy that made the plan.
        wait_s: The mean time in seconds from a bit's arrival to its delivery.
        lower_bound_s: No halting plan waits less than this many seconds. It is 0 for a route.
        gap: The share of `wait_s` that lies above `lower_bound_s`.
        solver_gap: The same share for the travel that the position solver minimised.
        stops: The places, in metres, and the pair that each serves.
        frequencies: For policy `aorp`, how often each stop is drawn.
        table: For the other policies, the visits of one period.
        period_s: The seconds that one pass through the table takes, on average with charging.
        pairs: The figures of each pair.
        speed: The speed in m/s that was planned for.
        power_w: The mean power in watts.
        service_rate_bps: The bits delivered each second.
        stage_s: The mean seconds from one visit to the next.
        stage_energy_j: The mean joules from one visit to the next.
        charging: When the robot goes to its dock, if it has a battery. The figures include that.
    """

    format: Literal[1, 2, 3] = 1
    policy: Policy
    wait_s: float
    lower_bound_s: float
    gap: float = 0.0
    solver_gap: float | None = None
    stops: tuple[Stop, ...] = Field(min_length=1)
    frequencies: tuple[PositiveFloat, ...] | None = None
    table: tuple[Visit, ...] | None = None
    period_s: float | None = None
    pairs: dict[str, PairFigures] = Field(default_factory=dict)
    speed: float = Field(1.0, gt=0)
    power_w: float = 0.0
    service_rate_bps: float = 0.0
    stage_s: float = 0.0
    stage_energy_j: float = 0.0
    charging: Charging | None = None

    @property
    def longest_wait_s(self) -> float | None:
        """The longest that any pair goes unvisited, which a random order does not limit."""
        if self.table is None and self.stage_s:
            return None
        return max((pair.longest_wait_s or 0.0 for pair in self.pairs.values()), default=0.0)

    def keeps(self, cap_s: float) -> bool:
        """Whether no pair goes unvisited for more than `cap_s` seconds."""
        return self.longest_wait_s is not None and self.longest_wait_s <= cap_s * (1 + 1e-6)

    def draws_at_most(self, most_w: float) -> bool:
        """Whether the mean power is within `most_w` watts."""
        return self.power_w <= most_w * (1 + (0.005 if self.policy == "route" else 1e-6))

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> "Plan":
        """A copy with the fields in `update`, and the format that those call for."""
        update = dict(update or {})
        return super().model_copy(update=update | _format(dict(self) | update), deep=deep)

    @model_validator(mode="before")
    @classmethod
    def _with_format(cls, values: Any) -> Any:
        return values | _format(values) if isinstance(values, dict) else values

    @model_validator(mode="after")
    def _can_charge(self) -> "Plan":
        if self.charging is None:
            return self
        rows = self.charging.before_rows
        if bool(rows) != (self.table is not None):
            raise ValueError("charging has before_rows if the plan has a table, and else none")
        if rows and rows[-1] >= len(self.table or ()):
            raise ValueError(f"charging names row {rows[-1]}, which is not in the table")
        return self

    @model_validator(mode="after")
    def _can_be_run(self) -> "Plan":
        if (self.frequencies is None) == (self.table is None):
            raise ValueError("a plan has either frequencies or a table")
        if self.policy == "route" and self.table is None:
            raise ValueError("a route has a table")
        if self.policy != "route" and any(row.job != "relay" for row in self.table or ()):
            raise ValueError("only a route has jobs other than relay")
        if self.policy != "route" and any(row.leave_bits for row in self.table or ()):
            raise ValueError("only a route has leave_bits")
        pairs, used = {stop.pair for stop in self.stops}, [row.stop for row in self.table or ()]
        if self.frequencies is not None:
            if not len(self.frequencies) == len(self.stops) == len(pairs):
                raise ValueError("frequencies need one number and one stop for each pair")
        elif max(used, default=0) >= len(self.stops):
            raise ValueError(f"the table names stop {max(used)}, which is not in stops")
        elif unvisited := pairs - {self.stops[stop].pair for stop in used}:
            raise ValueError(f"the table never visits pair {min(unvisited)!r}")
        else:
            done = {(self.stops[row.stop].pair, row.job) for row in self.table or ()}
            for pair in sorted(pairs):
                if (pair, "relay") not in done and not {(pair, "load"), (pair, "deliver")} <= done:
                    raise ValueError(f"pair {pair!r} needs a relay, or both a load and a delivery")
        return self


def _format(fields: Mapping[str, Any]) -> dict[str, int]:
    """A reader of format 1 would halt at each row of a route, and one of 2 would never charge."""
    if fields.get("charging") is not None:
        return {"format": 3}
    if fields.get("policy") == "route":
        return {"format": 2}
    return {"format": 1} if fields.get("format") == 3 else {}
