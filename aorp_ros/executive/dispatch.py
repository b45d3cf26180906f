"""Which leg comes next. There is one class for each kind of plan."""

import math
import random
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass

from aorp_ros.arrays import Point
from aorp_ros.planning.plan import Job, Plan, Stop

SURVEY_LAPS = 5
# The planner gets this long after each lap of a survey.
SURVEY_REST_S = 30.0


@dataclass(frozen=True)
class Leg:
    """The way to `stop`, and the `job` to finish there for `pair`, before a dwell in seconds.

    `neighbours` are the stops before and after it. A leg `on_route` moves data on the way, and
    ends without a halt if its job is done by then, but for the `leave_bits` that the way out will
    move. A leg with no pair is part of a survey. Before one that `may_charge`, the plan lets the
    robot go to its dock. `lap_s` is the period of its route.
    """

    stop: Point
    pair: str = ""
    job: Job = "relay"
    dwell_s: float = 0.0
    neighbours: tuple[Point, ...] = ()
    on_route: bool = False
    may_charge: bool = False
    leave_bits: float = 0.0
    lap_s: float = math.inf


class Dispatch(ABC):
    """Gives the legs of one plan, one after another."""

    @abstractmethod
    def next_leg(self, due: Container[str], recent: Sequence[Leg], now: float) -> Leg | None:
        """The leg that follows the `recent` ones, for one of the `due` pairs, if there is any."""


class TableDispatch(Dispatch):
    """Goes round a plan's table. `row` is the next to be driven."""

    def __init__(self, plan: Plan, row: int) -> None:
        assert plan.table
        self._rows = [(plan.stops[visit.stop], visit) for visit in plan.table]
        self._on_route = plan.policy == "route"
        self._lap_s = (self._on_route and plan.period_s) or math.inf
        self._charge_rows = set(plan.charging.before_rows if plan.charging else ())
        self.row = row % len(self._rows)

    def next_leg(self, due: Container[str], recent: Sequence[Leg], now: float) -> Leg | None:
        """The next row whose pair is due."""
        may_charge = False
        for _ in self._rows:
            may_charge |= self.row in self._charge_rows
            (before, _), (stop, visit) = self._rows[self.row - 1], self._rows[self.row]
            self.row = (self.row + 1) % len(self._rows)
            if stop.pair in due:
                around = before, self._rows[self.row][0]
                neighbours = tuple(other.point for other in around if other.pair != stop.pair)
                task = stop.pair, visit.job, visit.dwell_s, neighbours
                return Leg(
                    stop.point, *task, self._on_route, may_charge, visit.leave_bits, self._lap_s
                )
        return None

    def take_over(self, old: Dispatch | None, recent: Sequence[Leg]) -> None:
        """Keep the row of a table with the same order, or else continue the `recent` legs."""
        order = self._order()
        if isinstance(old, TableDispatch) and old._order() == order:
            self.row = old.row
            return

        def overlap(start: int) -> list[bool]:
            steps = enumerate(reversed(recent), 1)
            return [
                order[(start - back) % len(order)] == (leg.pair, leg.job) for back, leg in steps
            ]

        self.row = max(range(len(order)), key=overlap)

    def _order(self) -> list[tuple[str, Job]]:
        return [(stop.pair, visit.job) for stop, visit in self._rows]


class MarkovDispatch(Dispatch):
    """Draws each stop by a plan's frequencies."""

    def __init__(self, plan: Plan, draws: random.Random) -> None:
        assert plan.frequencies
        self._weights: dict[Stop, float] = dict(zip(plan.stops, plan.frequencies, strict=True))
        self._draws = draws

    def next_leg(self, due: Container[str], recent: Sequence[Leg], now: float) -> Leg | None:
        """A step of the paper's observed chain, which never draws the pair that was just left."""
        choices = [stop for stop in self._weights if stop.pair in due]
        choices = [
            stop for stop in choices if not recent or stop.pair != recent[-1].pair
        ] or choices
        if not choices:
            return None
        stop = self._draws.choices(choices, [self._weights[stop] for stop in choices])[0]
        neighbours = tuple(leg.stop for leg in list(recent)[-2:] if leg.pair != stop.pair)
        return Leg(stop.point, stop.pair, neighbours=neighbours, may_charge=True)


class SurveyDispatch(Dispatch):
    """Drives lap after lap of `pattern`, which gives each lap's waypoints, to gather readings."""

    def __init__(self, pattern: Callable[[int], list[Point]]) -> None:
        self.in_lap = False
        self.next_lap_at = -math.inf
        """In seconds, and infinite once the last lap has been driven."""
        self._pattern = pattern
        self._laps = 0
        self._waypoints: deque[Point] = deque()

    def next_leg(self, due: Container[str], recent: Sequence[Leg], now: float) -> Leg | None:
        """The next waypoint, or None during the rest between two laps."""
        if not self.in_lap and now >= self.next_lap_at:
            self._waypoints.extend(self._pattern(self._laps))
            self.in_lap, self._laps = True, self._laps + 1
        if self._waypoints:
            return Leg(self._waypoints.popleft(), job="pass")
        if self.in_lap:
            self.in_lap = False
            self.next_lap_at = now + SURVEY_REST_S if self._laps < SURVEY_LAPS else math.inf
        return None
