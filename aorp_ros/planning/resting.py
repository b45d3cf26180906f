"""The limit on mean power: the rests that meet it, and its refusals."""

import numpy as np

from aorp_ros.errors import PlanningError
from aorp_ros.planning.geometry import SAME_PLACE_M
from aorp_ros.planning.plan import Plan
from aorp_ros.planning.problem import Problem
from aorp_ros.planning.schedules import table_of
from aorp_ros.queueing.rests import least_wait_dwells


def least_power_w(problem: Problem) -> float:
    """What hovering and sending take, however little the robot drives."""
    load = float(np.sum(problem.rates_bps)) / problem.capacity_bps
    return problem.power.mean_w(problem.speed, min(load, 1.0), 0.0)


def with_rests(problem: Problem, plan: Plan, most_w: float, cap_s: float | None) -> Plan | None:
    """`plan` with the dwells that wait least within `most_w`, and its figures out of date.

    Charging is left out of account. The cap is kept if it can be. None if no dwells will do.
    """
    table, power = table_of(problem, plan), problem.power
    legs_m = table.legs_m(problem)
    driving_s = legs_m[legs_m > SAME_PLACE_M].sum() / problem.speed
    loads = problem.loads_at(table.pairs, table.xy)
    for cap in dict.fromkeys([cap_s, None]):
        dwells = least_wait_dwells(
            table.pairs,
            loads,
            problem.rates_bps[table.pairs] / problem.rates_bps.sum(),
            problem.switch_s(legs_m),
            driving_j=power.moving_w(problem.speed) * driving_s,
            sending_w=power.relaying_w,
            most_w=most_w - power.hover_w,
            cap_s=cap,
        )
        if dwells is not None:
            rows = zip(plan.table or (), dwells.tolist(), strict=True)
            visits = tuple(row.model_copy(update={"dwell_s": dwell}) for row, dwell in rows)
            return plan.model_copy(update={"table": visits})
    return None


def check_limit(problem: Problem, most_w: float | None) -> None:
    """Refuse a limit that no amount of rest can meet."""
    if most_w and most_w < (least_w := least_power_w(problem)):
        raise PlanningError(
            f"planner.max_power_w = {most_w:g} W cannot be met: even at rest the robot draws "
            f"{least_w:.4g} W, for robot.hover_power_w and for sending. Raise the limit well "
            "above that."
        )


def power_error(plan: Plan, most_w: float) -> PlanningError:
    """The refusal of `plan`, which is the closest to the limit that its policy found."""
    if plan.table is None and plan.stage_s:
        return PlanningError(
            f"Policy aorp never rests, so it draws {plan.power_w:.4g} W and cannot keep "
            f"planner.max_power_w = {most_w:g} W. Use policy best, or raise the limit."
        )
    larger = ", or robot.battery_wh so that it can rest for longer" if plan.charging else ""
    return PlanningError(
        f"Policy {plan.policy} found no plan within planner.max_power_w = {most_w:g} W: its "
        f"closest draws {plan.power_w:.4g} W. Raise the limit to {1.001 * plan.power_w:.4g} W"
        f"{larger}."
    )
