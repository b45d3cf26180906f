"""What a plan is made for: the pairs, their traffic and regions, and how the robot moves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import shapely

from aorp_ros.arrays import Floats, Ints, Point
from aorp_ros.channel.channels import Channels
from aorp_ros.errors import PlanningError
from aorp_ros.maps.free_space import FreeSpace
from aorp_ros.planning.candidates import Candidates, along_edges, edge_spacings
from aorp_ros.planning.geometry import SAME_PLACE_M, Shapes
from aorp_ros.planning.links import Links
from aorp_ros.queueing.bound import lower_bound
from aorp_ros.queueing.energy import PowerDraw
from aorp_ros.queueing.traffic import Traffic
from aorp_ros.regions.region import Region
from aorp_ros.scenario.battery import Battery
from aorp_ros.scenario.schema import Scenario

MAX_PAIRS = 200
NO_REGION = Region(shapely.Polygon(), ())


class OverloadError(PlanningError):
    """No plan keeps up with the traffic. One could with at most `share` of each pair's rate."""

    def __init__(self, message: str, share: float = 0.0) -> None:
        super().__init__(message)
        self.share = share


@dataclass(frozen=True, eq=False)
class Problem:
    """Arrays and regions follow `pairs`. A pair that must be carried has an empty region.

    `capacity_bps` is the fastest rate of relaying. If `is_stepped`, `links` tells the rate at each
    place, and the halting policies plan with each pair's bits taking `slowness` times as long.
    """

    pairs: tuple[str, ...]
    rates_bps: Floats
    capacity_bps: float
    regions: tuple[Region, ...]
    space: FreeSpace
    speed: float = 1.0
    stop_time: float = 0.0
    power: PowerDraw = field(default_factory=PowerDraw)
    storage_bits: float = 0.0
    links: Links | None = None
    is_stepped: bool = False
    slowness: Floats | float = 1.0
    battery: Battery | None = None

    @cached_property
    def hop_links(self) -> Links:
        """`links`, or without them those of pairs that relay at `capacity_bps` in their regions."""
        return self.links or Links(self.capacity_bps)

    @cached_property
    def traffic(self) -> Traffic:
        """The load of the pairs. Idle pairs and overload are refused."""
        traffic = Traffic(np.asarray(self.rates_bps, dtype=float), self.capacity_bps, self.slowness)
        if not (traffic.loads > 0).all():
            idle = self.pairs[int(np.argmin(traffic.loads > 0))]
            raise PlanningError(f"Pair {idle!r} has no traffic. Give it a rate, or disable it.")
        if traffic.load >= 1:
            if self.is_stepped:
                raise overload_error(self, 1 / traffic.load, "at these stops")
            raise OverloadError(
                f"The pairs load the link by ρ = {traffic.load:.3g}, and no plan keeps up at 1 or "
                "more. Lower their rate_bps, or raise link.bandwidth_hz.",
                1 / traffic.load,
            )
        return traffic

    @cached_property
    def shapes(self) -> Shapes:
        """Each pair's region as a shapely geometry, in metres."""
        return np.array([region.shape for region in self.regions], dtype=object)

    @cached_property
    def candidates(self) -> Candidates:
        """The points on the regions' edges that the searches start from."""
        return along_edges(self.shapes, self.space)

    def loads_at(self, pairs: Ints, xy: Floats) -> Floats:
        """The share of the time that each of `pairs` takes if it is served at its place in `xy`."""
        seconds_per_bit = np.full(len(pairs), 1 / self.capacity_bps)
        for pair in np.unique(pairs) if self.is_stepped else ():
            own = pairs == pair
            seconds_per_bit[own] = self.hop_links.relay_seconds_per_bit(self.pairs[pair], xy[own])
        return self.rates_bps[pairs] * seconds_per_bit

    def switch_s(self, distances: Floats) -> Floats:
        """Seconds from the end of one visit to the start of the next, `distances` away."""
        return np.where(distances > SAME_PLACE_M, distances / self.speed + self.stop_time, 0.0)

    @cached_property
    def region_distances(self) -> Floats:
        """No stop of one pair is closer than this to a stop of another."""
        first, second = np.triu_indices(len(self.pairs), 1)
        straight = np.zeros((len(self.pairs),) * 2)
        straight[first, second] = shapely.distance(self.shapes[first], self.shapes[second])
        straight += straight.T
        if self.space.is_open:
            return straight
        # A shortest path runs from edge to edge, each end within half a spacing of a candidate.
        starts = self.candidates.starts[:-1]
        sampled = np.minimum.reduceat(self.candidates.distances, starts, axis=0)
        sampled = np.minimum.reduceat(sampled, starts, axis=1)
        if np.isinf(sampled).any():
            raise self.cut_off(*np.argwhere(np.isinf(sampled))[0])
        slack = edge_spacings(self.shapes, self.space) / 2
        return np.where(straight > 0, np.maximum(straight, sampled - slack - slack[:, None]), 0.0)

    @cached_property
    def lower_bound_s(self) -> float:
        """A mean wait in seconds that no plan with stops in these regions can beat."""
        return lower_bound(self.traffic, self.switch_s(self.region_distances))

    def cut_off(self, first: int, second: int) -> PlanningError:
        """The error for two pairs, given by index, that no path joins."""
        return PlanningError(
            f"No path leads from pair {self.pairs[first]!r} to pair {self.pairs[second]!r}. "
            "Check the map, workspace.keep_out and robot.radius, or disable one of them."
        )


