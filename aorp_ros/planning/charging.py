"""What every policy needs to plan for a battery: its limits, its levels and its refusals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aorp_ros.arrays import Floats
from aorp_ros.errors import PlanningError
from aorp_ros.planning.geometry import SAME_PLACE_M
from aorp_ros.planning.plan import Charging, Plan
from aorp_ros.planning.problem import OverloadError, Problem
from aorp_ros.scenario.battery import HOUR_S, LATE_S, LEG_MARGIN, STEP, TAPER_SHARE, Battery

# The executive adds a tenth to the way home, which is at most half of a stretch. This covers that.
MARGIN = 1.06


class OutOfRangeError(PlanningError):
    """A pair cannot be reached from the dock and left within the reserve."""


@dataclass(frozen=True)
class Stretch:
    """From leaving the dock to being on it again, which happens before the table's `before_row`.

    It takes `energy_wh`, of which `home_wh` follow the decision to go to the dock. If the robot
    drove past its last chance to go, it has used `lap_wh` since, and otherwise that is 0.
    """

    before_row: int | None
    energy_wh: float
    home_wh: float
    lap_wh: float = 0.0


def most_stretch_wh(battery: Battery) -> float:
    """The most watt-hours that a plan may use between two charges."""
    return battery.usable_wh / MARGIN


def energy_wh(problem: Problem, seconds: float, driving_s: float, sending_s: float) -> float:
    """The watt-hours of `seconds` off the dock, of which some are spent driving or sending."""
    if not seconds:
        return 0.0
    power_w = problem.power.mean_w(problem.speed, sending_s / seconds, driving_s / seconds)
    return power_w * seconds / HOUR_S


def charging_of(battery: Battery, stretches: Sequence[Stretch], cycle_s: float) -> Charging:
    """The levels that make the robot repeat `stretches`, which with their charges take `cycle_s`.

    A charger's swing lies in the middle of the usable range, or lower to stay under the taper.
    """
    swing = max(each.energy_wh for each in stretches)
    floor = battery.reserve_wh + (MARGIN - 1) * swing
    until = battery.capacity_wh
    if battery.swap_s is None:
        centred = (battery.capacity_wh + battery.reserve_wh + swing) / 2
        until = min(until, max(min(centred, TAPER_SHARE * until), floor + swing))

    def threshold(each: Stretch) -> float:
        level = until - each.energy_wh + each.home_wh
        step = each.lap_wh or until - level
        # Halfway to the last chance, unless driving on from there would not be safe.
        return float(np.clip(floor + each.home_wh + step, level + step / 2, level + 0.9 * step))

    rows = {each.before_row for each in stretches if each.before_row is not None}
    return Charging(
        before_rows=tuple(sorted(rows)),
        below_wh=float(np.clip(max(map(threshold, stretches)), max(until - swing, 0.0), until)),
        until_wh=until,
        interval_s=cycle_s / len(stretches),
        duration_s=float(np.mean([battery.refill_s(each.energy_wh) for each in stretches])),
        lowest_wh=max(until - swing, 0.0),
    )


def laps_per_charge(plan: Plan) -> int:
    """How many passes through the table come to one round of its charges."""
    if plan.charging is None or not plan.period_s:
        return 1
    return max(round(plan.charging.interval_s * len(plan.charging.before_rows) / plan.period_s), 1)


def round_trips_wh(problem: Problem, xy: Floats) -> Floats:
    """From the dock to each of the places (n, 2) and back. It is infinite where no path leads."""
    assert problem.battery is not None
    metres = problem.space.distances(problem.battery.dock, xy)[0]
    driving_s = 2 * np.where(np.isfinite(metres), metres, 0.0) / problem.speed
    seconds = driving_s + 2 * problem.stop_time + problem.battery.dock_s
    moving_w = problem.power.moving_w(problem.speed)
    joules = (moving_w * driving_s + problem.power.hover_w * seconds) * (metres > SAME_PLACE_M)
    return np.where(np.isfinite(metres), joules / HOUR_S, np.inf)


def check_reach(problem: Problem, pair: str, xy: Floats, what: str = "stop") -> None:
    """Refuse `pair` unless one of the places `xy` can be reached and left within the reserve."""
    battery = problem.battery
    if battery is None:
        return
    trips = round_trips_wh(problem, xy)
    least, (x, y) = float(trips.min()), xy[trips.argmin()]
    if np.isinf(least):
        raise PlanningError(
            f"No path leads from robot.dock ({battery.dock[0]:g}, {battery.dock[1]:g}) to pair "
            f"{pair!r}. Check the dock, the map, workspace.keep_out and robot.radius."
        )
    # This is what the executive asks before it sets out for a stop.
    driving_s = 2 * float(problem.space.distances(battery.dock, (x, y))[0, 0]) / problem.speed
    extra_j = problem.power.relaying_w * driving_s
    extra_j += problem.power.mean_w(problem.speed, 1.0, 1.0) * LATE_S
    needed_wh = LEG_MARGIN * (least + extra_j / HOUR_S)
    given_wh = battery.usable_wh - STEP * battery.capacity_wh
    if needed_wh >= given_wh:
        needed = 1.01 * battery.capacity_wh * needed_wh / given_wh
        raise OutOfRangeError(
            f"Pair {pair!r} is out of the battery's range. From the dock to its nearest {what}, "
            f"({x:.1f}, {y:.1f}), and back takes {needed_wh:.3g} Wh with a margin, and the "
            f"battery gives {given_wh:.3g} Wh before its reserve. Raise robot.battery_wh "
            f"to well over {needed:.3g}, lower robot.battery_reserve, move robot.dock nearer, or "
            f"set pairs.{pair}.enabled to false."
        )


def check_charger(problem: Problem, away_load: float) -> None:
    """Refuse a charger that leaves less than the share `away_load` of the time for sending."""
    battery = problem.battery
    if battery is None or battery.swap_s is not None:
        return
    busy = away_load * (1 + problem.power.mean_w(problem.speed, 1.0, 0.0) / battery.charge_w)
    if busy >= 1:
        raise charging_overload(problem, 1 / busy)


def charging_overload(problem: Problem, share: float) -> OverloadError:
    """The refusal of traffic of which the battery's needs leave time for only `share`."""
    assert problem.battery is not None
    total_bps = float(np.sum(problem.rates_bps))
    swaps = problem.battery.swap_s is not None
    quicker = "shorten robot.swap_time" if swaps else "raise robot.charge_power_w"
    return OverloadError(
        f"The pairs' rate_bps add up to {total_bps:,.0f} bit/s, but the trips to the dock and the "
        f"time on it leave room for at most {share * total_bps:,.0f} bit/s of this mix "
        f"({share:.1%}). Lower the rates well under that, {quicker}, raise robot.battery_wh, or "
        "move robot.dock nearer to the pairs.",
        share,
    )
