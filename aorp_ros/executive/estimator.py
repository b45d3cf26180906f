"""Keeps the `Estimates` up to date, and bounded however long the mission runs."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from aorp_ros.arrays import Point
from aorp_ros.executive.estimates import Estimates, Powers, scenario_powers
from aorp_ros.executive.traffic import Queue
from aorp_ros.executive.travel import TravelModel
from aorp_ros.scenario.schema import Scenario
from aorp_ros.scenario.sections.radios import Pair
from aorp_ros.scenario.sections.robot import Robot

SPOTS_KEPT = 32
# A drift is first seen part-way, so a rate that has drifted is then followed more closely.
FOLLOWING_SHARE = 1 / 3
# A burst of traffic is no drift, so a rate must be off by this many standard errors more.
SURE_ERRORS = 3.0
# A burst lies this many scatters above the mean. The figure is rough, so it is noted in big steps.
BURST_SCATTERS, MOST_BURST_FACTOR, BURST_STEP = 3.0, 2.5, 1.4


class Estimator:
    """Each change makes `estimates` a new object, which tells the executive to report it."""

    def __init__(self, estimates: Estimates) -> None:
        self.estimates = estimates

    def prove(self, pair: str, point: Point) -> None:
        """The pair's link has worked at `point`."""
        spots = self.estimates.spots_of(pair)
        if spots.works_at(point):
            return
        dead = spots.dead
        if point in spots.proven:
            # It works again, so what failed since was an outage and says nothing of the places.
            dead = dead[: dead.index(point)]
        self._change(pair, proven=_with(spots.proven, point), dead=_without(dead, point))

    def condemn(self, pair: str, point: Point) -> None:
        """The pair's link has failed at `point`."""
        spots = self.estimates.spots_of(pair)
        if point not in spots.dead:
            dead = _with(spots.dead, point)
            # A spot whose failure is forgotten must not count as proven again.
            forgotten = set(spots.dead) - set(dead)
            proven = tuple(spot for spot in spots.proven if spot not in forgotten)
            self._change(pair, dead=dead, proven=proven)

    def move(self, pair: str, planned: Point, point: Point) -> None:
        """From now on the robot goes to `point` in place of the `planned` stop."""
        moves = tuple(move for move in self.estimates.spots_of(pair).moves if move[0] != planned)
        self._change(pair, moves=(*moves, (planned, point))[-SPOTS_KEPT:])

    def note_rates(
        self, queues: Mapping[str, Queue], pairs: Mapping[str, Pair], share: float
    ) -> None:
        """Note each measured rate that has moved by more than `share` from the one planned for."""
        for pair, queue in queues.items():
            noted = self.estimates.rates_bps.get(pair)
            planned_bps = noted or pairs[pair].rate_bps
            bar_bps = planned_bps * share * (FOLLOWING_SHARE if noted else 1)
            if abs(queue.rate_bps - planned_bps) > bar_bps + SURE_ERRORS * queue.arrivals.error_bps:
                self.update(rates_bps={**self.estimates.rates_bps, pair: queue.rate_bps})

    def note_bursts(self, queues: Iterable[Queue]) -> None:
        """Note how far bursts take the traffic above its mean, once that is clearly different."""
        known = [queue.arrivals for queue in queues if queue.arrivals.scatter_bps < math.inf]
        if known:
            scatter = sum(each.scatter_bps for each in known) / sum(each.rate_bps for each in known)
            factor = min(1 + BURST_SCATTERS * scatter, MOST_BURST_FACTOR)
            if abs(math.log(factor / self.estimates.burst_factor)) > math.log(BURST_STEP):
                self.update(burst_factor=factor)

    def note_throughputs(self, measured: Mapping[str, float], share: float) -> None:
        """Note the hops' measured throughputs, if one is `share` off the one planned for."""
        noted = self.estimates.throughput_shares
        if any(abs(real / noted.get(radio, 1.0) - 1) > share for radio, real in measured.items()):
            self.update(throughput_shares=dict(measured))

    def note_travel(self, travel: TravelModel, robot: Robot, share: float) -> None:
        """Note the measured speed and stop time if trips take `share` more or less than planned."""
        planned = self.estimates.applied_to(robot)
        if travel.departs_from(planned.speed, planned.stop_time, share):
            self.update(speed=travel.speed, stop_time=travel.stop_time)

    def note_powers(self, measured: Powers, robot: Robot, share: float) -> None:
        """Note the measured powers if the draw or the charger is `share` off what was planned."""
        planned = scenario_powers(self.estimates.applied_to(robot))
        share *= FOLLOWING_SHARE if self.estimates.powers else 1
        drawn_off_w = measured.hover_w - planned.hover_w, measured.driving_w - planned.driving_w
        if (
            max(map(abs, drawn_off_w)) > share * planned.driving_w
            or abs(measured.charge_w - planned.charge_w) > share * planned.charge_w
        ):
            self.update(powers=measured)

    def retune(self, old: Scenario, new: Scenario) -> None:
        """What the operator has set replaces what was measured, until it is measured anew."""
        for name, pair in new.pairs.items():
            if pair.enabled != old.pairs[name].enabled:
                self.update(enabled={**self.estimates.enabled, name: pair.enabled})
            if pair.rate_bps != old.pairs[name].rate_bps:
                rates = self.estimates.rates_bps.items()
                self.update(rates_bps={other: bps for other, bps in rates if other != name})
        if (new.robot.speed, new.robot.stop_time) != (old.robot.speed, old.robot.stop_time):
            self.update(speed=None, stop_time=None)

    def update(self, **fields: Any) -> None:
        """Replace these fields of the estimates."""
        self.estimates = self.estimates.model_copy(update=fields)

    def _change(self, pair: str, **fields: Any) -> None:
        spots = self.estimates.spots_of(pair).model_copy(update=fields)
        self.update(spots={**self.estimates.spots, pair: spots})


def _without(points: tuple[Point, ...], point: Point) -> tuple[Point, ...]:
    return tuple(other for other in points if other != point)


def _with(points: tuple[Point, ...], point: Point) -> tuple[Point, ...]:
    return (*_without(points, point), point)[-SPOTS_KEPT:]
