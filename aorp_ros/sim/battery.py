"""The simulated robot's true battery."""

import math

from aorp_ros.arrays import Point
from aorp_ros.scenario.battery import DOCK_REACH_M, HOUR_S, Battery

# Whoever swaps the battery walks this far.
SWAP_REACH_M = 3.0


class SimulatedBattery:
    """Gains or loses `net_w` watts. A robot that is on its dock draws nothing from it."""

    def __init__(self, battery: Battery, share: float) -> None:
        self.battery = battery
        self.charge_wh = self.lowest_wh = share * battery.capacity_wh
        self.docked_s = self.net_w = 0.0
        self.charges = 0
        self.is_docked = False
        self._swap_in_s = math.inf

    @property
    def share(self) -> float:
        """Of a full charge, from 0 to 1."""
        return self.charge_wh / self.battery.capacity_wh

    @property
    def is_charging(self) -> bool:
        """Whether the robot is on a charger, even if the battery is full."""
        return self.is_docked and self.battery.swap_s is None

    def rest_at(self, place: Point | None, *, for_swap: bool) -> None:
        """The robot stands at `place`, or with None it does not. Only `for_swap` brings a swap."""
        battery, was_docked = self.battery, self.is_docked
        reach_m = DOCK_REACH_M if battery.swap_s is None else SWAP_REACH_M if for_swap else -1.0
        self.is_docked = place is not None and math.dist(place, battery.dock) <= reach_m
        if self.is_docked and not was_docked and self.share < 1:
            self.charges += 1
            self._swap_in_s = math.inf if battery.swap_s is None else battery.swap_s
        elif not self.is_docked:
            self._swap_in_s = math.inf

    def run(self, seconds: float, joules: float) -> None:
        """Let time pass, in which the robot would use that much energy if it were not docked."""
        capacity_wh = self.battery.capacity_wh
        if self.is_docked:
            joules = -self.battery.charge_w * seconds
            self.docked_s += seconds
            self._swap_in_s -= seconds
        before_wh = self.charge_wh
        self.charge_wh = min(max(before_wh - joules / HOUR_S, 0.0), capacity_wh)
        if seconds:
            self.net_w = (self.charge_wh - before_wh) * HOUR_S / seconds
        self.lowest_wh = min(self.lowest_wh, self.charge_wh)
        if self._swap_in_s <= 0:
            self.charge_wh, self._swap_in_s = capacity_wh, math.inf
