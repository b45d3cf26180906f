"""What to do about a stop that has no link or cannot be reached: try elsewhere, or later."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass

from aorp_ros.arrays import Point
from aorp_ros.executive.commands import Command, FindSpot
from aorp_ros.executive.dispatch import Leg
from aorp_ros.executive.estimator import SPOTS_KEPT, Estimator
from aorp_ros.executive.events import SpotFound
from aorp_ros.scenario.sections.mission import MissionSettings

SEARCH_TIMEOUT_S = 120.0
NOT_REACHED = "its stop was not reached"
OUT_OF_RANGE = "even a full battery would not bring the robot back from its stop"


@dataclass
class Setback:
    """Why a pair was last put off, for how many seconds, and when it is due again."""

    trouble: str = ""
    retry_s: float = 0.0
    due_at: float = -math.inf
    silent_at: tuple[Point, ...] = ()
    """Where one of its radios has not been heard at all since it was last served."""
    arrivals: float = math.inf
    """The robot's count of arrivals when it last failed to reach this pair."""


class LinkRecovery:
    """Looks after one leg at a time. `target` is its stop, or the spot used in place of it."""

    target: Point

    def __init__(
        self, settings: MissionSettings, estimator: Estimator, outbox: list[Command]
    ) -> None:
        self.setbacks: defaultdict[str, Setback] = defaultdict(Setback)
        self.answer_due: float | None = None
        """When a search for another spot is given up, in seconds. None while there is none."""
        self._settings, self._estimator, self._outbox = settings, estimator, outbox
        self._request_ids = itertools.count(1)
        self._request_id = self._spots_tried = 0
        self._answer: SpotFound | None = None

    @property
    def searching(self) -> bool:
        """Whether the robot waits to be told of another spot."""
        return self.answer_due is not None

    @property
    def is_proven(self) -> bool:
        """Whether the link has worked at `target` before."""
        return self._estimator.estimates.spots_of(self._leg.pair).works_at(self.target)

    def is_due(self, pair: str, now: float) -> bool:
        """Whether the pair is visited. A radio that may just be off is looked for on each lap."""
        setback = self.setbacks[pair]
        return setback.due_at <= now or bool(setback.silent_at)

    def begin(self, leg: Leg) -> None:
        """Turn to a new leg."""
        self._leg, self._spots_tried, self.answer_due = leg, 0, None
        self.target = self._estimator.estimates.spots_of(leg.pair).in_place_of(leg.stop)
        self._usual = self.target

    def served(self, *, confirmed: bool) -> None:
        """The leg's pair was served, and its link was `confirmed` or just assumed to work."""
        leg, setback = self._leg, self.setbacks.pop(self._leg.pair, None)
        if setback and setback.silent_at and self.target != self._usual:
            self._estimator.condemn(leg.pair, self._usual)
            self._estimator.move(leg.pair, leg.stop, self.target)
        # Most of a route's stops are passed without a halt, so none of them is kept as proven.
        if confirmed and self._settings.recovery and not leg.on_route:
            self._estimator.prove(leg.pair, self.target)

    def not_reached(self, arrivals: int, now: float) -> None:
        """The spot is at fault only if the robot has got to other places since it last failed.

        Otherwise the navigator may be, so the pair only misses this turn and is not put off.
        """
        setback = self.setbacks[self._leg.pair]
        spot_at_fault, setback.arrivals = arrivals > setback.arrivals, arrivals
        if not spot_at_fault:
            setback.trouble = f"was passed over: {NOT_REACHED}"
        elif self._settings.recovery:
            self.abandon(NOT_REACHED, by_readings=False, now=now)
        else:
            self._put_off(NOT_REACHED, now)

    def out_of_range(self, now: float) -> None:
        """The robot could not come back from the stop, so its pair is put off."""
        self._put_off(OUT_OF_RANGE, now)

    def not_heard(self, now: float) -> None:
        """A radio that has worked here is silent. It may be off, so no place is blamed yet."""
        setback = self.setbacks[self._leg.pair]
        if self.target not in setback.silent_at:
            setback.silent_at = (*setback.silent_at, self.target)[-SPOTS_KEPT:]
        if now >= setback.due_at:
            self._search("one of its radios is silent", by_readings=False, now=now)

    def abandon(self, cause: str, *, by_readings: bool, now: float) -> None:
        """Take `target` for dead. Search for another spot, or else put the pair off."""
        self._estimator.condemn(self._leg.pair, self.target)
        self.setbacks[self._leg.pair].silent_at = ()
        self._search(cause, by_readings=by_readings, now=now)

    def see_answer(self, answer: SpotFound) -> None:
        """Keep the answer if it is to the latest search."""
        if answer.request_id == self._request_id:
            self._answer = answer

    def take_spot(self, now: float) -> bool:
        """Whether the search has given a new `target`. If it gave none, the pair is put off."""
        assert self.answer_due is not None
        if self._answer and self._answer.point:
            self.target, self.answer_due = self._answer.point, None
            if not self.setbacks[self._leg.pair].silent_at:
                self._estimator.move(self._leg.pair, self._leg.stop, self.target)
            return True
        if self._answer or now >= self.answer_due:
            self._put_off("no other spot has a chance of a link", now)
        return False

    def _search(self, cause: str, *, by_readings: bool, now: float) -> None:
        leg = self._leg
        if self._spots_tried >= self._settings.search_limit:
            self._put_off(cause, now)
            return
        self._spots_tried += 1
        self._request_id = next(self._request_ids)
        self._answer, self.answer_due = None, now + SEARCH_TIMEOUT_S
        spots = self._estimator.estimates.spots_of(leg.pair)
        spots = spots.model_copy(update={"dead": spots.dead + self.setbacks[leg.pair].silent_at})
        self._outbox.append(FindSpot(self._request_id, leg, self.target, spots, by_readings))

    def _put_off(self, cause: str, now: float) -> None:
        leg, settings = self._leg, self._settings
        spots, setback = self._estimator.estimates.spots_of(leg.pair), self.setbacks[leg.pair]
        if spots.proven and self.target in spots.dead and not leg.on_route:
            # A radio may just be off, so the next try starts where it last worked.
            self._estimator.move(leg.pair, leg.stop, spots.proven[-1])
        setback.retry_s = min(max(settings.retry_s, 2 * setback.retry_s), settings.max_retry_s)
        setback.due_at, self.answer_due = now + setback.retry_s, None
        setback.trouble = f"cannot be served: {cause}; next try after {setback.retry_s:.0f} s"
