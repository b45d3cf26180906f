"""When the robot goes to its dock: where the plan says so, and whenever it must."""

import math
from enum import Enum, auto

from aorp_ros.arrays import Point
from aorp_ros.executive.dispatch import Leg
from aorp_ros.executive.docking import DockVisit
from aorp_ros.executive.estimates import Powers
from aorp_ros.executive.events import BatterySeen
from aorp_ros.executive.gauge import Gauge
from aorp_ros.executive.motion import Motion
from aorp_ros.executive.observations import Observations
from aorp_ros.executive.saved_state import SavedBattery
from aorp_ros.executive.travel import TravelModel
from aorp_ros.planning.plan import Charging
from aorp_ros.scenario.battery import CHECK_PERIOD_S, HOUR_S, LATE_S, LEG_MARGIN, STEP
from aorp_ros.scenario.schema import Scenario

# A longer gap between two checks is a step of the clock, as when it is first set.
CLOCK_STEP_S = 60.0
# Where the map shows no way, the navigator may know one, of this many times the straight line.
DETOUR = 2.0
# A battery that is far under its planned level catches up by this many planned charges at a time.
CATCH_UP = 2.0


class Verdict(Enum):
    """What the battery allows a leg."""

    DRIVE = auto()
    CHARGE = auto()  # first
    SKIP = auto()  # even a full battery would not bring the robot back


