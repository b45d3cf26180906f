"""The `gazebo_view` node: draws the regions, the route and the link in use in Gazebo's window."""

import numpy as np
import shapely
from visualization_msgs.msg import Marker, MarkerArray

import aorp_ros.msg as msg
from aorp_ros.report.colours import colours_of
from aorp_ros.ros import topics
from aorp_ros.ros.common.node import ScenarioNode
from aorp_ros.ros.common.pose import PoseTracker
from aorp_ros.ros.common.running import run
from aorp_ros.ros.conversions.messages import read_shapes, read_transfer
from aorp_ros.ros.gazebo.connection import Connection, Fields
from aorp_ros.ros.gazebo.markers import Brush
from aorp_ros.sim.gazebo_window import mast_height, site_bounds
from aorp_ros.sim.sdf import Colour

SERVICE = "/marker_array"
PERIOD_S, PATIENCE_S = 0.1, 5.0
# Simulated seconds for which a hop is drawn after data has crossed it.
LINK_S = 0.5
ROUTE, LINK = (0.15, 0.15, 0.15, 1.0), (1.0, 1.0, 0.0, 1.0)
REGION_OPACITY = 0.35
REGIONS_LEVEL, ROUTE_LEVEL, FLOWS_LEVEL, STOPS_LEVEL = 1, 2, 3, 4


class ViewNode(ScenarioNode):
    """Keeps a picture of named layers, and sends the window those that it has not got."""

    rest_s = PERIOD_S

    def __init__(self) -> None:
        super().__init__("aorp_gazebo_view")

    def configure(self) -> None:
        """Connect to Gazebo, whose window may open later."""
        self._gazebo = Connection()
        self._brush = Brush(site_bounds(self.scenario))
        self._layers: dict[str, list[Fields]] = {}
        self._shown: dict[str, list[Fields]] = {}
        self._totals: dict[tuple[str, str], float] = {}
        self._used_s: dict[str, float] = {}

    def activate(self) -> None:
        """Listen to the mission."""
        self._pose = PoseTracker(self)
        self.listen(topics.REGIONS, self._on_regions)
        self.listen(topics.PLAN_MARKERS, self._on_plan)
        self.listen(topics.TRANSFER_STATUS, self._on_transfer)

    def step(self) -> None:
        """Bring the window up to date. One that is opened again gets everything again."""
        if not self._gazebo.offers(SERVICE):
            self._shown = {}
            return
        self._layers["link"] = self._links()
        for name, markers in self._layers.items():
            if markers != self._shown.get(name, []):
                change = self._brush.replace(name, markers, len(self._shown.get(name, [])))
                if self._gazebo.request(SERVICE, "Marker_V", change, PATIENCE_S):
                    self._shown[name] = markers

    def cleanup(self) -> None:
        """Leave Gazebo."""
        self._gazebo.close()

    def _on_regions(self, message: msg.RelayRegions) -> None:
        colours = colours_of(self.scenario.pairs)
        self._layers["regions"] = [
            self._brush.area(shape, _translucent(colours[pair]), REGIONS_LEVEL)
            for pair, shape in read_shapes(message, self.scenario).items()
        ]

    def _on_plan(self, message: MarkerArray) -> None:
        """The same lines and dots as in RViz, flat on the ground."""
        brush, drawn = self._brush, []
        for marker in message.markers:
            if marker.type == Marker.LINE_LIST:
                ends = np.reshape([(point.x, point.y) for point in marker.points], (-1, 2, 2))
                lines, c = shapely.multilinestrings(ends), marker.color
                if marker.ns == "route":
                    drawn.append(brush.stroke(lines, 1, ROUTE, ROUTE_LEVEL))
                else:
                    drawn.append(brush.stroke(lines, 2.5, (c.r, c.g, c.b, 1.0), FLOWS_LEVEL))
            elif marker.type in (Marker.SPHERE, Marker.CYLINDER):
                dot = shapely.Point(marker.pose.position.x, marker.pose.position.y)
                drawn.append(brush.stroke(dot, 4, ROUTE, STOPS_LEVEL))
        self._layers["plan"] = drawn

    def _on_transfer(self, message: msg.TransferStatus) -> None:
        read_transfer(message, self.scenario)
        totals = message.loaded_bits, message.delivered_bits
        for radio, bits in zip(self.scenario.pairs[message.pair].radios, totals, strict=False):
            if bits > self._totals.get((message.pair, radio), bits):
                self._used_s[radio] = self.now()
            self._totals[message.pair, radio] = bits

    def _links(self) -> list[Fields]:
        pose, radios = self._pose.latest, self.scenario.radios
        return [
            self._brush.beam(pose[:3], (*radios[name].position, mast_height(radios[name])), LINK)
            for name, used_s in self._used_s.items()
            if pose and abs(self.now() - used_s) < LINK_S
        ]


def _translucent(code: str) -> Colour:
    red, green, blue = (part / 255 for part in bytes.fromhex(code[1:]))
    return red, green, blue, REGION_OPACITY


def main() -> None:
    """Run the node until it is interrupted."""
    run(ViewNode)


if __name__ == "__main__":
    main()
