"""Where the robot may be, and its shortest paths there."""

import logging
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from aorp_ros.arrays import Bools, Bounds, Floats, Ints, Point
from aorp_ros.errors import RegionError
from aorp_ros.maps.occupancy import OccupancyMap
from aorp_ros.maps.roadmap import Roadmap
from aorp_ros.maps.shapes import grown, polygons_of
from aorp_ros.scenario.schema import Scenario
from aorp_ros.scenario.sections.workspace import Workspace

logger = logging.getLogger(__name__)

ON_EDGE_M = 1e-6
KEEP_OUT_MARGIN_M = 1e-3
START_SLACK_M = 0.5
OPEN_MARGIN_M = 1000.0
FAR_M = 1e5
PATHS_KEPT = 1024


class FreeSpace:
    """The positions that the robot's centre may take: connected `parts`, or None if all is open.

    With a `start`, `shape` and `contains` cover only the part that can be reached from it.
    """

    def __init__(
        self,
        parts: Sequence[shapely.Polygon] | None = None,
        *,
        bounds: Bounds | None = None,
        start: Point | None = None,
    ) -> None:
        self._parts = np.array(parts or [], dtype=object)
        self._bounds = bounds
        self._roadmaps: dict[int, Roadmap] = {}
        self._paths: dict[bytes, Floats] = {}
        self.shape: BaseGeometry | None = None
        if parts is not None:
            reachable = self._part_of(_as_xy(start)) if start else slice(None)
            self.shape = shapely.multipolygons(self._parts[reachable])

    @property
    def is_open(self) -> bool:
        """Whether there are no walls or keep-outs, so that every path is a straight line."""
        return self.shape is None

    def contains(self, xy: ArrayLike) -> Bools:
        """Whether the robot's centre may be at each of the points (n, 2), in metres."""
        xy = _as_xy(xy)
        if self.shape is not None:
            return shapely.contains_xy(self._with_edge, *xy.T)
        low, high = np.reshape(self._bounds or (-np.inf, -np.inf, np.inf, np.inf), (2, 2))
        return ((xy >= low - ON_EDGE_M) & (xy <= high + ON_EDGE_M)).all(axis=1)

    def clearance(self, xy: Floats) -> tuple[Floats, Floats]:
        """Each point's metres from the edge, negative outside, and the unit vector inwards.

        The space must not be open.
        """
        lines = shapely.shortest_line(self._edge, shapely.points(xy))
        away = xy - shapely.get_coordinates(lines)[::2]
        depth = np.maximum(np.hypot(*away.T), 1e-300) * np.where(self.contains(xy), 1, -1)
        return depth, away / depth[:, None]

    def has_room_in(self, shape: BaseGeometry) -> bool:
        """Whether the robot fits anywhere in `shape`, even where it cannot get to."""
        return self.is_open or bool(shapely.intersects(self._parts, shape).any())

    def distances(self, xy_a: ArrayLike, xy_b: ArrayLike) -> Floats:
        """Shortest-path metres (n, m), infinite between parts that do not connect.

        A point outside free space is joined to the nearest point inside by a straight line.
        """
        xy_a, xy_b = _as_xy(xy_a), _as_xy(xy_b)
        if self.is_open:
            return np.hypot(xy_a[:, :1] - xy_b[:, 0], xy_a[:, 1:] - xy_b[:, 1])
        part_a, part_b = self._part_of(xy_a), self._part_of(xy_b)
        metres = np.full((len(xy_a), len(xy_b)), np.inf)
        for part in np.intersect1d(part_a, part_b):
            rows, columns = part_a == part, part_b == part
            metres[np.ix_(rows, columns)] = self._roadmap(part).distances(xy_a[rows], xy_b[columns])
        return metres

    def path(self, a: ArrayLike, b: ArrayLike) -> Floats:
        """The corners (k, 2) of the shortest path, from `a` to `b` inclusive."""
        ends = np.vstack([_as_xy(a), _as_xy(b)])
        if self.is_open:
            return ends
        key = ends.tobytes()
        if key not in self._paths:
            # A mission drives the same few legs thousands of times.
            if len(self._paths) >= PATHS_KEPT:
                self._paths.clear()
            self._paths[key] = self._find_path(ends)
        return self._paths[key].copy()

    def without(self, area: BaseGeometry) -> "FreeSpace":
        """What is left if the robot's centre may not enter `area` either."""
        floor = self.shape or shapely.box(*(self._bounds or area.buffer(FAR_M).bounds))
        if not (parts := polygons_of(floor.difference(area))):
            raise RegionError("No free space is left.")
        return FreeSpace(parts)

    def _find_path(self, ends: Floats) -> Floats:
        part, other = self._part_of(ends)
        if part != other:
            a, b = (f"({x:.2f}, {y:.2f})" for x, y in ends)
            raise RegionError(
                f"No way leads from {a} to {b}. Check the map, workspace.keep_out and robot.radius."
            )
        return self._roadmap(part).path(*ends)

    @cached_property
    def _with_edge(self) -> BaseGeometry:
        """Stops lie on the very edge, which rounding may put on either side."""
        assert self.shape is not None
        return self.shape.buffer(ON_EDGE_M, join_style="mitre")

    @cached_property
    def _edge(self) -> BaseGeometry:
        edge = self._with_edge.boundary
        shapely.prepare(edge)
        return edge

    def _part_of(self, xy: Floats) -> Ints:
        if len(self._parts) == 1:
            return np.zeros(len(xy), dtype=np.int64)
        shapely.prepare(self._parts)
        points, tree = shapely.points(xy), shapely.STRtree(self._parts)
        found = np.full(len(xy), -1)
        point, part = tree.query(points)
        within = shapely.intersects(self._parts[part], points[point])
        found[point[within]] = part[within]
        found[found < 0] = tree.nearest(points[found < 0])
        return found

    def _roadmap(self, part: int) -> Roadmap:
        if part not in self._roadmaps:
            self._roadmaps[part] = Roadmap(self._parts[part])
        return self._roadmaps[part]


