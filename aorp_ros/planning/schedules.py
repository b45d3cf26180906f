"""What a policy decides, as arrays. Pairs are indices into the problem's."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from aorp_ros.arrays import Floats, Ints
from aorp_ros.planning.geometry import settled_inside
from aorp_ros.planning.plan import Plan, Stop, Visit
from aorp_ros.planning.problem import Problem
from aorp_ros.queueing.tables import Timing, time_table, without_repeats
from aorp_ros.scenario.sections.planner import Policy


@dataclass(frozen=True, eq=False)
class RandomOrder:
    """One stop and one frequency for each pair."""

    xy: Floats
    frequencies: Floats
    solver_gap: float | None = None


@dataclass(frozen=True, eq=False)
class Table:
    """One period: each visit's pair, place and dwell."""

    pairs: Ints
    xy: Floats
    dwells_s: Floats
    solver_gap: float | None = None

    @classmethod
    def through(cls, stops: Floats, order: Ints, solver_gap: float | None = None) -> "Table":
        """Visit pairs in `order`, each at its one stop, without dwelling."""
        order = without_repeats(order)
        return cls(order, stops[order], np.zeros(len(order)), solver_gap)

    def legs_m(self, problem: Problem) -> Floats:
        """The way to each visit from the one before."""
        if problem.space.is_open:
            return np.hypot(*(self.xy - np.roll(self.xy, 1, axis=0)).T)
        places, place = np.unique(self.xy, axis=0, return_inverse=True)
        legs = problem.space.distances(places, places)[np.roll(place.ravel(), 1), place.ravel()]
        if np.isinf(legs).any():
            row = int(legs.argmax())
            raise problem.cut_off(self.pairs[row - 1], self.pairs[row])
        return legs

    def timing(self, problem: Problem) -> Timing:
        """The steady state that this table settles into."""
        legs = problem.switch_s(self.legs_m(problem))
        return time_table(problem.traffic, self.pairs, legs, self.dwells_s)


def stops_of(problem: Problem, plan: Plan) -> tuple[Ints, Floats]:
    """Each stop's pair, which is -1 if the problem does not have it, and place."""
    index = {name: number for number, name in enumerate(problem.pairs)}
    pairs = np.array([index.get(stop.pair, -1) for stop in plan.stops])
    return pairs, np.array([stop.point for stop in plan.stops])


def table_of(problem: Problem, plan: Plan) -> Table:
    """The visits of a plan's table that are to the problem's pairs."""
    pairs, xy = stops_of(problem, plan)
    visits = [visit for visit in plan.table or () if pairs[visit.stop] >= 0]
    stops = [visit.stop for visit in visits]
    return Table(pairs[stops], xy[stops], np.array([visit.dwell_s for visit in visits]))


def order_of(problem: Problem, plan: Plan) -> RandomOrder:
    """The stops and frequencies of a plan without a table, in the order of the problem's pairs."""
    owners, xy = stops_of(problem, plan)
    by_pair = np.argsort(owners)
    frequencies = np.array(plan.frequencies)[by_pair]
    return RandomOrder(xy[by_pair], frequencies / frequencies.sum())


def draft_plan(problem: Problem, policy: Policy, schedule: RandomOrder | Table) -> Plan:
    """The schedule as a plan that has no figures yet."""
    fields: dict[str, Any] = {"policy": policy, "solver_gap": schedule.solver_gap}
    if isinstance(schedule, RandomOrder):
        xy = settled_inside(problem.shapes, schedule.xy).tolist()
        stops = [Stop(pair=p, x=x, y=y) for p, (x, y) in zip(problem.pairs, xy, strict=True)]
        fields |= {"stops": stops, "frequencies": schedule.frequencies.tolist()}
    else:
        inside = settled_inside(problem.shapes[schedule.pairs], schedule.xy)
        fields["stops"], fields["table"] = listed_table(problem, replace(schedule, xy=inside))
    return Plan(wait_s=0, lower_bound_s=0, **fields)


def listed_table(problem: Problem, table: Table) -> tuple[list[Stop], list[Visit]]:
    """The distinct stops, by pair, and the table that refers to them."""
    rows = np.column_stack([table.pairs, table.xy])
    distinct, order = np.unique(rows, axis=0, return_inverse=True)
    stops = [Stop(pair=problem.pairs[int(pair)], x=x, y=y) for pair, x, y in distinct.tolist()]
    merged: list[list] = []
    for stop, dwell in zip(order.ravel().tolist(), table.dwells_s.tolist(), strict=True):
        if merged and merged[-1][0] == stop:
            merged[-1][1] += dwell
        else:
            merged.append([stop, dwell])
    if len(merged) > 1 and merged[0][0] == merged[-1][0]:
        merged[0][1] += merged.pop()[1]
    return stops, [Visit(stop=stop, dwell_s=dwell) for stop, dwell in merged]
