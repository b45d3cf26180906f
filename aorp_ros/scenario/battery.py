"""The battery and its dock."""

from dataclasses import dataclass

from aorp_ros.arrays import Point

HOUR_S = 3600.0
# At rest within this many metres of `robot.dock`, the robot is on its charger.
DOCK_REACH_M = 0.5
# Chargers slow down above this share of the capacity.
TAPER_SHARE = 0.8
# A leg and the way home are taken to need this many times their expected energy.
LEG_MARGIN = 1.1
# The way home is judged this often. Until the next time, the robot may drive on, and must then
# turn and drive that back.
CHECK_PERIOD_S = 1.0
LATE_S = 3 * CHECK_PERIOD_S
# Most batteries report whole steps of this share of the capacity.
STEP = 0.01


@dataclass(frozen=True)
class Battery:
    """A battery that gains `charge_w` at the dock, or else is swapped there in `swap_s` seconds.

    `dock_s` seconds are lost at each visit to the dock, on top of the robot's stop time.
    """

    capacity_wh: float
    reserve_wh: float
    dock: Point
    charge_w: float = 0.0
    swap_s: float | None = None
    dock_s: float = 0.0

    @property
    def usable_wh(self) -> float:
        """The watt-hours between full and the reserve."""
        return self.capacity_wh - self.reserve_wh

    def refill_s(self, energy_wh: float) -> float:
        """The seconds on the dock that put back that much energy."""
        return HOUR_S * energy_wh / self.charge_w if self.swap_s is None else self.swap_s
