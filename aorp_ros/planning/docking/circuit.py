"""A list of visits with the ways to the dock, and what comes of charging at some of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from aorp_ros.arrays import Floats, Ints
from aorp_ros.planning.charging import Stretch, charging_of, most_stretch_wh
from aorp_ros.planning.docking.fluid import QUEUE, ROW, RUN, Rules, settle
from aorp_ros.planning.geometry import SAME_PLACE_M
from aorp_ros.planning.plan import Charging
from aorp_ros.planning.problem import Problem
from aorp_ros.planning.schedules import Table
from aorp_ros.scenario.battery import HOUR_S, Battery

MOST_CYCLES, TOLERANCE = 3000, 1e-7
# A robot that stands in one place is played as if it gave each pair turns of this many seconds.
TURN_S = 1e-3
# Docking wears the contacts and may fail, so each charge counts as this many seconds lost.
CHARGE_TOLL_S = 1.0
# A change of the wait by less than about this many seconds does not matter.
SLIGHT_WAIT_S = 0.1


@dataclass(frozen=True, eq=False)
class Cycle:
    """The steady state of `laps` passes through a table, with a charge before each of `rows`.

    Times are in seconds, and arrays have an entry for each pair.
    """

    rows: tuple[int, ...]
    laps: int
    stretches: list[Stretch]
    seconds: float
    driving_s: float
    docked_s: float
    charges: int
    swing_wh: float
    power_w: float
    wait_s: float
    pair_waits_s: Floats
    longest_waits_s: Floats

    def merit(self, cap_s: float | None) -> tuple[float, float]:
        """Lower is better: first the longest wait's excess over the cap, then the wait."""
        excess = max(float(self.longest_waits_s.max()) - cap_s, 0.0) if cap_s else 0.0
        toll = 1 + CHARGE_TOLL_S * self.charges / self.seconds
        return round(excess, 9), (self.wait_s + SLIGHT_WAIT_S) * toll


class Circuit:
    """The visits of `table`, or with an `order` those of its rows in that order."""

    def __init__(self, problem: Problem, table: Table, order: Ints | None = None) -> None:
        assert problem.battery is not None
        self.problem, self.table = problem, table
        self.battery: Battery = problem.battery
        if order is None:
            order, legs_m = np.arange(len(table.pairs)), table.legs_m(problem)
        else:
            legs_m = problem.space.distances(table.xy, table.xy)[np.roll(order, 1), order]
        out_m = problem.space.distances(self.battery.dock, table.xy)[0, order]
        self.rows = rows = np.zeros(len(order), ROW)
        rows["pair"], rows["dwell"] = table.pairs[order], table.dwells_s[order]
        rows["load"] = problem.loads_at(table.pairs, table.xy)[order]
        for name, metres in (("leg", legs_m), ("out", out_m), ("home", np.roll(out_m, 1))):
            rows[name] = np.where(metres > SAME_PLACE_M, metres / problem.speed, 0.0)
        self.stands = not (rows["leg"].any() or rows["dwell"].any())
        if self.stands:
            rows["dwell"] = TURN_S

        near, loads = dock_service(problem)
        self._queues = np.zeros(len(problem.pairs), QUEUE)
        self._queues["dock_load"][near] = loads
        self.rules = Rules(
            hover_w=float(problem.power.hover_w),
            moving_w=float(problem.power.moving_w(problem.speed)),
            sending_w=float(problem.power.relaying_w),
            stop_s=float(problem.stop_time),
            charge_w=float(self.battery.charge_w if self.battery.swap_s is None else 0.0),
            swap_s=float(self.battery.swap_s or 0.0),
            dock_s=float(self.battery.dock_s),
            most_j=most_stretch_wh(self.battery) * HOUR_S,
            near=near,
        )

    def joules(self, way: str) -> Floats:
        """For each row, the energy of its way `leg`, `home` or `out`, with the halt at its end."""
        rules, driving_s = self.rules, self.rows[way]
        halts_s = rules.stop_s * (driving_s > 0) + rules.dock_s * (way == "home")
        return rules.moving_w * driving_s + rules.hover_w * (driving_s + halts_s)

    def play(self, rows: Sequence[int], laps: int = 1) -> Cycle | None:
        """None if the battery does not last, or the queues do not settle."""
        self.rows["charges"] = 0
        self.rows["charges"][list(rows)] = 1
        return self.settled(self.rules._replace(laps=laps), MOST_CYCLES, TOLERANCE, sorted(rows))

    def settled(
        self, rules: Rules, cycles: int, tolerance: float, rows: Sequence[int] = ()
    ) -> Cycle | None:
        """Play by `rules`, and note the stretches that end before `rows`."""
        problem, queues, runs = self.problem, self._queues.copy(), np.zeros(1, RUN)
        if not settle(rules, runs, self.rows, queues, cycles, tolerance):
            return None
        seconds, driving, sending = (
            float(runs[0][name]) for name in ("seconds", "driving", "sending")
        )
        homes = self.joules("home") if rows else self.rows["home"]
        joules = [(row, self.rows[row], homes[row]) for row in rows]
        waits = queues["area"] / seconds
        return Cycle(
            rows=tuple(rows),
            laps=rules.laps,
            stretches=[_stretch(*each) for each in joules],
            seconds=seconds,
            driving_s=driving,
            docked_s=float(runs[0]["docked"]),
            charges=int(runs[0]["charges"]),
            swing_wh=float(runs[0]["swing_j"]) / HOUR_S,
            power_w=problem.power.mean_w(problem.speed, sending / seconds, driving / seconds),
            wait_s=float(waits @ problem.rates_bps / problem.rates_bps.sum()),
            pair_waits_s=waits,
            longest_waits_s=queues["peak"].copy(),
        )

    def charging(self, cycle: Cycle) -> Charging:
        """The levels that make the robot repeat `cycle`."""
        return charging_of(self.battery, cycle.stretches, cycle.seconds)


def dock_service(problem: Problem) -> tuple[Ints, Floats]:
    """The pairs that can be served from the dock, fastest first, and their loads there."""
    assert problem.battery is not None
    near = np.flatnonzero(shapely.intersects_xy(problem.shapes, *problem.battery.dock))
    loads = problem.loads_at(near, np.tile(problem.battery.dock, (len(near), 1)))
    order = np.argsort(
        (loads / problem.rates_bps[near] * problem.capacity_bps).round(9), kind="stable"
    )
    return near[order], loads[order]


def _stretch(number: int, row: Any, home_j: float) -> Stretch:
    energies = (float(joules) / HOUR_S for joules in (row["stretch_j"], home_j, row["lap_j"]))
    return Stretch(int(number), *energies)