def build_problem(
    scenario: Scenario,
    regions: Mapping[str, Region],
    space: FreeSpace,
    channels: Channels | None = None,
    *,
    throughput_shares: Mapping[str, float] | None = None,
    dead: Mapping[str, Sequence[Point]] | None = None,
) -> Problem:
    """The problem of the enabled pairs that have a region or, given `channels`, can be carried.

    `throughput_shares` holds radios' real rates over the scenario's, and `dead` the places in
    metres where a pair's link has failed. Without `channels`, each region has one rate throughout.
    """
    robot, link, shares = scenario.robot, scenario.link, throughput_shares or {}
    pairs = {
        name: pair
        for name, pair in scenario.enabled_pairs.items()
        if name in regions or (channels and scenario.can_carry(name))
    }
    radios = {name: pair.radios for name, pair in pairs.items() if channels and not pair.region}
    steps = {
        radio: scenario.rate_steps(radio).scaled(shares.get(radio, 1.0))
        for ends in radios.values()
        for radio in ends
    }
    links = Links(
        link.capacity_bps, channels, radios, steps, dead or {}, link.p_connect, robot.margin_m
    )
    problem = Problem(
        pairs=tuple(pairs),
        rates_bps=np.array([pair.rate_bps for pair in pairs.values()]),
        capacity_bps=link.capacity_bps,
        regions=tuple(regions.get(name, NO_REGION) for name in pairs),
        space=space,
        speed=robot.speed,
        stop_time=robot.stop_time,
        power=PowerDraw(
            robot.motion_force_n, robot.motion_power_w, link.transmit_power_w, robot.hover_power_w
        ),
        storage_bits=robot.storage_bits,
        links=links,
        battery=robot.battery,
    )
    if radios and (scenario.has_rate_steps or shares):
        return replace(problem, capacity_bps=max(map(links.top_bps, pairs)), is_stepped=True)
    return problem


def overload_error(
    problem: Problem, share: float, where: str, more: str = "the links' throughput"
) -> OverloadError:
    """The refusal of traffic of which only `share` can be carried `where`."""
    total_bps = float(np.sum(problem.rates_bps))
    return OverloadError(
        f"The pairs' rate_bps add up to {total_bps:,.0f} bit/s, but {where} the robot can carry "
        f"at most {share * total_bps:,.0f} bit/s of this mix ({share:.1%}). Lower the rates well "
        f"under that, disable a pair, or raise {more}.",
        share,
    )


def check_size(pairs: int, *, source: Path | None = None) -> None:
    """Refuse a number of enabled pairs that is zero or over the limit."""
    where = f"{source}: " if source else ""
    if pairs == 0:
        raise PlanningError(f"{where}`pairs` has no pair to serve. Add one, or enable one.")
    if pairs > MAX_PAIRS:
        raise PlanningError(
            f"{where}`pairs` has {pairs} enabled, and the limit is {MAX_PAIRS}. "
            "Disable some, or share them out among several robots."
        )
