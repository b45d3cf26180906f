"""One visit to the dock: getting there, and trying again until the battery has been refilled."""

import math
from dataclasses import dataclass

import numpy as np

from aorp_ros.arrays import Point
from aorp_ros.executive.events import GoalResult
from aorp_ros.executive.gauge import JUMP, Gauge
from aorp_ros.executive.motion import Motion
from aorp_ros.scenario.battery import HOUR_S, STEP, TAPER_SHARE, Battery
from aorp_ros.scenario.sections.mission import MissionSettings

TRIES = 3
BACK_OFF_M = 1.5
# A charger has stalled once this share of the capacity has failed to come.
STALLED = 2 * STEP


@dataclass
class DockVisit:
    """Lasts until the battery holds `until_wh`, or at least `needed_wh` if no more is to be had.

    `lowest_wh` is the least that it has held during the visit, from which a swap shows.
    """

    battery: Battery
    settings: MissionSettings
    gauge: Gauge
    motion: Motion
    until_wh: float
    needed_wh: float
    lowest_wh: float
    arrived_at: float | None = None
    released: bool = False
    """Whether the operator has said that the battery has been seen to."""
    _failures: int = 0
    _cause: str = ""
    _failed_at_wh: float = math.inf
    _retry_at: float = -math.inf
    _back_off: Point | None = None
    _came_from: Point | None = None

    @property
    def needs_operator(self) -> bool:
        """Whether somebody must swap the battery, or land the vehicle on its charger."""
        return self.battery.swap_s is not None or self.motion.goals.navigator.flies

    @property
    def is_at_dock(self) -> bool:
        """Whether the robot has docked, or stays by a dock that has failed."""
        return self.arrived_at is not None or self._failures >= TRIES

    @property
    def trouble(self) -> str:
        """What the operator should do, if anything."""
        if self._failures >= TRIES:
            return f"{self._cause}, in {self._failures} tries. The robot stays by it. Check it"
        if self.arrived_at is None or not self.needs_operator:
            return ""
        if self.released:
            return "the battery is still too low to go on. See to it, and start again"
        refill = "charge" if self.battery.swap_s is None else "swap"
        if self.motion.goals.navigator.flies:
            return f"the vehicle holds above the dock. Land it, {refill} its battery, and start it"
        return "the robot waits at the dock. Swap its battery, and call start if it then stays"

    def advance(self, position: Point | None, now: float, *, keep_shape: bool) -> bool:
        """Move the visit on, and say whether it is over."""
        self.lowest_wh = min(self.lowest_wh, self.gauge.charge_wh)
        if self._is_refilled():
            return True
        if not self._is_near(position):
            self._came_from = position
        if self.gauge.charge_wh > self._failed_at_wh + STALLED * self.battery.capacity_wh:
            self._failures, self._back_off, self._retry_at = 0, None, -math.inf
        is_charging = self.gauge.is_charging(now) and not self._has_stalled
        if is_charging and self._is_near(position) and not self.motion.goals.busy:
            self.arrived_at = now
            return False
        if now < self._retry_at or (self.needs_operator and self.arrived_at is not None):
            return False
        if self._back_off:
            self.arrived_at = None
            if self.motion.go(self._back_off, position, now) is None:
                return False
            self._back_off = None
        result = self.motion.go(self.battery.dock, position, now, keep_shape=keep_shape, docks=True)
        if result is GoalResult.ARRIVED:
            self._watch_charger(position, now)
        else:
            self.arrived_at = None
            if result is GoalResult.FAILED:
                self._fail("the dock was not reached", position, now)
        return False

    def retry_now(self) -> None:
        """Try a dock that has failed again, without waiting."""
        self._retry_at = -math.inf

    @property
    def _has_stalled(self) -> bool:
        return self.gauge.missing_wh > STALLED * self.battery.capacity_wh

    def _is_near(self, position: Point | None) -> bool:
        return position is None or math.dist(position, self.battery.dock) < BACK_OFF_M

    def _is_refilled(self) -> bool:
        charge_wh, capacity_wh = self.gauge.charge_wh, self.battery.capacity_wh
        has_risen = charge_wh > self.lowest_wh + JUMP * capacity_wh
        if not (has_risen or self.arrived_at is not None):
            return False
        if charge_wh >= min(self.until_wh, (1 - STEP) * capacity_wh):
            return True
        if not self.needs_operator:  # many chargers stop short of full
            return self._has_stalled and charge_wh >= TAPER_SHARE * capacity_wh
        swapped = self.battery.swap_s is not None and has_risen
        return (swapped or self.released) and charge_wh >= self.needed_wh

    def _watch_charger(self, position: Point | None, now: float) -> None:
        if self.arrived_at is None:
            self.arrived_at, self.gauge.missing_wh = now, 0.0
        due_at = self.arrived_at + self.settings.charge_timeout_s
        if self.needs_operator:
            self._failures = 0
        elif now >= due_at and (self._has_stalled or self.gauge.denies_charger(since=due_at)):
            self._fail("the dock gives no charge", position, now)

    def _fail(self, cause: str, position: Point | None, now: float) -> None:
        self._failures, self._cause, settings = self._failures + 1, cause, self.settings
        self.motion.halt(now)
        self._failed_at_wh, is_near = self.gauge.charge_wh, self._is_near(position)
        self._back_off = self._place_before_dock() if is_near else None
        # Away from the dock, the way there is at fault, and waiting would only spend the reserve.
        if self._failures >= TRIES and is_near:
            delay_s = settings.retry_s * 2.0 ** min(self._failures - TRIES, 32)
            if hover_w := self.gauge.powers.hover_w:  # waiting must not use up the reserve
                delay_s = min(delay_s, HOUR_S * STEP * self.battery.capacity_wh / hover_w)
            is_spent = self.gauge.charge_wh < self.battery.reserve_wh / 2
            self._retry_at = math.inf if is_spent else now + min(delay_s, settings.max_retry_s)

    def _place_before_dock(self) -> Point | None:
        """A free place to come in from again, on the side that the robot came from."""
        space, dock = self.motion.space, self.battery.dock
        angles = np.linspace(0, 2 * np.pi, 16, endpoint=False)
        ring = dock + BACK_OFF_M * np.column_stack([np.cos(angles), np.sin(angles)])
        ring = ring[space.contains(ring) & (space.distances(dock, ring)[0] < 2 * BACK_OFF_M)]
        if not len(ring):
            return self._came_from
        x, y = ring[np.hypot(*(ring - (self._came_from or dock)).T).argmin()].tolist()
        return x, y
