"""Degrees to metres east and north on the WGS 84 tangent plane at an origin, and back."""

import numpy as np
from numpy.typing import ArrayLike

from aorp_ros.arrays import Floats, Point

EARTH_RADIUS_M = 6.371e6
# Further out the plane is no map, and the cause is a swapped or mistyped coordinate.
MAX_RANGE_M = 200_000.0


def to_local(origin: Point, lat: ArrayLike, lon: ArrayLike) -> Floats:
    """Positions (n, 2) for latitudes and longitudes in degrees. `origin` is (lat, lon)."""
    from pymap3d import geodetic2enu

    latitudes, longitudes = (np.array(degrees, dtype=float, ndmin=1) for degrees in (lat, lon))
    east, north, up = geodetic2enu(latitudes, longitudes, 0.0, *origin, 0.0)
    # The far side of the Earth would project next to the origin.
    far_side = np.where(up < -EARTH_RADIUS_M, 2 * EARTH_RADIUS_M, 0.0)
    return np.column_stack([east, north + np.copysign(far_side, north)])


def to_geographic(origin: Point, xy: ArrayLike) -> tuple[Floats, Floats]:
    """Latitudes and longitudes (n,) in degrees for positions (n, 2)."""
    from pymap3d import enu2geodetic

    east, north = np.asarray(xy, dtype=float).reshape(-1, 2).T
    drop = (east**2 + north**2) / (2 * EARTH_RADIUS_M)  # the ground curves away from the plane
    lat, lon, _ = enu2geodetic(east, north, -drop, *origin, 0.0)
    return np.atleast_1d(lat), np.atleast_1d(lon)
