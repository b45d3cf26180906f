"""Regions, plans, estimates and status, to and from their messages."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any, TypeVar

import numpy as np
import shapely
from geometry_msgs.msg import Point32, Polygon
from pydantic import BaseModel, ValidationError
from std_msgs.msg import Header

import aorp_ros.msg as msg
from aorp_ros.executive.estimates import Estimates
from aorp_ros.executive.events import TransferSeen
from aorp_ros.executive.status import Status
from aorp_ros.planning.plan import Charging, Plan
from aorp_ros.regions.region import Region
from aorp_ros.ros.conversions.basic import MessageError, check_pairs, to_points
from aorp_ros.scenario.schema import Scenario
from aorp_ros.text import nesting

Model = TypeVar("Model", bound=BaseModel)
PLAN_FIGURES = (
    "policy",
    "wait_s",
    "lower_bound_s",
    "gap",
    "speed",
    "power_w",
    "service_rate_bps",
    "stage_s",
    "stage_energy_j",
)
OPTIONAL_PLAN_FIGURES = ("solver_gap", "period_s")
PAIR_FIGURES = ("rate_bps", "mean_wait_s", "longest_wait_s", "peak_backlog_bits")
TRANSFER_COUNTS = ("loaded_bits", "delivered_bits", "carried_bits")
MOST_NESTING = 8
SWITCHES = {True: msg.PairExperience.ENABLED, False: msg.PairExperience.DISABLED}


def regions_message(header: Header, basis: str, regions: Mapping[str, Region]) -> msg.RelayRegions:
    """Each pair's region, as exact WKT and as convex pieces, in metres."""
    message = msg.RelayRegions(header=header, basis=basis)
    for pair, region in regions.items():
        pieces = [
            Polygon(points=[Point32(x=x, y=y) for x, y in piece.tolist()])
            for piece in region.pieces
        ]
        wkt = shapely.to_wkt(region.shape, rounding_precision=-1)
        message.regions.append(msg.RelayRegion(pair=pair, wkt=wkt, pieces=pieces))
    return message


def read_shapes(message: msg.RelayRegions, scenario: Scenario) -> dict[str, shapely.Geometry]:
    """Each pair's shape. Raises MessageError for an unknown pair or unusable WKT."""
    shapes = {}
    for region in message.regions:
        check_pairs([region.pair], scenario)
        if nesting(region.wkt) > MOST_NESTING:  # deep nesting crashes the WKT parser
            raise MessageError(f"the WKT of pair {region.pair!r} is nested too deeply.")
        with np.errstate(all="ignore"):
            shape = shapely.from_wkt(region.wkt, on_invalid="ignore")
        if shape is None or shape.is_empty or not shape.is_valid:
            raise MessageError(f"the WKT of pair {region.pair!r} is empty or not valid.")
        shapes[region.pair] = shape
    return shapes


def plan_message(header: Header, plan: Plan) -> msg.Plan:
    """The plan with all its figures. One that is absent becomes NaN."""
    return msg.Plan(
        header=header,
        **{name: getattr(plan, name) for name in PLAN_FIGURES},
        **{name: _or_nan(getattr(plan, name)) for name in OPTIONAL_PLAN_FIGURES},
        stops=[msg.Stop(pair=stop.pair, x=stop.x, y=stop.y) for stop in plan.stops],
        frequencies=list(plan.frequencies or ()),
        table=[
            msg.Visit(stop=row.stop, dwell_s=row.dwell_s, job=row.job, leave_bits=row.leave_bits)
            for row in plan.table or ()
        ],
        pairs=[
            msg.PairFigures(pair=pair, **{n: _or_nan(getattr(figures, n)) for n in PAIR_FIGURES})
            for pair, figures in plan.pairs.items()
        ],
        charging=[msg.Charging(**plan.charging.model_dump())] if plan.charging else [],
    )


def read_plan(message: msg.Plan, scenario: Scenario) -> Plan:
    """The plan in a message. Raises MessageError if it cannot be run."""
    check_pairs([stop.pair for stop in message.stops], scenario)
    return _validated(
        Plan,
        **{name: getattr(message, name) for name in PLAN_FIGURES},
        **{name: _or_none(getattr(message, name)) for name in OPTIONAL_PLAN_FIGURES},
        stops=[{"pair": stop.pair, "x": stop.x, "y": stop.y} for stop in message.stops],
        frequencies=list(message.frequencies) or None,
        table=[
            {
                "stop": row.stop,
                "dwell_s": row.dwell_s,
                "job": row.job or "relay",
                "leave_bits": row.leave_bits,
            }
            for row in message.table
        ]
        or None,
        pairs={
            figures.pair: {name: _or_none(getattr(figures, name)) for name in PAIR_FIGURES}
            for figures in message.pairs
        },
        charging=_charging(message.charging[0]) if message.charging else None,
    )


