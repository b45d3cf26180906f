"""What the keys of a scenario must satisfy together."""

import math
import re
from collections.abc import Iterator
from itertools import compress

from aorp_ros.scenario.schema import Scenario
from aorp_ros.scenario.section import MAX_COORDINATE_M
from aorp_ros.scenario.sections.radios import Pair
from aorp_ros.scenario.sections.robot import Robot
from aorp_ros.text import nesting, suggest

POLYGONS = ("Polygon", "MultiPolygon")
MAX_WKT_NESTING = 8
MAX_SUGGESTED = 1000
MANY_SHAPES = 100
POLYGON = re.compile(r"(?i)\s*(multi)?polygon")
POINTS = ("Point", "MultiPoint")


def contradictions(scenario: Scenario) -> Iterator[str]:
    """One sentence for each rule between keys that the scenario breaks."""
    yield from _of_workspace(scenario)
    yield from _of_radios(scenario)
    yield from _of_battery(scenario.robot)
    for name, pair in scenario.pairs.items():
        yield from _of_pair(scenario, f"pairs.{name}", pair)
    demand_bps = sum(pair.rate_bps for pair in scenario.enabled_pairs.values())
    # With stepped rates the capacity depends on the place, and only the planner can tell.
    if not scenario.has_rate_steps and demand_bps >= (capacity_bps := scenario.link.capacity_bps):
        yield (
            f"pairs: the rate_bps add up to {demand_bps:,.0f}, but the link carries "
            f"{capacity_bps:,.0f} bit/s. With a total traffic ρ of 1 or more the queues grow "
            "without end. Lower the rates, or raise link.bandwidth_hz or link.spectral_efficiency."
        )


def _of_workspace(scenario: Scenario) -> Iterator[str]:
    bounds = scenario.workspace.bounds
    if bounds is not None and not (bounds[0] < bounds[2] and bounds[1] < bounds[3]):
        yield f"workspace.bounds: {list(bounds)} has no area. Give [xmin, ymin, xmax, ymax]."
    for text in _doubtful_areas(scenario.workspace.keep_out):
        yield from _of_shape("workspace.keep_out", text, POLYGONS)


def _of_radios(scenario: Scenario) -> Iterator[str]:
    owners = {name: name for name in scenario.radios}
    origin = scenario.workspace.origin
    for name, radio in scenario.radios.items():
        for key, label in (("alias", radio.alias), ("mac", radio.mac and radio.mac.lower())):
            if label and owners.setdefault(label, name) != name:
                yield f"radios.{name}.{key}: {label!r} also means {owners[label]!r}. Change one."
        if origin and math.hypot(*origin) > 5 and radio.latitude is None:  # noqa: SIM102
            if min(math.dist(radio.position[::way], origin) for way in (1, -1)) < 0.05:
                yield (
                    f"radios.{name}.position: {list(radio.position)} looks like degrees, but is "
                    f"in metres. Give radios.{name}.latitude and .longitude in its place."
                )


def _of_battery(robot: Robot) -> Iterator[str]:
    if robot.battery_wh is None:
        return
    if robot.dock is None:
        yield "robot.dock: is missing. A robot with robot.battery_wh needs the [x, y] of its dock."
    if (robot.charge_power_w is None) == (robot.swap_time is None):
        yield (
            "robot.battery_wh: needs exactly one way to refill it. Give robot.charge_power_w for "
            "a charger, or robot.swap_time for a battery that is swapped."
        )


def _of_pair(scenario: Scenario, key: str, pair: Pair) -> Iterator[str]:
    if pair.region is not None:
        yield from _of_shape(f"{key}.region", pair.region, POLYGONS + POINTS)
    if len(pair.radios) == 1 or (not pair.radios and pair.region is None):
        yield f"{key}: has no place to be served from. Give source and destination, or only region."
    elif pair.radios and pair.source == pair.destination:
        yield f"{key}: source and destination are both {pair.source!r}. Name two different radios."
    for role, radio in (("source", pair.source), ("destination", pair.destination)):
        if radio is None:
            continue
        if radio not in scenario.radios:
            choice = (
                suggest(radio, scenario.radios) if 0 < len(scenario.radios) <= MAX_SUGGESTED else ""
            )
            yield f"{key}.{role}: unknown radio {radio!r}. Add it under radios. {choice}".rstrip()
        elif not scenario.has_threshold(radio):
            yield "link.threshold_dbm: is missing. Give the least usable power, such as -70."


def _doubtful_areas(texts: tuple[str, ...]) -> list[str]:
    """Those that are not plainly good polygons. One by one, thousands would take seconds."""
    if len(texts) < MANY_SHAPES:
        return list(texts)
    import numpy as np
    import shapely

    flat = [
        text if text.count("(") <= MAX_WKT_NESTING and POLYGON.match(text) else None
        for text in texts
    ]
    with np.errstate(all="ignore"):
        shapes = shapely.from_wkt(flat, on_invalid="ignore")
        is_near = (np.abs(shapely.bounds(shapes)) <= MAX_COORDINATE_M).all(axis=1)
        return list(compress(texts, ~(is_near & shapely.is_valid(shapes))))


def _of_shape(key: str, text: str, kinds: tuple[str, ...]) -> Iterator[str]:
    import numpy as np
    import shapely

    remedy = "Write it as in 'POLYGON ((0 0, 4 0, 4 3, 0 0))', ending where it began."
    if nesting(text) > MAX_WKT_NESTING:
        yield f"{key}: not valid WKT (nested too deeply). {remedy}"
        return
    try:
        with np.errstate(all="ignore"):
            shape = shapely.from_wkt(text)
    except (shapely.errors.ShapelyError, NotImplementedError) as error:
        yield f"{key}: not valid WKT ({str(error).rpartition('Exception: ')[2].strip()}). {remedy}"
        return
    if shape.geom_type not in kinds or shape.is_empty:
        article = "an empty" if shape.is_empty else "a"
        yield f"{key}: {article} {shape.geom_type} is no area. {remedy}"
    elif not (np.abs(shapely.get_coordinates(shape)) <= MAX_COORDINATE_M).all():
        yield f"{key}: a coordinate is not a usable number of metres. {remedy}"
    elif shape.geom_type in POLYGONS and shapely.make_valid(shape).area == 0:
        yield f"{key}: the polygon has no area. {remedy}"
