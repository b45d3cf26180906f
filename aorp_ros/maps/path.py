"""A path measured by its length."""

import numpy as np
import shapely

from aorp_ros.arrays import Floats, Ints, Point


class Path:
    """A position on the path is its distance in metres from the start."""

    def __init__(self, points: Floats) -> None:
        self.points = points
        self._positions = np.append(0.0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
        self.length = float(self._positions[-1])
        self.start, self.end = self.point_at(0.0), self.point_at(self.length)

    def points_at(self, positions: Floats) -> Floats:
        """The places (n, 2) that lie `positions` metres along the path."""
        return np.column_stack([np.interp(positions, self._positions, a) for a in self.points.T])

    def point_at(self, position: float) -> Point:
        """The place that lies `position` metres along the path."""
        x, y = (np.interp(position, self._positions, axis) for axis in self.points.T)
        return float(x), float(y)

    def between(self, first: float, last: float) -> Floats:
        """The corners (k, 2) of the stretch between two positions, with its ends."""
        corners = self.points[self._corners_between(first, last)]
        return np.array([self.point_at(first), *corners, self.point_at(last)])

    def corners_after(self, position: float) -> Floats:
        """The corners (n, 2) that lie beyond `position`, without the path's end."""
        return self.points[self._corners_between(position, self.length)]

    def locate(self, point: Point, first: float, last: float) -> float:
        """The position nearest to `point`, within limits, since a path may pass close twice."""
        stretch = shapely.linestrings(self.between(first, last))
        if stretch.length == 0:
            return first
        return first + float(shapely.line_locate_point(stretch, shapely.points(point)))

    def _corners_between(self, first: float, last: float) -> Ints:
        return np.flatnonzero((self._positions > first) & (self._positions < last))
