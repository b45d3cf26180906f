"""Chooses among a policy's stops and orders, once each is fitted to the battery and the power."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from aorp_ros.planning import variants
from aorp_ros.planning.best import WARM_SHARE
from aorp_ros.planning.charging import OutOfRangeError, check_charger
from aorp_ros.planning.docking.circuit import dock_service
from aorp_ros.planning.energy import best_of, fitted, overload
from aorp_ros.planning.plan import Plan
from aorp_ros.planning.problem import OverloadError, Problem
from aorp_ros.planning.resting import least_power_w
from aorp_ros.planning.schedules import RandomOrder, Table, draft_plan
from aorp_ros.scenario.sections.planner import PlannerSettings, Policy

Schedule = RandomOrder | Table
# The price of driving is read from a plan that may drive this much less.
THRIFTIER = 0.9
SEARCHES = 2
# The search moves visits poorly once dwells are long, so it is given only this share of the price.
PRICE_SHARE = 0.5
# A table stays unless another waits this much less.
WORTH_A_CHANGE = 0.003


class Fitting:
    """`given` is the problem as it is, and `levelled` the one that the halting policies search.

    A pair out of the battery's range, or a charger that is far too weak, is refused at once.
    """

    def __init__(
        self, given: Problem, levelled: Problem, settings: PlannerSettings, *, is_warm: bool
    ) -> None:
        self._given, self._levelled, self._settings = given, levelled, settings
        self._share = WARM_SHARE if is_warm else 1.0
        if given.battery:
            try:
                self._nearest = variants.nearest_to_dock(levelled)
            except OutOfRangeError:  # of the fast parts of the regions, but perhaps not of the rest
                self._nearest = variants.nearest_to_dock(given)
            away_bps = np.delete(given.rates_bps, dock_service(given)[0]).sum()
            check_charger(given, float(away_bps) / given.capacity_bps)

    def plan(self, policy: Policy, schedules: Sequence[Schedule]) -> Plan:
        """The best of the `schedules` and their variants. It may break the limit or the cap."""
        tried = [each for schedule in schedules for each in self._variants(schedule)]
        plan = best_of((self._fitted(policy, each) for each in tried), self._settings)
        if plan is None:
            raise overload(self._given, draft_plan(self._given, policy, tried[-1]))
        if policy != "best" or not plan.period_s:
            return plan
        for _ in range(SEARCHES):
            price_s = PRICE_SHARE * self._price_s(plan)
            table = variants.reordered(self._levelled, self._settings, plan, price_s, self._share)
            better = self._better(plan, table)
            if better is plan:
                break
            plan = better
        if plan.charging:
            plan = self._better(plan, variants.served_on_dock(self._given, plan))
        return plan

    def _variants(self, schedule: Schedule) -> list[Schedule]:
        battery = self._given.battery
        if battery is None:
            return [schedule]
        found, count = [schedule], len(schedule.xy)
        pairs = schedule.pairs if isinstance(schedule, Table) else np.arange(count)
        if shapely.intersects_xy(self._given.shapes, *battery.dock).all():
            found.append(replace(schedule, xy=np.tile(battery.dock, (count, 1)), solver_gap=None))
        if (far := variants.far_from_dock(self._given, schedule.xy)).any():
            xy = np.where(far[:, None], self._nearest[pairs], schedule.xy)
            found.append(replace(schedule, xy=xy, solver_gap=None))
        return found

    def _fitted(self, policy: Policy, schedule: Schedule) -> Plan | None:
        try:
            return fitted(self._given, draft_plan(self._given, policy, schedule), self._settings)
        except OverloadError:  # on stepped rates, a stop that was moved can be too slow
            return None

    def _better(self, plan: Plan, table: Table | None) -> Plan:
        other = self._fitted("best", table) if table else None
        handicapped = plan.model_copy(update={"wait_s": (1 - WORTH_A_CHANGE) * plan.wait_s})
        return other if other and best_of([handicapped, other], self._settings) is other else plan

    def _price_s(self, plan: Plan) -> float:
        """0 unless the limit on power binds."""
        most_w, least_w = self._settings.max_power_w, least_power_w(self._given)
        if not most_w or plan.power_w - least_w < THRIFTIER * (most_w - least_w):
            return 0.0
        lower = {"max_power_w": least_w + THRIFTIER * (plan.power_w - least_w)}
        thriftier = fitted(self._given, plan, self._settings.model_copy(update=lower))
        return variants.price_of_driving_s(self._given, plan, thriftier) if thriftier else 0.0
