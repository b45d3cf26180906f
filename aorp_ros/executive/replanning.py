"""Whether to change the plan, given new regions and what the robot has found out."""

import contextlib
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import shapely

from aorp_ros.arrays import Point
from aorp_ros.channel.channels import Channels
from aorp_ros.errors import ChannelError, PlanningError
from aorp_ros.executive.estimates import Estimates, PairSpots, with_enabled
from aorp_ros.maps.free_space import FreeSpace
from aorp_ros.planning.evaluation import evaluate
from aorp_ros.planning.plan import UNSERVED_S, Charging, Plan, Stop
from aorp_ros.planning.planner import make_plan
from aorp_ros.planning.problem import OverloadError, Problem, build_problem
from aorp_ros.regions.region import Region
from aorp_ros.scenario.schema import Scenario

# No finite wait exists under overload, so the order is planned for the same mix at this load.
OVERLOAD_PLANNED_AS = 0.8
OVERLOAD_TRIES = 2
# A proven stop is kept in place of an untried one unless it adds more than this to the wait.
PROOF_WORTH = 0.02
# A dead spot rules out this share of the region's width around it.
DEAD_SHARE = 0.03


def revise_plan(
    scenario: Scenario,
    regions: Mapping[str, Region],
    space: FreeSpace,
    channels: Channels | None = None,
    *,
    estimates: Estimates,
    current: Plan | None,
    forced: bool = False,
) -> Plan | None:
    """A plan to publish, or None to keep `current`.

    Unless `forced`, a plan that still holds is replaced only for a gain of `mission.replan_gain`.
    Routes and stepped rates need the `channels`.
    """
    problem = corrected_problem(scenario, regions, space, channels, estimates)
    if estimates.burst_factor > 1 and (
        scenario.has_rate_steps or scenario.planner.policy == "route"
    ):
        # A plan for the mean keeps to slow places, where each burst then holds the robot up.
        in_burst = replace(problem, rates_bps=estimates.burst_factor * problem.rates_bps)
        with contextlib.suppress(PlanningError):  # the bursts are too much, but the mean may not be
            plan = _revised(in_burst, scenario, estimates, current, forced)
            plan = plan and evaluate(problem, plan)
            return plan if forced or _is_news(plan, current, scenario.mission.replan_gain) else None
    for _ in range(OVERLOAD_TRIES):
        try:
            return _revised(problem, scenario, estimates, current, forced)
        except OverloadError as error:
            if not error.share:
                raise
            problem = replace(
                problem, rates_bps=OVERLOAD_PLANNED_AS * error.share * problem.rates_bps
            )
    return _revised(problem, scenario, estimates, current, forced)


def _revised(
    problem: Problem, scenario: Scenario, estimates: Estimates, current: Plan | None, forced: bool
) -> Plan | None:
    settings, cap_s = scenario.planner, scenario.planner.max_unvisited_s
    current = current if current and current.policy == settings.policy else None
    incumbent = _as_driven(problem, current, estimates) if current else None
    if settings.policy == "route":
        challenger = make_plan(problem, settings, warm=incumbent or current)
    else:
        challenger = make_plan(problem, settings, warm=incumbent)
        challenger = _on_proven_stops(problem, challenger, estimates, cap_s)
    if forced or current is None or incumbent is None:
        return challenger
    gain = scenario.mission.replan_gain
    if challenger.wait_s < (1 - gain) * incumbent.wait_s:
        return challenger
    too_hungry = settings.max_power_w and not incumbent.draws_at_most(settings.max_power_w)
    if too_hungry or not _holds(problem, incumbent, estimates, cap_s):
        return challenger
    return incumbent if _is_news(incumbent, current, gain) else None


def _is_news(plan: Plan | None, current: Plan | None, gain: float) -> bool:
    """Whether the robot would drive differently, or the wait is off by the share `gain`."""
    if plan is None or current is None:
        return plan is not None
    restated = not math.isclose(plan.wait_s, current.wait_s, rel_tol=gain)
    moved = (plan.stops, plan.table) != (current.stops, current.table)
    return restated or moved or not _charges_alike(plan.charging, current.charging, gain)


def _charges_alike(one: Charging | None, other: Charging | None, share: float) -> bool:
    if one is None or other is None:
        return one is other
    levels = (one.below_wh, other.below_wh), (one.until_wh, other.until_wh)
    close = all(math.isclose(*pair, rel_tol=share) for pair in levels)
    return close and one.before_rows == other.before_rows