def _charging(message: msg.Charging) -> dict[str, Any]:
    fields = {name: getattr(message, name) for name in Charging.model_fields}
    return fields | {"before_rows": list(message.before_rows)}


def estimates_message(header: Header, estimates: Estimates) -> msg.Experience:
    """What the robot has found out. A figure that is absent becomes NaN."""
    message = msg.Experience(
        header=header,
        speed=_or_nan(estimates.speed),
        stop_time=_or_nan(estimates.stop_time),
        burst_factor=estimates.burst_factor,
        radios=list(estimates.throughput_shares),
        throughput_shares=list(estimates.throughput_shares.values()),
    )
    if powers := estimates.powers:
        message.power_measured = True
        message.hover_power_w, message.moving_power_w, message.charge_power_w = powers
    for pair in sorted({*estimates.spots, *estimates.rates_bps, *estimates.enabled}):
        spots = estimates.spots_of(pair)
        entry = msg.PairExperience(
            pair=pair,
            rate_bps=estimates.rates_bps.get(pair, math.nan),
            proven=to_points(spots.proven),
            dead=to_points(spots.dead),
            replaced=to_points(planned for planned, _ in spots.moves),
            replacements=to_points(used for _, used in spots.moves),
        )
        if pair in estimates.enabled:
            entry.switched = SWITCHES[estimates.enabled[pair]]
        message.pairs.append(entry)
    return message


def read_estimates(message: msg.Experience) -> Estimates:
    """The estimates in a message. Raises MessageError for a figure out of range."""
    spots = {
        entry.pair: {
            "proven": _xy(entry.proven),
            "dead": _xy(entry.dead),
            "moves": list(zip(_xy(entry.replaced), _xy(entry.replacements), strict=False)),
        }
        for entry in message.pairs
    }
    powers = message.hover_power_w, message.moving_power_w, message.charge_power_w
    return _validated(
        Estimates,
        spots={pair: lists for pair, lists in spots.items() if any(lists.values())},
        rates_bps={e.pair: e.rate_bps for e in message.pairs if not math.isnan(e.rate_bps)},
        enabled={e.pair: e.switched == e.ENABLED for e in message.pairs if e.switched},
        throughput_shares=dict(zip(message.radios, message.throughput_shares, strict=False)),
        burst_factor=message.burst_factor or 1.0,
        speed=_or_none(message.speed),
        stop_time=_or_none(message.stop_time),
        powers=powers if message.power_measured else None,
    )


def read_transfer(message: msg.TransferStatus, scenario: Scenario) -> TransferSeen:
    """The counts in a message. Raises MessageError for an unknown pair or an impossible count."""
    check_pairs([message.pair], scenario)
    counts = {name: getattr(message, name) for name in TRANSFER_COUNTS}
    for name, bits in counts.items():
        if not 0 <= bits < math.inf:
            raise MessageError(f"{name} is {bits:g}. Send 0 or more.")
    return TransferSeen(message.pair, **counts)


def status_message(header: Header, status: Status) -> msg.MissionStatus:
    """The executive's status, with each problem as one line of text."""
    battery = status.battery
    return msg.MissionStatus(
        header=header,
        phase=status.phase.value,
        pair=status.pair or "",
        pairs=[msg.PairStatus(pair=name, **asdict(pair)) for name, pair in status.pairs.items()],
        problems=[f"{subject}: {sentence}" for subject, sentence in status.problems.items()],
        charge_wh=battery.charge_wh if battery else math.nan,
        lowest_charge_wh=battery.lowest_wh if battery else math.nan,
        docked_s=battery.docked_s if battery else 0.0,
    )


def _validated(model: type[Model], **fields: Any) -> Model:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise MessageError(f"{where or 'as a whole'}: {first['msg']}") from error


def _xy(points: Iterable[Any]) -> list[tuple[float, float]]:
    return [(point.x, point.y) for point in points]


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value


def _or_none(value: float) -> float | None:
    return None if math.isnan(value) else value
