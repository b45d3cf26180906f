"""A plan as GeoJSON (RFC 7946), for QGIS, a ground station or a web map."""

import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from aorp_ros.arrays import Floats, Point
from aorp_ros.errors import ScenarioError
from aorp_ros.maps.free_space import FreeSpace, load_free_space
from aorp_ros.planning.plan import Plan
from aorp_ros.planning.route.figures import Piece
from aorp_ros.regions.region import Region
from aorp_ros.report.legs import DOCK, dock_legs, legs_of, visit_shares
from aorp_ros.scenario.geodesy import to_geographic
from aorp_ros.scenario.schema import Scenario
from aorp_ros.scenario.sections.radios import Radio

FORMAT = 1
DECIMALS = 9  # a tenth of a millimetre, since stops lie on the very edges of their regions


def plan_as_geojson(
    scenario: Scenario,
    plan: Plan,
    regions: Mapping[str, Region] | None = None,
    space: FreeSpace | None = None,
    pieces: Sequence[Piece] = (),
) -> str:
    """Regions, legs, radios, stops, the dock and a route's `pieces`, told apart by `kind`."""
    origin = scenario.workspace.origin
    if origin is None:
        raise ScenarioError(
            f"{scenario.source}: GeoJSON needs workspace.origin. "
            "Set it to the [latitude, longitude] of the point (0, 0)."
        )
    space = space or load_free_space(scenario)
    features = _features(scenario.radios, plan, regions or {}, space)
    collection = {
        "type": "FeatureCollection",
        "format": FORMAT,
        "policy": plan.policy,
        "wait_s": plan.wait_s,
        "features": [
            {"type": "Feature", "geometry": _on_earth(shape, origin), "properties": properties}
            for shape, properties in chain(
                features, _dock(plan, space, scenario.robot.dock), _flows(pieces)
            )
        ],
    }
    return json.dumps(collection) + "\n"


def _features(
    radios: Mapping[str, Radio], plan: Plan, regions: Mapping[str, Region], space: FreeSpace
) -> Iterator[tuple[BaseGeometry, dict[str, Any]]]:
    for pair, region in regions.items():
        yield region.shape, {"kind": "region", "pair": pair}
    for leg in legs_of(plan, space):
        figures = {"from": leg.start, "to": leg.end, "share": leg.share, "length_m": leg.length_m}
        yield shapely.LineString(leg.path), {"kind": "leg", **figures}
    for name, radio in radios.items():
        yield shapely.Point(radio.position), {"kind": "radio", "radio": name}
    for number, (stop, share) in enumerate(zip(plan.stops, visit_shares(plan), strict=True)):
        properties = {"kind": "stop", "stop": number, **stop.model_dump(), "share": share}
        if plan.table is not None:
            rows = [index for index, row in enumerate(plan.table) if row.stop == number]
            properties |= {"rows": rows, "dwells_s": [plan.table[row].dwell_s for row in rows]}
            properties["jobs"] = [plan.table[row].job for row in rows]
            properties["leave_bits"] = [plan.table[row].leave_bits for row in rows]
        yield shapely.Point(stop.point), properties


def _dock(
    plan: Plan, space: FreeSpace, dock: Point | None
) -> Iterator[tuple[BaseGeometry, dict[str, Any]]]:
    if dock is None or plan.charging is None:
        return
    for leg in dock_legs(plan, space, dock):
        end = {"from": leg.start} if leg.end == DOCK else {"to": leg.end}
        figures = {**end, "share": leg.share, "length_m": leg.length_m}
        yield shapely.LineString(leg.path), {"kind": "dock_leg", **figures}
    place = {"x": dock[0], "y": dock[1]}
    yield shapely.Point(dock), {"kind": "dock", **place, **plan.charging.model_dump()}


def _flows(pieces: Sequence[Piece]) -> Iterator[tuple[BaseGeometry, dict[str, Any]]]:
    for piece in (piece for piece in pieces if piece.pair):
        line = shapely.LineString(piece.path)
        figures = {
            "pair": piece.pair,
            "job": piece.job,
            "bits": piece.bits,
            "seconds": piece.seconds,
        }
        yield line if line.length else shapely.Point(piece.path[0]), {"kind": "flow", **figures}


def _on_earth(shape: BaseGeometry, origin: Point) -> dict[str, Any]:
    def degrees(xy: Floats) -> Floats:
        latitude, longitude = to_geographic(origin, xy)
        return np.column_stack([longitude, latitude]).round(DECIMALS)

    return shapely.geometry.mapping(shapely.transform(shapely.orient_polygons(shape), degrees))
