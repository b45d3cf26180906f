"""Places where the robot has stalled, which its paths keep away from for a while."""

import shapely

from aorp_ros.arrays import Floats, Point
from aorp_ros.errors import RegionError
from aorp_ros.maps.free_space import FreeSpace
from aorp_ros.maps.shapes import grown

# The robot cannot see an obstacle's size. A larger one is met again, and so mapped piece by piece.
RADIUS_M = 1.0


class Obstacles:
    """Keeps a robot of `robot_radius_m` metres clear of each place for `keep_away_s` seconds."""

    def __init__(self, robot_radius_m: float, keep_away_s: float) -> None:
        self._clearance_m, self._keep_away_s = RADIUS_M + robot_radius_m, keep_away_s
        self._until: dict[Point, float] = {}
        self._narrowed: dict[tuple[FreeSpace, tuple[Point, ...]], FreeSpace] = {}

    def add(self, place: Point, now: float) -> None:
        """The robot has run into something at about `place`, in metres."""
        self._until = {known: self._until[known] for known in self.places(now)}
        self._until[place] = now + self._keep_away_s

    def clear(self) -> None:
        """Forget all places."""
        self._until.clear()

    def places(self, now: float) -> tuple[Point, ...]:
        """The places that are avoided at `now` seconds."""
        return tuple(place for place, until in self._until.items() if now < until)

    def trouble(self, now: float) -> str:
        """What to tell the operator, if anything."""
        places = ", ".join(f"({x:.1f}, {y:.1f})" for x, y in self.places(now))
        return places and (
            f"the robot stalled against something at {places}, and keeps away for "
            f"{self._keep_away_s:g} s. Remove it and resume, or add it to workspace.keep_out"
        )

    def detour(self, space: FreeSpace, path: Floats, now: float) -> Floats | None:
        """`path` (k, 2) if it is clear, else the shortest way round, and None without one."""
        if not (places := self.places(now)) or len(path) < 2:
            return path
        area = grown(shapely.multipoints(places), self._clearance_m)
        if not area.intersects(shapely.linestrings(path)):
            return path
        if area.contains(shapely.points(path[-1])):
            return None
        try:
            if (space, places) not in self._narrowed:  # a large map is slow to prepare
                self._narrowed = {(space, places): space.without(area)}
            return self._narrowed[space, places].path(path[0], path[-1])
        except RegionError:
            return None
