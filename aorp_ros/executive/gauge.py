"""What the battery holds, from reports that may be coarse, wrong, frozen or missing."""

import math

from aorp_ros.executive.consumption import Consumption
from aorp_ros.executive.estimates import Powers
from aorp_ros.executive.events import BatterySeen
from aorp_ros.scenario.battery import HOUR_S, STEP, TAPER_SHARE, Battery

# A report that differs from the last by over this share of the capacity is a swap or a glitch, and
# the next one tells which.
JUMP = 0.05
# A report that stays the same while this much is spent has frozen.
FROZEN = 0.1
# Without reports nothing corrects the model, so the robot is taken to draw this share more.
BLIND_MARGIN = 0.3
CORRECTION_PERIOD_S = 5.0


class Gauge:
    """Reports older than `timeout_s` seconds are stale. `run` must be told of all time that passes.

    `missing_wh` is what the charger should have given since the reports last rose, and did not.
    """

    def __init__(
        self, battery: Battery, charge_wh: float, powers: Powers, timeout_s: float
    ) -> None:
        self.missing_wh = 0.0
        self._capacity_wh, self._timeout_s = battery.capacity_wh, timeout_s
        self._model = Consumption(battery.capacity_wh, charge_wh, powers)
        self._blind_wh = self._peak = 0.0
        self._filling = False
        self._share: float | None = None
        self._doubted: float | None = None
        self._charging: bool | None = None
        self._seen_at = self._level_at = self._figure_at = self._corrected_at = -math.inf

    @property
    def charge_wh(self) -> float:
        """The best estimate of what the battery holds."""
        return max(self._model.charge_wh - self._blind_wh, 0.0)

    @property
    def powers(self) -> Powers:
        """The scenario's powers, as far as the reports have not corrected them."""
        return self._model.powers

    def has_level(self, now: float) -> bool:
        """Whether the battery has lately said how full it is."""
        return now - self._level_at <= self._timeout_s

    def is_charging(self, now: float) -> bool | None:
        """What the battery has lately said of its charger, if anything."""
        return self._charging if now - self._seen_at <= self._timeout_s else None

    def denies_charger(self, since: float) -> bool:
        """Whether a report from after that time, in seconds, says that it is not charging."""
        return self._charging is False and self._seen_at >= since

    def trouble(self, now: float) -> str:
        """Why the charge is only reckoned, if it is."""
        if self._is_frozen:
            return "its reported charge does not fall, so the charge is reckoned from the model"
        if self.has_level(now):
            return ""
        if now - self._figure_at <= self._timeout_s:
            return "it reports no charge level, so the charge is counted from its current"
        return "no charge is reported on its topic, so the charge is reckoned from the model"

    def assume(self, charge_wh: float) -> None:
        """Take somebody's word for the charge, until the next report."""
        self._model.set_charge(charge_wh)
        self._share, self._blind_wh = None, 0.0

    def run(self, seconds: float, now: float, *, moving: bool, other_w: float) -> None:
        """The robot has run on its battery for the `seconds` up to `now`."""
        self._filling = False
        spent_wh = self._model.draw(seconds, moving=moving, other_w=other_w)
        if now - self._figure_at > self._timeout_s or self._is_frozen:
            self._blind_wh += BLIND_MARGIN * spent_wh

    def fill(self, seconds: float) -> None:
        """The robot has stood on its charger for that long."""
        self._filling = True
        self._model.gain(seconds)
        if self._model.charge_wh >= self._capacity_wh:
            self._blind_wh = max(self._blind_wh - self.powers.charge_w * seconds / HOUR_S, 0.0)

    def see(self, report: BatterySeen, now: float, *, learn: bool) -> None:
        """Take a report. Without `learn`, somebody else may be moving or charging the robot."""
        self._seen_at, self._charging, share = now, report.charging, report.share
        if share is not None:
            self._level_at = now
        elif report.power_w is not None and not self.has_level(now):
            share = self._counted(report.power_w, now)
        if share is not None:
            self._figure_at = now
            self._see_share(share, now, learn and not (self._charging and share > TAPER_SHARE))

    @property
    def _is_frozen(self) -> bool:
        level = self._model.charge_wh / self._capacity_wh
        return self._share is not None and level < self._share - FROZEN

    def _counted(self, power_w: float, now: float) -> float:
        if self._share is None or now - self._figure_at > self._timeout_s:
            self.assume(self.charge_wh)
            return self.charge_wh / self._capacity_wh
        spent_wh = power_w * (now - self._figure_at) / HOUR_S
        return min(max(self._share - spent_wh / self._capacity_wh, 0.0), 1.0)

    def _see_share(self, share: float, now: float, learn: bool) -> None:
        model, last, doubted, self._doubted = self._model, self._share, self._doubted, None
        jumped = last is not None and abs(share - last) > JUMP
        if (
            last is not None
            and jumped
            and (doubted is None or abs(share - doubted) >= abs(share - last))
        ):
            self._doubted = share
            return
        # A charger that has yet to show any effect may be dead, which says nothing of its power.
        unproven = self._filling and share <= self._peak
        if last is None or jumped or (share != last and not learn):
            model.set_charge(share * self._capacity_wh)
        elif share != last and not unproven and now >= self._corrected_at + CORRECTION_PERIOD_S:
            # A report in whole steps changes at the same level whether it rises or falls.
            in_steps = all(abs(each / STEP - round(each / STEP)) < 1e-4 for each in (share, last))
            model.correct(((share + last) / 2 if in_steps else share) * self._capacity_wh)
            self._corrected_at = now
        most_wh = (share + STEP) * self._capacity_wh
        if (unproven or share == last) and model.charge_wh > most_wh:
            self.missing_wh += model.charge_wh - most_wh
            model.set_charge(most_wh)
        if self._filling and not unproven:
            self.missing_wh = 0.0
        if share != last:
            self._blind_wh = 0.0
        self._share, self._peak = share, self._peak if unproven else share
