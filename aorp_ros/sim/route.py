"""A drive along a path at constant speed."""

import numpy as np

from aorp_ros.arrays import Floats, Point


class Route:
    def __init__(self, path: Floats, *, start_s: float, speed: float, stop_time: float) -> None:
        self._path, self._start_s, self._speed = path, start_s, speed
        steps = path[1:] - path[:-1]
        self._along = np.concatenate([[0.0], np.hypot(steps[:, 0], steps[:, 1]).cumsum()])
        self.metres = float(self._along[-1])
        self.start: Point = float(path[0, 0]), float(path[0, 1])
        self.end: Point = float(path[-1, 0]), float(path[-1, 1])
        self.end_s = start_s + self.metres / speed + (stop_time if self.metres else 0.0)

    def metres_by(self, time_s: float) -> float:
        return min((time_s - self._start_s) * self._speed, self.metres)

    def position(self, time_s: float) -> Point:
        if time_s >= self.end_s:
            return self.end
        x, y = self.points(np.array([self.metres_by(time_s)]))[0]
        return float(x), float(y)

    def points(self, metres: Floats) -> Floats:
        return np.column_stack([np.interp(metres, self._along, axis) for axis in self._path.T])
