"""Why the best route that was found will not do."""

import numpy as np

from aorp_ros.errors import PlanningError
from aorp_ros.planning.charging import charging_overload, most_stretch_wh, round_trips_wh
from aorp_ros.planning.plan import UNSERVED_S
from aorp_ros.planning.problem import overload_error
from aorp_ros.planning.route.docks import charged_lap
from aorp_ros.planning.route.fluid.layout import PASS, Records
from aorp_ros.planning.route.lap import HOPELESS_SHARE, Lap
from aorp_ros.planning.route.model import RouteModel, places, without_docks

HALVINGS = 12


def refusal(model: RouteModel, rows: Records) -> PlanningError:
    """The error for a route that fails, with the share of the traffic that it could carry."""
    problem, chances = model.problem, model.rate_exactly(rows)
    if chances.min() < HOPELESS_SHARE * problem.hop_links.p_connect:
        pair = problem.pairs[rows["pair"][chances.argmin()]]
        return PlanningError(
            f"No place was found where the links of pair {pair!r} are likely to work. Check its "
            f"radios, survey nearer to them, or set pairs.{pair}.enabled to false."
        )
    low, high = 0.0, 1.0
    for _ in range(HALVINGS):
        share = (low + high) / 2
        works = charged_lap(model.scaled(share), rows).wait_s < UNSERVED_S
        low, high = (share, high) if works else (low, share)
    if problem.battery and not low:
        jobs = rows[rows["job"] != PASS]
        pair = problem.pairs[jobs["pair"][np.argmax(round_trips_wh(problem, places(jobs)))]]
        return PlanningError(
            f"No route was found that serves pair {pair!r} and is back at the dock within the "
            f"{most_stretch_wh(problem.battery):.3g} Wh that the battery allows. Raise "
            "robot.battery_wh, lower robot.battery_reserve, move robot.dock nearer, or set "
            f"pairs.{pair}.enabled to false."
        )
    if problem.battery and Lap(model, without_docks(rows)).keeps_up:
        return charging_overload(problem, low)
    return overload_error(
        problem, low, "on the best route found", "robot.speed or robot.storage_bits"
    )
