"""A robot and a clock that are somebody else's, such as Gazebo's."""

from aorp_ros.ros.common.node import ScenarioNode
from aorp_ros.ros.common.pose import PoseTracker
from aorp_ros.sim.world import World

STEP_S = 0.1


class ExternalRobot:
    """Moves the world on as the outside clock and pose do."""

    def __init__(self, node: ScenarioNode, world: World, pose: PoseTracker) -> None:
        self.clock_s = node.now()
        self._node, self.world, self._pose = node, world, pose
        world.place(world.position)

    def advance(self, end_s: float) -> bool:
        """Catch up with the clock, but not past `end_s`. True if the world has moved on."""
        now, world = self._node.now(), self.world
        self.clock_s = min(self.clock_s, now)  # the clock may have jumped back
        if now < self.clock_s + STEP_S or self._pose.latest is None:
            return False
        world.place(self._pose.latest.point)
        world.advance(min(world.time + now - self.clock_s, end_s))
        self.clock_s = now
        return True

    def publish(self) -> None:
        """Do nothing, since the robot's owner publishes the clock and the pose."""

    def close(self) -> None:
        """Do nothing, since the robot is somebody else's."""
