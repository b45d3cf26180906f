"""What the planner asks of regions. `shapes` is an array of shapely geometries."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from aorp_ros.arrays import Floats, Ints

Shapes = NDArray[Any]
SAME_PLACE_M = 1e-3
NUDGE_M = 1e-7


def nearest_in(shapes: Shapes, xy: Floats) -> Floats:
    """For each point, the closest one in its shape."""
    return shapely.get_coordinates(shapely.shortest_line(shapes, shapely.points(xy)))[::2]


def circle(count: int, turn: float = 0.0) -> Floats:
    """Evenly spread unit vectors."""
    angles = turn + np.linspace(0, 2 * np.pi, count, endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def common_point(shapes: Shapes, preferred: Floats | None = None) -> Floats | None:
    """A point in all the shapes: one of `preferred`, or else one well inside."""
    bounds = shapely.bounds(shapes)
    if (bounds[:, :2].max(axis=0) > bounds[:, 2:].min(axis=0)).any():
        return None
    for point in () if preferred is None else preferred:
        if shapely.intersects_xy(shapes, *point).all():
            return point
    common = shapes[0]
    # GEOS fails on an empty shape and a mixed collection, so intersection_all will not do.
    for shape in shapes[1:]:
        if (common := common.intersection(shape)).is_empty:
            return None
    part = max(shapely.get_parts(common), key=shapely.area)
    inner = shapely.maximum_inscribed_circle(part) if part.area else part.representative_point()
    return shapely.get_coordinates(inner)[0]


def settled_inside(shapes: Shapes, xy: Floats) -> Floats:
    """Move points that rounding left a hair outside their shapes. Shared points stay shared."""
    xy = xy.copy()
    for stray in np.flatnonzero(~shapely.intersects_xy(shapes, xy)):
        together = np.flatnonzero(np.hypot(*(xy - xy[stray]).T) < 10 * NUDGE_M)
        if not _nudge(shapes, xy, together):
            _nudge(shapes, xy, np.array([stray]))
    return xy


def _nudge(shapes: Shapes, xy: Floats, group: Ints) -> bool:
    trials = xy[group[0]] + np.vstack([[0, 0], NUDGE_M * circle(32)])
    fits = shapely.intersects_xy(shapes[group, None], *trials.T).all(axis=0)
    if fits.any():
        xy[group] = trials[fits.argmax()]
    return bool(fits.any())
