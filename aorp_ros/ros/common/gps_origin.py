"""The place on the map of an autopilot's local frame, from the GPS origin that MAVROS publishes."""

import math
import time
from collections.abc import Callable
from typing import Any

from aorp_ros.arrays import Point
from aorp_ros.ros.conversions.basic import MessageError
from aorp_ros.ros.topics import LATCHED, SENSOR, Topic
from aorp_ros.scenario.geodesy import to_geographic, to_local

POSE_LEAF = "local_position/pose"
ORIGIN_LEAF = "global_position/gp_origin"


class GpsOrigin:
    """Listens beside `pose_topic`. `map_origin` is the (latitude, longitude) of the map's (0, 0).

    Once the origin is heard, `on_map` is the frame's [x, y, yaw] in metres and radians, and
    `altitude` its height in metres above the ellipsoid. `heard_at` is by `time.monotonic`.
    """

    def __init__(
        self,
        listen: Callable[[Topic, Callable[[Any], None]], None],
        pose_topic: str,
        map_origin: Point | None,
    ) -> None:
        from geographic_msgs.msg import GeoPointStamped  # installed with MAVROS

        self.on_map: tuple[float, float, float] | None = None
        self.altitude: float | None = None
        self.heard_at = -math.inf
        self._map_origin = map_origin
        name = pose_topic.removesuffix(POSE_LEAF) + ORIGIN_LEAF
        for qos in (LATCHED, SENSOR):  # MAVROS 2.10 and earlier send it best-effort, unlatched
            listen(Topic(name, GeoPointStamped, "", qos), self._take)

    def forget(self) -> None:
        """Count the origin as unknown until it is next heard."""
        self.on_map, self.altitude, self.heard_at = None, None, -math.inf

    def _take(self, message: Any) -> None:
        position = message.position
        latitude, longitude, altitude = position.latitude, position.longitude, position.altitude
        if not math.isfinite(latitude + longitude) or latitude == longitude == 0:
            self.forget()
            if self._map_origin is None:
                return  # a site without GPS
            raise MessageError("the autopilot's GPS origin is not set. Wait for a GPS fix.")
        if max(abs(latitude), abs(longitude)) > 360:  # before 2.10 these held Earth-centred metres
            from pymap3d import ecef2geodetic

            latitude, longitude, altitude = ecef2geodetic(latitude, longitude, altitude)
        self.altitude, self.heard_at = float(altitude), time.monotonic()
        if self._map_origin is not None:
            self.on_map = _place(self._map_origin, (latitude, longitude))


def _place(map_origin: Point, origin: Point) -> tuple[float, float, float]:
    """The frame's east is not quite the map's, since meridians converge."""
    (x, y), (east_x, east_y) = to_local(map_origin, *to_geographic(origin, [(0, 0), (100, 0)]))
    return float(x), float(y), math.atan2(east_y - y, east_x - x)
