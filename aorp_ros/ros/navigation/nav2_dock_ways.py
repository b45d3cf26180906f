"""Where a leg is handed to the docking server, and where it is taken up again."""

import math

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from aorp_ros.arrays import Floats, Point
from aorp_ros.errors import RegionError
from aorp_ros.maps.free_space import FreeSpace
from aorp_ros.maps.path import Path

# Nav2 stages this far before a dock by default, and from within 0.5 m of there it docks at once,
# whichever way the robot faces. So the server takes over further out.
STAGING_M = 0.7
HAND_OVER_M = 2.0
SPACING_M = 0.1
BY_A_WALL_M = 0.5


def approach(path: Path, keep_outs: BaseGeometry, radius: float) -> Floats:
    """The corners of a path to the dock, up to where the server may find its own way.

    From there the straight line to the dock keeps about `radius` metres from the keep-outs.
    """
    ends = np.maximum(path.length - np.arange(HAND_OVER_M, STAGING_M, -SPACING_M), 0.0)
    if keep_outs.is_empty:
        return path.between(0.0, ends[0])
    xy = path.points_at(ends)
    lines = shapely.linestrings(np.stack(np.broadcast_arrays(xy, path.end), axis=1))
    wanted_m = 0.9 * min(radius, keep_outs.distance(shapely.Point(path.end)))
    is_clear = shapely.distance(keep_outs, lines) > wanted_m
    return path.between(0.0, ends[is_clear.argmax() if is_clear.any() else -1])


def departure(path: Path, robot: Point, space: FreeSpace | None) -> Floats:
    """The corners of a path that began on the dock, from where undocking has left the robot."""
    rest = path.between(min(HAND_OVER_M, path.length), path.length)
    try:
        link = (space or FreeSpace()).path(robot, rest[0])
    except RegionError:
        link = np.array([robot, rest[0]])
    return np.vstack([link, rest[1:]])


def likely_yaw(dock: Point, origin: Point, space: FreeSpace | None) -> float:
    """The radians in which a robot enters the dock: towards a wall behind it, or from `origin`."""
    east, north = np.subtract(dock, origin)
    if space is not None and not space.is_open:
        (depth,), (inwards,) = space.clearance(np.array([dock]))
        if depth < BY_A_WALL_M and inwards.any():
            east, north = -inwards
    return math.atan2(north, east)