def corrected_problem(
    scenario: Scenario,
    regions: Mapping[str, Region],
    space: FreeSpace,
    channels: Channels | None,
    estimates: Estimates,
) -> Problem:
    """The scenario's problem, with what the robot has measured in place of what was assumed."""
    scenario = with_enabled(scenario, estimates.enabled)
    is_route = scenario.planner.policy == "route"
    known, pairs = {}, {}
    for name, pair in scenario.enabled_pairs.items():
        # On a route with storage, a proven spot may have served one hop only.
        spots = PairSpots() if scenario.can_carry(name) else estimates.spots_of(name)
        if region := _tried(regions.get(name), spots, space):
            known[name] = region
        if region or (channels and scenario.can_carry(name) and _is_fitted(channels, pair.radios)):
            pairs[name] = pair.model_copy(
                update={"rate_bps": estimates.rates_bps.get(name, pair.rate_bps)}
            )
    if not pairs:
        raise PlanningError("No enabled pair has a region yet. Enable one, or gather readings.")
    return build_problem(
        scenario.model_copy(update={"pairs": pairs, "robot": estimates.applied_to(scenario.robot)}),
        known,
        space,
        channels,
        throughput_shares=estimates.throughput_shares,
        dead={name: estimates.spots_of(name).dead for name in pairs if is_route},
    )


def _is_fitted(channels: Channels, radios: tuple[str, ...]) -> bool:
    """Whether the radios have enough readings to be predicted."""
    try:
        return all(map(channels.parameters, radios))
    except ChannelError:
        return False


def _tried(region: Region | None, spots: PairSpots, space: FreeSpace) -> Region | None:
    """The region less its dead spots, and with the proven ones wherever they lie."""
    proven = np.reshape(spots.working, (-1, 2))
    proven = proven[space.contains(proven)]
    if region is None:
        return Region.from_shape(shapely.MultiPoint(proven)) if len(proven) else None
    if spots.dead:
        radius = DEAD_SHARE * math.sqrt(region.shape.area)
        region = region.without_discs(np.array(spots.dead), radius)
    return region.with_points(proven) if len(proven) else region


def _as_driven(problem: Problem, plan: Plan, estimates: Estimates) -> Plan | None:
    """`plan` with the spots that the robot uses in place of its dead stops, if it still fits."""
    if {stop.pair for stop in plan.stops} != set(problem.pairs):
        return None
    stops = []
    for stop in plan.stops:
        spots = estimates.spots_of(stop.pair)
        point = spots.in_place_of(stop.point)
        # A route's spots are never proven, so one that has not failed will do.
        works = point not in spots.dead if plan.policy == "route" else spots.works_at(point)
        stops.append(_moved(stop, point) if works else stop)
    return _with_stops(problem, plan, stops)


def _holds(problem: Problem, plan: Plan, estimates: Estimates, cap_s: float | None) -> bool:
    """Whether each stop is proven or still promising, and no pair goes unvisited too long."""
    if plan.wait_s >= UNSERVED_S:
        return False
    for stop in plan.stops if plan.policy != "route" else ():
        region = problem.regions[problem.pairs.index(stop.pair)]
        slack = DEAD_SHARE * math.sqrt(region.shape.area) / 2 + 1e-6
        proven = stop.point in estimates.spots_of(stop.pair).working
        if not proven and region.shape.distance(shapely.Point(stop.point)) > slack:
            return False
    return not cap_s or plan.keeps(cap_s)


def _on_proven_stops(
    problem: Problem, plan: Plan, estimates: Estimates, cap_s: float | None
) -> Plan:
    for index, stop in enumerate(plan.stops):
        working = estimates.spots_of(stop.pair).working
        if not working or stop.point in working:
            continue
        stops = list(plan.stops)
        stops[index] = _moved(stop, min(working, key=lambda spot: math.dist(spot, stop.point)))
        kept = _with_stops(problem, plan, stops)
        if (
            kept
            and kept.wait_s <= (1 + PROOF_WORTH) * plan.wait_s
            and (not cap_s or kept.keeps(cap_s))
        ):
            plan = kept
    return plan


def _with_stops(problem: Problem, plan: Plan, stops: list[Stop]) -> Plan | None:
    """None if a stop is not in free space or cannot be reached."""
    points = np.array([stop.point for stop in stops])
    space = problem.space
    if not space.is_open and not space.contains(points).all():
        return None
    try:
        return evaluate(problem, plan.model_copy(update={"stops": tuple(stops)}))
    except PlanningError:
        return None


def _moved(stop: Stop, point: Point) -> Stop:
    return Stop(pair=stop.pair, x=point[0], y=point[1])
