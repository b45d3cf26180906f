"""Where to try next when a stop turns out to be dead."""

import math

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from aorp_ros.arrays import Floats, Point
from aorp_ros.channel.channels import Channels
from aorp_ros.errors import ChannelError
from aorp_ros.executive.commands import FindSpot
from aorp_ros.executive.dispatch import Leg
from aorp_ros.executive.hops import radios_for
from aorp_ros.maps.free_space import FreeSpace
from aorp_ros.scenario.schema import Scenario

RINGS, SPOKES, LATTICE = 14, 16, 15
LEAST_STEP_SHARE = 0.01
LEAST_REACH_M = 5.0
LEAST_CHANCE = 0.02
PROVEN_CHANCE = 0.95
# The spot is kept, so a longer way to and from it is driven again on the visits that follow.
DETOUR_WEIGHT = 3.0
# How far one failure casts doubt where the model does not explain it, as a share of the span.
DOUBT_SHARE = 0.1


def find_spot(request: FindSpot, channels: Channels, space: FreeSpace) -> Point | None:
    """The spot with the best chance of a link for the time that it costs to try and to keep."""
    scenario, origin = channels.scenario, np.array([request.origin])
    centre, span = _search_area(scenario, request.leg)
    step = max(2 * scenario.robot.arrival_tolerance, LEAST_STEP_SHARE * span)
    fresh = _candidates(origin[0], centre, step, max(span, step))
    dead = np.array(list(dict.fromkeys([request.origin, *request.spots.dead])))
    to_dead = cdist(fresh, dead)
    usable = (to_dead.min(axis=1) >= 0.99 * step) & space.contains(fresh)
    fresh, nearness = fresh[usable], np.exp(-to_dead[usable] / (DOUBT_SHARE * span))

    chance = _chance(scenario, channels, request.leg, fresh)
    if request.judged_by_readings:
        # Old readings outweigh new ones, so after a change the model may still believe in a spot.
        chance = chance * (1 - nearness * _chance(scenario, channels, request.leg, dead)).prod(1)
    else:
        chance = chance * (1 - nearness.max(axis=1))
    proven = () if request.leg.on_route else request.spots.working
    spots = np.vstack([fresh, np.reshape(proven, (-1, 2))])
    chance = np.append(chance, [PROVEN_CHANCE] * len(proven))
    spots, chance = spots[chance >= LEAST_CHANCE], chance[chance >= LEAST_CHANCE]
    if not len(spots):
        return None
    score = chance / _cost_s(request, scenario, space, spots)
    x, y = spots[np.argmax(score)]
    return (float(x), float(y)) if score.max() > 0 else None


def _search_area(scenario: Scenario, leg: Leg) -> tuple[Floats, float]:
    pair = scenario.pairs[leg.pair]
    if pair.region is not None:
        corners = np.reshape(shapely.from_wkt(pair.region).bounds, (2, 2))
    else:
        corners = np.array([scenario.radios[radio].position for radio in pair.radios])
        if leg.job != "relay":  # one radio, which was thought to reach as far as the stop
            centre = corners[int(leg.job == "deliver")]
            reach_m = max(math.dist(centre, leg.stop), LEAST_REACH_M)
            return centre, 2 * reach_m
    return corners.mean(axis=0), max(float(np.linalg.norm(corners[1] - corners[0])), 1.0)


def _candidates(origin: Floats, centre: Floats, step: float, span: float) -> Floats:
    """Rings that widen from the dead stop, and a lattice over the pair's whole area."""
    angles = 2 * np.pi * (np.arange(SPOKES) + 0.5 * np.arange(RINGS)[:, None]) / SPOKES
    rings = (np.geomspace(step, span, RINGS)[:, None] * np.exp(1j * angles)).ravel()
    ticks = np.linspace(-0.5, 0.5, LATTICE) * span
    lattice = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    return np.vstack([origin + np.column_stack([rings.real, rings.imag]), centre + lattice])


def _chance(scenario: Scenario, channels: Channels, leg: Leg, spots: Floats) -> Floats:
    region = scenario.pairs[leg.pair].region
    if region is not None:
        return scenario.link.p_connect * shapely.intersects_xy(shapely.from_wkt(region), *spots.T)
    try:
        if not len(spots):
            return np.zeros(0)
        if leg.job == "relay":
            return channels.pair_probability(leg.pair, spots)
        return channels.link_probability(radios_for(scenario.pairs[leg.pair], leg.job)[0], spots)
    except ChannelError:
        # Too few readings on board for a model: the middle between the radios is the best guess.
        centre, span = _search_area(scenario, leg)
        return np.exp(-4 * np.linalg.norm(spots - centre, axis=1) / span)


def _cost_s(request: FindSpot, scenario: Scenario, space: FreeSpace, spots: Floats) -> Floats:
    anchors = np.array([request.origin, *request.leg.neighbours])
    metres = space.distances(anchors, np.vstack([anchors[:1], spots]))
    around = metres[1:][np.isfinite(metres[1:, 0])]
    detour = np.maximum((around[:, 1:] - around[:, :1]).sum(axis=0), 0.0)
    trying_s = scenario.robot.stop_time + scenario.mission.link_timeout_s
    return (metres[0, 1:] + DETOUR_WEIGHT * detour) / scenario.robot.speed + trying_s
