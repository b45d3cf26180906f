"""The Nav2 back end: off the dock, along the leg, and onto the dock."""

import math
import time
from dataclasses import replace
from enum import Enum, auto

from aorp_ros.arrays import Point
from aorp_ros.errors import ScenarioError
from aorp_ros.maps.path import Path
from aorp_ros.ros.common.node import ScenarioNode
from aorp_ros.ros.common.pose import PoseTracker
from aorp_ros.ros.navigation.base import Goal, Navigator, Reports
from aorp_ros.ros.navigation.nav2_dock_ways import approach, departure, likely_yaw
from aorp_ros.ros.navigation.nav2_docking import DOCK_ROBOT, DockingServer, docking_actions
from aorp_ros.ros.navigation.nav2_driver import DOUBT_S, Nav2Driver
from aorp_ros.ros.navigation.nav2_leg import HEADING_M
from aorp_ros.ros.navigation.nav2_results import Cause, Ending
from aorp_ros.scenario.battery import DOCK_REACH_M

# Real seconds by which the docking server may be discovered later than the rest of Nav2.
DISCOVERY_S = 3.0
NO_SERVER = (
    f"no docking server answers on {DOCK_ROBOT}. Start it, or set navigation.docking to false"
)


class Stage(Enum):
    """What is being done for the goal."""

    UNDOCKING = auto()
    DRIVING = auto()
    APPROACHING = auto()
    DOCKING = auto()


