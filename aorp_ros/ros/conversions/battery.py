"""BatteryState as real drivers fill it in, turned into what the executive may believe."""

import math
from dataclasses import replace

from sensor_msgs.msg import BatteryState

from aorp_ros.executive.events import BatterySeen
from aorp_ros.ros.common.gps_origin import POSE_LEAF
from aorp_ros.ros.common.pose import pose_input
from aorp_ros.ros.conversions.basic import MessageError, to_seconds
from aorp_ros.ros.topics import BATTERY, Topic
from aorp_ros.scenario.schema import Scenario

OVERFULL = 1.5  # a share that is worked out from the voltage passes 1 on the charger
NEARLY_EMPTY = 0.1
PERCENT_VOTES = 3  # messages in a row that change the scale, so that one glitch does not
LEAST_CURRENT_A = 0.011  # MAVROS sends 0.01 for unknown, and a field that is never set is 0
TRICKLE_A = 0.1
UNKNOWN_V = 65.535  # from MAVROS
MOST_V = 1500.0
REMOVED_AFTER_S = 30.0
MOST_PACKS = 16


def battery_topic(scenario: Scenario) -> Topic:
    """`navigation.battery_topic`, with the default of the navigation back end."""
    usual, pose = BATTERY.name, pose_input(scenario)[1]
    if scenario.navigation.backend == "mavros":
        prefix = pose.removesuffix(POSE_LEAF) if pose.endswith(POSE_LEAF) else "mavros/"
        usual = f"{prefix}battery"
    return replace(BATTERY, name=scenario.navigation.battery_topic or usual)


class BatteryReader:
    """Reads one topic. Of several batteries on it, the emptiest gives the share."""

    def __init__(self, stale_s: float) -> None:
        self._stale_s = stale_s
        self._packs: dict[tuple[str, str], _Pack] = {}

    def read(self, message: BatteryState, now: float) -> BatterySeen:
        """What is known with this message, at `now` seconds. Raises `MessageError` if it is bad."""
        name = message.header.frame_id, message.location or message.serial_number
        pack = self._packs[name] = self._packs.pop(name, _Pack())  # the latest goes last
        if len(self._packs) > MOST_PACKS:
            del self._packs[next(iter(self._packs))]
        pack.take(message, now, self._stale_s)
        seen = [p.seen for p in self._packs.values() if abs(now - p.heard_at) <= REMOVED_AFTER_S]
        powers = [each.power_w for each in seen if each.power_w is not None]
        return BatterySeen(
            min((each.share for each in seen if each.share is not None), default=None),
            max((each.charging for each in seen if each.charging is not None), default=None),
            sum(powers) if powers else None,
        )


class _Pack:
    """One battery. A field's default is believed only once its driver has been seen to set it."""

    def __init__(self) -> None:
        self.seen, self.heard_at = BatterySeen(None), -math.inf
        self._stamp = self._stamped_at = 0.0
        self._share: float | None = None
        self._in_percent, self._percent_votes = False, 0
        self._was_present = self._has_charged = self._has_drawn = self._was_on = False

    def take(self, message: BatteryState, now: float, stale_s: float) -> None:
        self._check_stamp(to_seconds(message.header.stamp), now, stale_s)
        if math.isinf(message.percentage) or message.percentage > 100 * OVERFULL:
            raise MessageError(f"percentage is {message.percentage:g}. Send 0 to 1, or NaN.")
        self._was_present |= message.present
        self.heard_at = now
        if self._was_present and not message.present:
            self.seen = BatterySeen(None)
            return
        if (share := self._share_of(message)) is not None:
            self._share = share = min(share, 1.0)
        self.seen = BatterySeen(share, *self._flow(message))

    def _check_stamp(self, stamp: float, now: float, stale_s: float) -> None:
        """A battery's controller often has a clock of its own, so a stamp need only move on."""
        if stamp != self._stamp or not stamp:
            self._stamp, self._stamped_at = stamp, now
        elif now - self._stamped_at > stale_s:
            raise MessageError(
                "its stamp stands still, so it repeats an old reading. Check the battery's "
                "driver, or send a zero stamp."
            )

    def _share_of(self, message: BatteryState) -> float | None:
        value, counted = message.percentage, _counted_share(message)
        self._percent_votes = self._percent_votes + 1 if value > OVERFULL else 0
        if self._percent_votes >= (1 if self._share is None else PERCENT_VOTES):
            self._in_percent = True
        if value > 0 and self._in_percent:
            return float(value / 100)
        if 0 < value <= OVERFULL:
            # A driver that counts to 100 may be first heard when its battery is all but empty.
            is_percent = counted and abs(value / 100 - counted) < abs(value - counted) / 10
            return float(value / 100 if is_percent else value)
        has_run_down = self._share is not None and self._share <= NEARLY_EMPTY
        if counted is None and value == 0 and has_run_down:
            return 0.0
        return counted

    def _flow(self, message: BatteryState) -> tuple[bool | None, float | None]:
        """Whether it is on a charger, and the watts that it gives.

        Some drivers always say "discharging", some say "full" off the charger, and some send
        the current without its sign. So each field needs the other's support.
        """
        status, current, voltage = message.power_supply_status, message.current, message.voltage
        says_charging = status == BatteryState.POWER_SUPPLY_STATUS_CHARGING
        says_full = status == BatteryState.POWER_SUPPLY_STATUS_FULL
        self._has_charged |= says_charging
        draws = -math.inf < current < -LEAST_CURRENT_A and not says_charging
        self._has_drawn |= draws
        gains = LEAST_CURRENT_A < current < math.inf and (says_charging or self._has_drawn)
        rests_full = says_full and not abs(current) > TRICKLE_A
        is_on = says_charging or gains or rests_full
        is_off = status == BatteryState.POWER_SUPPLY_STATUS_DISCHARGING and (
            draws or self._has_charged
        )
        self._was_on |= is_on
        charging = is_on and not is_off if self._was_on or is_off else None
        has_voltage = 0 < voltage < MOST_V and not math.isclose(voltage, UNKNOWN_V, abs_tol=1e-4)
        return charging, -voltage * current if has_voltage and (draws or gains) else None


def _counted_share(message: BatteryState) -> float | None:
    """The charge over the capacity. A charge of 0 may only be a field that is never set."""
    capacity = message.capacity if message.capacity > 0 else message.design_capacity
    if 0 < message.charge <= OVERFULL * capacity < math.inf:
        return float(message.charge / capacity)
    return None
