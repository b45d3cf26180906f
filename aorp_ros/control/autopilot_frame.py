"""Where the autopilot's local frame lies on the map, and where the ground lies in that frame."""

import math
import statistics
from collections import deque

from aorp_ros.arrays import Point
from aorp_ros.pose import Pose

Origin = tuple[float, float, float]

GROUND_SAMPLES = 200  # ten seconds, of which only the last one or two can belong to the take-off
MOST_DISAGREEMENT_M = 5.0
LOST_ORIGIN = (
    "the autopilot seems to have rebooted, so its frame may no longer be at pose.origin. Switch "
    "the vehicle on at that spot and launch again, or set mavros.fixed_origin if you always do"
)


class AutopilotFrame:
    """`given` and `by_gps` are the frame's [x, y, yaw] on the map, in metres and radians.

    `ground` is the z of the ground in the frame. It is what the scenario says, or else where the
    vehicle last stood, or else the height of its home. Each is None while it is unknown.
    `is_lost` means that `given` was for an earlier boot.
    """

    def __init__(
        self, given: Origin | None, bounds: tuple[float, ...], origin_height: float | None
    ) -> None:
        self.given, self.is_lost = given, False
        self.by_gps: Origin | None = None
        self.ground = None if origin_height is None else -origin_height
        self._measures = self.ground is None
        self._corners = [(x, y) for x in bounds[::2] for y in bounds[1::2]]
        self._heights: deque[float] = deque(maxlen=GROUND_SAMPLES)

    @property
    def origin(self) -> Origin | None:
        """The frame's [x, y, yaw] on the map. The scenario's word comes before the GPS's."""
        return self.given or self.by_gps

    @property
    def problem(self) -> str | None:
        """Why no mission can be flown in this frame, with the remedy."""
        if self.is_lost:
            return LOST_ORIGIN
        if self.origin is None:
            return (
                "the autopilot has not sent its GPS origin (global_position/gp_origin). "
                "Wait for a GPS fix, or set pose.origin"
            )
        if (apart := self._disagreement_m()) > MOST_DISAGREEMENT_M:
            return (
                f"pose.origin and the autopilot's GPS origin disagree by {apart:.0f} m. "
                "Remove pose.origin, or correct it or workspace.origin"
            )
        if self.ground is None:
            return (
                "the height of the ground is unknown: the vehicle was not seen on it, and has "
                "sent no home position. Land it, or set mavros.origin_height"
            )
        return None

    def see_standing(self, z: float) -> None:
        """Note that the vehicle is said to be on the ground, at `z` metres."""
        if self._measures:
            self._heights.append(z)
            self.ground = statistics.median(self._heights)

    def see_flying(self) -> None:
        """Note that the vehicle is in the air, and so may next stand somewhere else."""
        self._heights.clear()

    def see_home(self, z: float) -> None:
        """Note that the autopilot's home is at `z` metres."""
        if self.ground is None and math.isfinite(z):
            self.ground = z

    def shift_ground(self, rise_m: float, *, in_air: bool) -> None:
        """Move the ground along with a jump of the estimated height."""
        self._heights = deque((z + rise_m for z in self._heights), GROUND_SAMPLES)
        # A height in the scenario is meant for the frame that the vehicle takes off in.
        if self.ground is not None and (in_air or self._measures):
            self.ground += rise_m

    def to_map(self, pose: Pose) -> Point:
        """Return the place on the map of a pose in the frame, which must have an origin."""
        assert self.origin is not None
        x, y, yaw = self.origin
        east, north = Pose(0.0, 0.0, 0.0, -yaw).sees(pose.point)
        return x + east, y + north

    def from_map(self, point: Point) -> Point:
        """Return the (x, y) in the frame, which must have an origin, of a place on the map."""
        assert self.origin is not None
        return _seen_from(self.origin, point)

    def _disagreement_m(self) -> float:
        """The most at any corner of the workspace, so that a wrong yaw counts too."""
        if self.given is None or self.by_gps is None:
            return 0.0
        given, by_gps = self.given, self.by_gps
        return max(math.dist(_seen_from(given, c), _seen_from(by_gps, c)) for c in self._corners)


def _seen_from(origin: Origin, point: Point) -> Point:
    x, y, yaw = origin
    return Pose(x, y, 0.0, yaw).sees(point)