class Nav2Navigator(Navigator):
    """Without a docking server, the dock is a stop like any other. It is the driver's `Reports`."""

    follows_path = False

    def __init__(self, node: ScenarioNode, pose: PoseTracker, reports: Reports) -> None:
        super().__init__(node, pose, reports)
        self.driver = Nav2Driver(node, pose, self)
        self._server: DockingServer | None = None
        if node.scenario.navigation.docks(node.scenario.robot.battery):
            if kinds := docking_actions():
                self._server = DockingServer(node, kinds, self.driver.tree_watch)
                self.driver.operator_watches.append(self._server.dock_watch)
            elif node.scenario.navigation.docking:
                raise ScenarioError(
                    "navigation.docking is true, but this Nav2 has no docking actions. "
                    "On Humble, install opennav_docking."
                )
        self._goal: Goal | None = None
        self._stage: Stage | None = None
        """None while the goal's next stage is still to begin."""
        self._has_approached = self._has_started = False
        self._may_be_docked = True
        self._discovered_at = self._doubted_since = math.inf

    def go(self, goal: Goal) -> None:
        """Head for the goal. An undocking runs to its end, and so does a docking that it wants."""
        self._goal, self._has_approached = goal, False
        if self._server and self._stage is Stage.DOCKING and (goal.undocks or not goal.docks):
            self._server.cancel()
            self._stage = None
        elif self._stage in (Stage.DRIVING, Stage.APPROACHING):
            self._stage = None
        self.step()

    def halt(self) -> None:
        """Cancel our goals, and no one else's."""
        self._goal = self._stage = None
        self.driver.halt()
        if self._server:
            self._server.cancel()

    def why_unavailable(self) -> str | None:
        """Say so if no Nav2 server is there."""
        return self.driver.why_unavailable()

    def set_running(self, running: bool) -> None:
        """During a pause, anybody may have put the robot on the dock."""
        self._has_started = True
        self._may_be_docked |= running
        self.driver.set_running(running)

    def step(self) -> None:
        """Take in what the server and the driver have done, and begin the next stage."""
        if self._server:
            self._watch_server(self._server)
        if self._goal and self._stage is None:
            self._begin(self._goal)
        self.driver.step()

    def is_settled(self) -> bool:
        """Whether Nav2 has no goal of ours."""
        return self.driver.is_settled() and (self._server is None or self._server.is_idle)

    def close(self) -> None:
        """Destroy the action clients."""
        self.driver.close()
        if self._server:
            self._server.close()

    def arrived(self, goal_id: int) -> None:
        """The driver has got to the end of what it was given."""
        if self._is_current(goal_id):
            self._has_approached, self._stage = self._stage is Stage.APPROACHING, None
            if not self._has_approached:
                self._goal = None
                self.reports.arrived(goal_id)

    def failed(self, goal_id: int, reason: str) -> None:
        """End the goal, since the robot did not get there."""
        if self._is_current(goal_id):
            self.halt()
            self.reports.failed(goal_id, reason)

    def stalled(self, goal_id: int, reason: str, obstacle: Point) -> None:
        """As `failed`, since it is Nav2 that keeps away from obstacles."""
        self.failed(goal_id, reason)

    def refused(self, goal_id: int, reason: str) -> None:
        """End the goal, since Nav2 is at fault."""
        if self._is_current(goal_id):
            self.halt()
            self.reports.refused(goal_id, reason)

    def pause(self, reason: str) -> None:
        """Give way to an operator."""
        self.halt()
        self.reports.pause(reason)

    def _is_current(self, goal_id: int) -> bool:
        return self._goal is not None and self._goal.id == goal_id

    def _watch_server(self, server: DockingServer) -> None:
        ending, has_tree = server.step(), self.driver.why_unavailable() is None
        if has_tree:
            self._discovered_at = min(self._discovered_at, time.monotonic() + DISCOVERY_S)
        if self._has_started:
            ending = server.claim_staging_goals(has_tree=has_tree) or ending
        is_asked = self._stage in (Stage.UNDOCKING, Stage.DOCKING)
        if is_asked and not server.is_offered:
            ending = ending or Ending(Cause.NAVIGATOR, NO_SERVER)
        if self._stage is Stage.DOCKING and server.is_staging:
            ending = ending or self.driver.trespass
        if ending and ending.cause is Cause.OPERATOR:
            self.driver.give_way(ending)
        elif ending and is_asked and self._goal:
            conclude = self._on_docked if self._stage is Stage.DOCKING else self._on_undocked
            conclude(self._goal, ending)

    def _begin(self, goal: Goal) -> None:
        server, undocks = self._server, self._is_on_dock(goal)
        is_early = time.monotonic() < self._discovered_at
        if server and (not server.is_idle or (is_early and self.driver.robot is None)):
            return
        is_required = self.node.scenario.navigation.docking
        if server and (undocks or goal.docks) and (server.is_offered or is_early or is_required):
            if server.is_offered or not is_early:
                self._use(server, goal, undocks=undocks)
            return
        self._may_be_docked = goal.docks
        self._drive(goal, Stage.DRIVING)

    def _use(self, server: DockingServer, goal: Goal, *, undocks: bool) -> None:
        scenario, driver = self.node.scenario, self.driver
        if not undocks and not self._has_approached:
            way = approach(Path(goal.path), driver.keep_outs, scenario.robot.radius)
            if Path(way).length > HEADING_M:
                self._drive(replace(goal, path=way), Stage.APPROACHING)
                return
        driver.halt()
        if not driver.is_clear:
            return
        if not server.is_offered:
            conclude = self._on_undocked if undocks else self._on_docked
            conclude(goal, Ending(Cause.NAVIGATOR, NO_SERVER))
        elif undocks:
            self._stage = Stage.UNDOCKING
            server.undock()
        else:
            self._stage, self._may_be_docked, driver.trespass = Stage.DOCKING, True, None
            dock = scenario.robot.dock or Path(goal.path).end
            server.dock(dock, self._dock_yaw(dock, goal))

    def _drive(self, goal: Goal, stage: Stage) -> None:
        self._stage = stage
        self.driver.go(goal)

    def _dock_yaw(self, dock: Point, goal: Goal) -> float:
        settings, robot = self.node.scenario.navigation, self.driver.robot
        if settings.dock_id or settings.dock_yaw is not None:
            return settings.dock_yaw or 0.0
        yaw = likely_yaw(dock, robot.point if robot else Path(goal.path).start, goal.space)
        self.node.diagnostics.notice(
            f"The dock is taken to be entered at {yaw:.1f} rad. Set navigation.dock_yaw or dock_id"
        )
        return yaw

    def _metres_from_dock(self) -> float:
        robot, dock = self.driver.robot, self.node.scenario.robot.dock
        return math.dist(robot.point, dock) if robot and dock else 0.0

    def _is_on_dock(self, goal: Goal) -> bool:
        """Some docks' plugins back the robot off wherever it stands, so it must be near."""
        if self._may_be_docked and (goal.undocks or (self.driver.robot and not goal.docks)):
            return self._metres_from_dock() < 2 * DOCK_REACH_M
        return goal.undocks and self._metres_from_dock() < DOCK_REACH_M

    def _on_undocked(self, goal: Goal, ending: Ending) -> None:
        # If the robot is not docked, the server aborts with no code.
        is_stuck = ending.cause in (Cause.STOP, Cause.NAVIGATOR)
        if is_stuck and self._metres_from_dock() < DOCK_REACH_M:
            self.refused(goal.id, f"the robot could not undock: {ending.reason}")
            return
        robot = self.driver.robot
        way = departure(Path(goal.path), robot.point, goal.space) if robot else goal.path
        self._goal, self._stage = replace(goal, path=way, undocks=False), None
        self._may_be_docked = False

    def _on_docked(self, goal: Goal, ending: Ending) -> None:
        """A server that stays inactive is as bad as a dock that fails, since the battery drains."""
        is_in_doubt = ending.cause in (Cause.NAVIGATOR, Cause.UNCLEAR)
        now = self.node.now()
        self._doubted_since = min(self._doubted_since, now) if is_in_doubt else math.inf
        if ending.cause is Cause.ARRIVAL:
            self.arrived(goal.id)
        else:
            is_patient = is_in_doubt and now - self._doubted_since <= DOUBT_S
            (self.refused if is_patient else self.failed)(goal.id, f"docking: {ending.reason}")
