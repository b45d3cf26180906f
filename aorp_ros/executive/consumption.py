"""The battery's charge and the robot's real powers, as one Kalman filter."""

import numpy as np

from aorp_ros.arrays import Floats
from aorp_ros.executive.estimates import Powers
from aorp_ros.scenario.battery import HOUR_S

# Standard deviations. Of a reading, as a share of the capacity:
READING_ERROR = 0.01
# Of a power at first, and of its drift in an hour, as shares of its size:
FIRST_ERROR, HOURLY_DRIFT = 0.5, 0.1
# Of the energy of a short while, as a share of it, for slopes and gusts:
SCATTER = 0.2


class Consumption:
    """Reckons `charge_wh` on from the `powers`, and corrects both by readings."""

    def __init__(self, capacity_wh: float, charge_wh: float, powers: Powers) -> None:
        self.powers, self._capacity_wh = powers, capacity_wh
        self._covariance = np.diag([0.0, *(FIRST_ERROR * self._sizes_w()) ** 2])
        self.set_charge(charge_wh)

    def set_charge(self, charge_wh: float) -> None:
        """Take the charge as given, and learn nothing from how it came about."""
        self.charge_wh = charge_wh
        self._hours = [0.0, 0.0, 0.0]
        """For each power, its hours since the last correction, negative if it was drawn."""
        self._covariance[0] = self._covariance[:, 0] = 0.0
        self._covariance[0, 0] = (READING_ERROR * self._capacity_wh) ** 2

    def draw(self, seconds: float, *, moving: bool, other_w: float) -> float:
        """Run on the battery, with `other_w` known watts on top. Returns the Wh spent."""
        hours, powers = seconds / HOUR_S, self.powers
        self._hours[0] -= hours
        self._hours[1] -= hours * moving
        spent_wh = hours * (powers.hover_w + moving * powers.moving_w + other_w)
        self.charge_wh -= spent_wh
        return spent_wh

    def gain(self, seconds: float) -> None:
        """Stand on the charger."""
        self._hours[2] += seconds / HOUR_S
        gained_wh = self.powers.charge_w * seconds / HOUR_S
        self.charge_wh = min(self.charge_wh + gained_wh, self._capacity_wh)

    def correct(self, measured_wh: float) -> None:
        """Take a reading, and blame the powers for their part of the surprise."""
        step, hours = np.eye(4), np.abs(self._hours)
        step[0, 1:], self._hours = self._hours, [0.0, 0.0, 0.0]
        error_wh = READING_ERROR * self._capacity_wh
        scatter = SCATTER**2 * error_wh * (hours @ self.powers)
        drift = (HOURLY_DRIFT * self._sizes_w()) ** 2 * hours
        covariance = step @ self._covariance @ step.T + np.diag([scatter, *drift])
        gain = covariance[0] / (covariance[0, 0] + error_wh**2)
        self._covariance = covariance - np.outer(gain, covariance[0])
        state = np.array([self.charge_wh, *self.powers]) + gain * (measured_wh - self.charge_wh)
        self.charge_wh, *powers = np.maximum(state, 0.0).tolist()
        self.powers = Powers(*powers)

    def _sizes_w(self) -> Floats:
        """Either draw may be off by a share of both, as scenarios often leave the computer out."""
        # A battery is taken to last no more than a day, in case the scenario gives no draw at all.
        drawn_w = max(self.powers.driving_w, self._capacity_wh / 24)
        return np.array([drawn_w, drawn_w, self.powers.charge_w])
