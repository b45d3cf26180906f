"""Shapes as the markers of Gazebo's window. All are triangles, since its lines have no width."""

from collections.abc import Sequence

import numpy as np
from shapely.geometry.base import BaseGeometry

from aorp_ros.arrays import Floats
from aorp_ros.maps.shapes import polygons_of, triangles_of
from aorp_ros.ros.gazebo.connection import Fields
from aorp_ros.sim.sdf import Colour

# Shares of the site's width, so that a flat and a campus look alike.
LINE, LEVEL = 0.004, 0.0005
GAMMA = 2.2  # a material's colours are linear, and a screen's are not


class Brush:
    """Draws to suit a site with these corners (2, 2), in metres. A higher `level` lies on top."""

    def __init__(self, bounds: Floats) -> None:
        self._width = float(np.ptp(bounds, axis=0).max())

    def area(self, shape: BaseGeometry, colour: Colour, level: int) -> Fields:
        """The polygons of `shape`, on the ground."""
        polygons = polygons_of(shape.simplify(LINE * self._width / 10))
        xy = np.vstack([np.empty((0, 3, 2)), *map(triangles_of, polygons)]).reshape(-1, 2)
        return _marker(np.insert(xy, 2, level * LEVEL * self._width, axis=1), colour)

    def stroke(self, shape: BaseGeometry, weight: float, colour: Colour, level: int) -> Fields:
        """Lines or points on the ground, `weight` times as wide as the thinnest."""
        return self.area(shape.buffer(weight * LINE * self._width / 2, quad_segs=4), colour, level)

    def beam(self, start: Sequence[float], end: Sequence[float], colour: Colour) -> Fields:
        """A band through the air between two points (x, y, z), seen from both sides."""
        a, b = np.array(start), np.array(end)
        heading = np.arctan2(b[1] - a[1], b[0] - a[0])
        side = LINE * self._width * np.array([-np.sin(heading), np.cos(heading), 0])
        top = np.array([a - side, b - side, b + side, a - side, b + side, a + side])
        return _marker(np.vstack([top, top[::-1]]), colour)

    @staticmethod
    def replace(layer: str, markers: list[Fields], count: int) -> Fields:
        """The request that shows `markers` in place of the `count` that `layer` has."""
        gone = [{"action": "DELETE_MARKER"}] * (count - len(markers))
        # The window takes an id of 0 to mean a new marker.
        numbered = enumerate([*markers, *gone], start=1)
        return {"marker": [marker | {"ns": f"aorp/{layer}", "id": n} for n, marker in numbered]}


def _marker(corners: Floats, colour: Colour) -> Fields:
    """It glows, so that the light does not change its colour."""
    glow = {name: part**GAMMA for name, part in zip("rgb", colour, strict=False)}
    return {
        "action": "ADD_MODIFY",
        "type": "TRIANGLE_LIST",
        "visibility": "GUI",
        "material": {"diffuse": {"a": colour[3]}, "emissive": glow},
        "point": [dict(zip("xyz", corner, strict=True)) for corner in corners.tolist()],
    }