class Homing:
    """Keeps the `gauge` running, and holds the `visit` to the dock while there is one."""

    def __init__(
        self,
        scenario: Scenario,
        powers: Powers,
        saved: SavedBattery | None,
        observations: Observations,
        motion: Motion,
        travel: TravelModel,
    ) -> None:
        battery = scenario.robot.battery
        assert battery
        self.battery, self._settings = battery, scenario.mission
        self._sending_w = scenario.link.transmit_power_w
        self._observations, self._motion, self._travel = observations, motion, travel
        saved = saved or SavedBattery(charge_wh=battery.capacity_wh, lowest_wh=battery.capacity_wh)
        charge_wh = min(saved.charge_wh, battery.capacity_wh)
        self.gauge = Gauge(battery, charge_wh, powers, self._settings.status_timeout_s)
        self.lowest_wh, self.docked_s = saved.lowest_wh, saved.docked_s
        self.visit: DockVisit | None = None
        self._began_at = self._ran_to = math.nan
        self._home_m: tuple[Point | None, float] = None, 0.0
        self._saved_wh, self._saved_awaits = charge_wh, saved.awaits_operator
        self._refilled_for_wh = 0.0
        """The need that the robot went to its dock for, if it has done nothing since."""
        if saved.awaits_operator:
            self.begin_visit(None, None)
            assert self.visit
            self.visit.arrived_at = -math.inf

    def saved(self) -> SavedBattery:
        """The battery's figures, for the status and for a restart."""
        return SavedBattery(
            charge_wh=self.gauge.charge_wh,
            lowest_wh=self.lowest_wh,
            docked_s=self.docked_s,
            awaits_operator=self._awaits_operator,
        )

    def problems(self, now: float, *, held: bool) -> dict[str, str]:
        """What the operator should know, by subject."""
        has_waited = now - self._began_at > self._settings.status_timeout_s
        problems = {
            "battery": self.gauge.trouble(now) if has_waited else "",
            "dock": self.visit.trouble if self.visit else "",
        }
        if held and not (self.visit and self.visit.is_at_dock) and self.must_return():
            problems["charge"] = "the battery is low, and the robot cannot return while it is held"
        elif self.gauge.charge_wh < self.battery.reserve_wh - STEP * self.battery.capacity_wh:
            problems["charge"] = "the battery is under its reserve"
        return {subject: sentence for subject, sentence in problems.items() if sentence}

    def run(self, now: float, *, sending: bool, held: bool) -> bool:
        """Account for the time up to `now`, in seconds, and say whether there is news to save."""
        seconds, self._ran_to = now - self._ran_to, now
        if math.isnan(seconds):
            self._began_at = now
        if 0 < seconds <= CLOCK_STEP_S:
            self._account(seconds, now, sending, held)
        is_news = abs(self.gauge.charge_wh - self._saved_wh) > STEP * self.battery.capacity_wh
        is_news |= self._awaits_operator != self._saved_awaits
        if is_news:
            self._saved_wh, self._saved_awaits = self.gauge.charge_wh, self._awaits_operator
        return is_news

    def see(self, report: BatterySeen, now: float, *, held: bool) -> None:
        """Take a report of the battery. The mission may be `held` by a pause or a stale pose."""
        self.gauge.see(report, now, learn=not self._is_tended(held))

    def _is_tended(self, held: bool) -> bool:
        """Whether somebody may have landed, moved or plugged in the robot, so no model holds."""
        return held or self._awaits_operator

    @property
    def _awaits_operator(self) -> bool:
        visit = self.visit
        return bool(visit and visit.needs_operator and visit.arrived_at is not None)

    def _account(self, seconds: float, now: float, sending: bool, held: bool) -> None:
        visit, charging = self.visit, self.gauge.is_charging(now)
        docked = visit is not None and visit.arrived_at is not None
        if charging is None:
            charging = visit is not None and docked and not visit.needs_operator
        is_down = self._motion.goals.navigator.grounded
        charging &= not self._motion.goals.is_driving  # as by braking, or a solar panel
        if charging:
            self.gauge.fill(seconds)
        elif not (is_down or (self._is_tended(held) and self.gauge.has_level(now))):
            moving = self._motion.goals.is_driving and not self._observations.is_still
            self.gauge.run(seconds, now, moving=moving, other_w=sending * self._sending_w)
        self.docked_s += seconds * (docked or charging)
        self.lowest_wh = min(self.lowest_wh, self.gauge.charge_wh)

    def wakeup(self, now: float) -> float:
        """The time in seconds of the next check, or of the end of the charge."""
        visit, charge_w = self.visit, self.gauge.powers.charge_w
        if not (visit and visit.arrived_at is not None and charge_w):
            return now + CHECK_PERIOD_S
        left_s = HOUR_S * (visit.until_wh - self.gauge.charge_wh) / charge_w
        return now + min(max(left_s, 0.05), CHECK_PERIOD_S)

    def release(self, now: float) -> None:
        """The operator has called start, which at the dock means that the battery was seen to."""
        visit = self.visit
        if visit and self._awaits_operator:
            visit.released = True
            if not self.gauge.has_level(now):
                self.gauge.assume(self.battery.capacity_wh)
        elif visit:
            visit.retry_now()

    def must_return(self) -> bool:
        """Whether the way home, set out on at the next check, would cut into the reserve."""
        dock = self.battery.dock
        position = self._observations.position or self._motion.end or dock
        last, metres = self._home_m
        # Paths among walls are slow to find, so the way back along the track stands in meanwhile.
        metres = metres + math.dist(last, position) if last else math.inf
        if metres == math.inf or self.gauge.charge_wh <= self._needed_wh(metres, stops=1):
            metres = self._metres(position, dock)
        self._home_m = position, metres
        return self.gauge.charge_wh <= self._needed_wh(metres, stops=1)

    def judge(self, stop: Point, charging: Charging | None) -> Verdict:
        """What to do before a leg to `stop`. Give `charging` where the plan allows a charge."""
        self._home_m = None, 0.0  # the map may have changed
        charge_wh, tried_wh, self._refilled_for_wh = (
            self.gauge.charge_wh,
            self._refilled_for_wh,
            0.0,
        )
        if charge_wh < self._leg_wh(self._observations.position or self._motion.end, stop):
            needed_wh = self._leg_wh(None, stop)
            hopeless = not tried_wh < needed_wh <= (1 - STEP) * self.battery.capacity_wh
            return Verdict.SKIP if hopeless else Verdict.CHARGE
        is_due = charging and charge_wh < charging.below_wh
        return Verdict.CHARGE if is_due and not tried_wh else Verdict.DRIVE

    def begin_visit(self, leg: Leg | None, charging: Charging | None) -> None:
        """Go for the plan's charge, or else a full one, and for at least what `leg` needs."""
        battery, charge_wh = self.battery, self.gauge.charge_wh
        needed_wh = (
            self._leg_wh(None, leg.stop if leg else battery.dock) + STEP * battery.capacity_wh
        )
        until_wh = battery.capacity_wh
        if charging and battery.swap_s is None:
            swing_wh = charging.until_wh - charging.lowest_wh
            until_wh = max(min(charging.until_wh, charge_wh + CATCH_UP * swing_wh), needed_wh)
        parts = battery, self._settings, self.gauge, self._motion
        self.visit = DockVisit(*parts, until_wh, needed_wh, lowest_wh=charge_wh)

    def advance_visit(self, now: float, *, keep_shape: bool) -> bool:
        """Move any visit to the dock on, and say whether the robot is free for its legs."""
        visit = self.visit
        if visit and visit.advance(self._observations.position, now, keep_shape=keep_shape):
            self.visit, self._refilled_for_wh = None, visit.needed_wh
            self._motion.halt(now)
        return self.visit is None

    def _leg_wh(self, start: Point | None, stop: Point) -> float:
        """The charge that a leg from `start`, or else from the dock, needs to come home after."""
        dock = self.battery.dock
        metres = self._metres(start or dock, stop) + self._metres(stop, dock)
        return self._needed_wh(metres, stops=2)

    def _needed_wh(self, metres: float, stops: int) -> float:
        powers, travel, battery = self.gauge.powers, self._travel, self.battery
        joules = (powers.driving_w + self._sending_w) * (metres / travel.likely_speed + LATE_S)
        joules += powers.hover_w * (stops * travel.stop_time + battery.dock_s)
        return battery.reserve_wh + LEG_MARGIN * joules / HOUR_S

    def _metres(self, start: Point, end: Point) -> float:
        metres = float(self._motion.space.distances(start, end)[0, 0])
        return metres if metres < math.inf else DETOUR * math.dist(start, end)
