"""What RViz shows: probability grids, regions, radios, stops and the route."""

import array
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from aorp_ros.arrays import Floats, Point
from aorp_ros.maps.free_space import FreeSpace
from aorp_ros.planning.plan import Plan
from aorp_ros.regions.grid import Grid
from aorp_ros.regions.region import Region
from aorp_ros.report.colours import colours_of
from aorp_ros.report.legs import dock_legs, jobs_at_stops, legs_of
from aorp_ros.ros.conversions.basic import to_points, to_pose
from aorp_ros.scenario.schema import Scenario

if TYPE_CHECKING:
    from aorp_ros.planning.route.figures import Piece

# Sizes are shares of the site's width, so that a flat and a campus look alike.
LINE, FLOW, DOT, TEXT = 0.003, 0.01, 0.015, 0.025
WHITE = ColorRGBA(r=1.0, g=1.0, b=1.0, a=1.0)


def probability_message(header: Header, grid: Grid, values: Floats) -> OccupancyGrid:
    """Percentages, in cells centred on the grid's points."""
    percent = np.rint(100 * values).astype(np.int8)
    message = OccupancyGrid(header=header, data=array.array("b", percent.tobytes()))
    message.info.height, message.info.width = values.shape
    message.info.resolution = float(grid.resolution)
    half = grid.resolution / 2
    message.info.origin = to_pose(grid.bounds[0] - half, grid.bounds[1] - half)
    return message


def region_markers(
    header: Header, scenario: Scenario, regions: Mapping[str, Region]
) -> MarkerArray:
    """The outline of each region's pieces, in its pair's colour, and the named radios."""
    radios = {name: radio.position for name, radio in scenario.radios.items()}
    corners = [piece for region in regions.values() for piece in region.pieces]
    sheet = _Sheet(header, np.vstack([np.reshape(list(radios.values()), (-1, 2)), *corners]))
    for pair, colour in _colours(scenario.pairs).items():
        if pair in regions:
            outlines = (np.vstack([piece, piece[:1]]) for piece in regions[pair].pieces)
            sheet.lines("regions", outlines, colour)
    for name, position in radios.items():
        sheet.place("radios", Marker.CUBE, position, name)
    return MarkerArray(markers=sheet.markers)


def plan_legs(plan: Plan, space: FreeSpace, dock: Point | None = None) -> list[Floats]:
    """The paths (n, 2) that the robot will drive, in metres, those to and from `dock` too."""
    return [leg.path for leg in (*legs_of(plan, space), *dock_legs(plan, space, dock))]


def plan_markers(
    header: Header,
    plan: Plan,
    legs: list[Floats],
    pieces: Sequence["Piece"] = (),
    pairs: Iterable[str] = (),
    dock: Point | None = None,
) -> MarkerArray:
    """The route along `legs`, the stops with their pairs' names, and the `dock` if it is used.

    Where data flows on a route's `pieces`, they are drawn bolder, in the colour that their pair has
    among all `pairs`, and with the job as their namespace.
    """
    docks = [dock] if dock and plan.charging else []
    sheet = _Sheet(header, np.array([*(stop.point for stop in plan.stops), *docks]))
    for point in docks:
        sheet.place("dock", Marker.CYLINDER, point, "dock")
    sheet.lines("route", legs, WHITE)
    flows, colours = defaultdict(list), _colours(pairs or plan.pairs)
    for piece in (piece for piece in pieces if piece.pair):
        flows[piece.pair, piece.job].append(piece.path)
    for (pair, job), paths in flows.items():
        sheet.lines(job, paths, colours[pair], FLOW)
    for stop, jobs in zip(plan.stops, jobs_at_stops(plan), strict=True):
        if jobs:
            label = stop.pair if jobs == ["relay"] else f"{stop.pair}:{'+'.join(jobs)}"
            sheet.place("stops", Marker.SPHERE, stop.point, label)
    return MarkerArray(markers=sheet.markers)


def _colours(pairs: Iterable[str]) -> dict[str, ColorRGBA]:
    channels = {pair: bytes.fromhex(code[1:]) for pair, code in colours_of(pairs).items()}
    return {
        pair: ColorRGBA(r=red / 255, g=green / 255, b=blue / 255, a=1.0)
        for pair, (red, green, blue) in channels.items()
    }


class _Sheet:
    def __init__(self, header: Header, extent: Floats) -> None:
        self._header = Header(frame_id=header.frame_id)  # a zero stamp never leaves tf's history
        self._width = max(float(np.ptp(extent, axis=0).max()), 1.0) if len(extent) else 1.0
        self.markers = [Marker(header=self._header, action=Marker.DELETEALL)]

    def lines(
        self, group: str, paths: Iterable[Floats], colour: ColorRGBA, width: float = LINE
    ) -> None:
        ends = [end for path in paths for segment in pairwise(path) for end in segment]
        if ends:
            marker = self._add(group, Marker.LINE_LIST, colour)
            marker.scale.x, marker.points = width * self._width, to_points(ends)
            marker.pose.position.z = width * self._width  # the bolder line lies on top

    def place(self, group: str, kind: int, point: Point, label: str) -> None:
        dot = self._add(group, kind, WHITE)
        dot.pose = to_pose(*point)
        dot.scale.x = dot.scale.y = dot.scale.z = DOT * self._width
        text = self._add(group, Marker.TEXT_VIEW_FACING, WHITE)
        text.pose = to_pose(point[0], point[1] + TEXT * self._width)
        text.scale.z, text.text = TEXT * self._width, label

    def _add(self, group: str, kind: int, colour: ColorRGBA) -> Marker:
        marker = Marker(
            header=self._header, ns=group, id=len(self.markers), type=kind, color=colour
        )
        self.markers.append(marker)
        return marker