def load_free_space(scenario: Scenario, occupancy: OccupancyMap | None = None) -> FreeSpace:
    """The scenario's free space. A live `occupancy` grid takes the place of `workspace.map`."""
    workspace, robot = scenario.workspace, scenario.robot
    if occupancy is None and workspace.map:
        from aorp_ros.maps.map_file import read_map

        occupancy = read_map(scenario.resolve(workspace.map))
    if occupancy is None and not workspace.keep_out:
        return FreeSpace(bounds=workspace.bounds)
    parts = _free_parts(workspace, robot.radius, occupancy, fixed_points(scenario))
    if not parts:
        raise RegionError(
            f"{scenario.source}: the workspace has no free space with robot.radius "
            f"({robot.radius:g} m) of clearance. Check the map's origin, negate and free_thresh, "
            "and workspace.bounds and workspace.keep_out."
        )
    space = FreeSpace(parts, start=robot.start)
    if robot.start:
        gap = shapely.distance(space.shape, shapely.Point(robot.start))
        if gap > robot.radius + START_SLACK_M:
            logger.warning("robot.start is %.1f m from free space. Check it and the map.", gap)
    return space


def fixed_points(scenario: Scenario) -> Floats:
    """Every position that the scenario itself names: radios, regions' corners and the start."""
    given = [pair.region for pair in scenario.pairs.values() if pair.region]
    named = [radio.position for radio in scenario.radios.values()]
    named += [scenario.robot.start] if scenario.robot.start else []
    corners = [shapely.get_coordinates(shapely.from_wkt(text)) for text in given]
    return np.vstack([np.reshape(named, (-1, 2)), *corners])


def _free_parts(
    workspace: Workspace, radius: float, occupancy: OccupancyMap | None, named: Floats
) -> list[shapely.Polygon]:
    keep_outs = [shapely.force_2d(shapely.from_wkt(text)) for text in workspace.keep_out]
    if occupancy is not None:
        floor = occupancy.clear_floor(radius)
    else:
        extent = shapely.GeometryCollection([shapely.multipoints(named), *keep_outs]).envelope
        surroundings = extent.buffer(OPEN_MARGIN_M + radius + extent.length).bounds
        floor = [shapely.box(*(workspace.bounds or surroundings))]
    areas = shapely.make_valid(np.array(floor, dtype=object))
    if workspace.bounds:
        areas = shapely.intersection(areas, shapely.box(*workspace.bounds))
    if keep_outs:
        forbidden = [grown(keep_out, radius + KEEP_OUT_MARGIN_M) for keep_out in keep_outs]
        areas = shapely.difference(areas, shapely.union_all(forbidden))
    return polygons_of(shapely.geometrycollections(areas))


def _as_xy(xy: ArrayLike) -> Floats:
    return np.asarray(xy, dtype=float).reshape(-1, 2)
