"""One run of the simulator node, from its activation to its end."""

import math
import time
from typing import TYPE_CHECKING

from aorp_ros.arrays import Point
from aorp_ros.executive.survey_pattern import needs_survey
from aorp_ros.ros.common.map_subscriber import MapSubscriber
from aorp_ros.ros.common.node import ScenarioNode
from aorp_ros.ros.common.pose import PoseTracker
from aorp_ros.ros.simulator.battery import BatteryPublisher
from aorp_ros.ros.simulator.external import ExternalRobot
from aorp_ros.ros.simulator.radio_side import RadioSide
from aorp_ros.ros.simulator.recorder import Recorder
from aorp_ros.sim.radios import Truth
from aorp_ros.sim.simulation import start_point
from aorp_ros.sim.world import World

if TYPE_CHECKING:
    from aorp_ros.ros.simulator.robot import SimulatedRobot

# Real seconds after which a held instant is sent again, for nodes that have just come up.
REPEAT_S = 0.25


class Session:
    """The world begins with the first plan, or at once for a survey drive or an outside robot."""

    def __init__(self, node: ScenarioNode, truth: Truth) -> None:
        external = node.scenario.simulator.external or node.scenario.navigation.backend != "nav2"
        self._node, self._truth = node, truth
        self._pose = PoseTracker(node) if external else None
        self._map = MapSubscriber(node, self.retune)
        self._recorder, self._radio_side = Recorder(node), RadioSide(node)
        self._battery = BatteryPublisher(node) if node.scenario.robot.battery else None
        self._robot: ExternalRobot | SimulatedRobot | None = None
        self._sent_at = -math.inf

    def step(self) -> None:
        """Begin the world if it can, move it on if it may, and publish what has changed."""
        robot = self._robot = self._robot or self._begin()
        if robot is None:
            return
        world, end_s = robot.world, 3600 * (self._node.scenario.simulator.hours or math.inf)
        if self._pose is None:
            self._radio_side.serve(world)
        moved_on = robot.advance(end_s)
        if moved_on or time.monotonic() >= self._sent_at + REPEAT_S:
            self._sent_at = time.monotonic()
            robot.publish()
            if self._battery:
                self._battery.publish(world, robot.clock_s)
            self._radio_side.publish(world, robot.clock_s, hear=moved_on and self._can_hear(world))
        self._radio_side.serve(world)
        self._recorder.record(world)
        self._node.finished = world.time >= end_s

    def retune(self) -> None:
        """Pass the node's present scenario and map on to the world."""
        if self._robot:
            self._robot.world.space = self._map.space
            self._robot.world.retune(self._node.scenario)

    def close(self) -> None:
        """Write the results and release the robot."""
        self._map.close()
        if self._robot:
            self._recorder.finish(self._robot.world, with_trace=self._pose is None)
            self._robot.close()

    def _begin(self) -> "ExternalRobot | SimulatedRobot | None":
        node, scenario, space = self._node, self._node.scenario, self._map.space
        if self._pose is not None:
            if self._pose.latest is None or not node.now():
                return None
            return ExternalRobot(node, self._new_world(self._pose.latest.point), self._pose)
        plan = self._recorder.first_plan
        if not self._map.known or not (plan or needs_survey(scenario)):
            return None
        # Only this mode needs nav2_msgs.
        from aorp_ros.ros.simulator.robot import SimulatedRobot

        return SimulatedRobot(node, self._new_world(start_point(scenario, space, plan)))

    def _new_world(self, start: Point) -> World:
        scenario, trace = self._node.scenario, self._recorder.trace
        seed = scenario.simulator.seed
        return World(scenario, self._map.space, self._truth, start, seed=seed, trace=trace)

    def _can_hear(self, world: World) -> bool:
        """A route cannot be run without readings on the way, even the model's own mean."""
        plan = self._recorder.first_plan
        is_route = plan is not None and plan.policy == "route"
        return is_route or world.path is None or world.radios.heard_on_the_move
