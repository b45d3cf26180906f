"""What moves the robot, and where its pose comes from."""

from typing import Literal

from pydantic import Field

from aorp_ros.scenario.battery import Battery
from aorp_ros.scenario.section import Coordinate, Number, Section


class NavigationSettings(Section):
    """The `navigation` keys: which back end moves the robot, and its limits."""

    backend: Literal["nav2", "mavros", "velocity"] = Field(
        "nav2", description="What moves the robot"
    )
    feedback_timeout_s: Number = Field(
        0.5,
        ge=1e-3,
        le=1e6,
        description="Age of the robot's pose at which mavros and velocity stop",
    )
    climb_speed: Number = Field(
        1.0, ge=1e-3, le=1e3, description="Speed in m/s of the climb or descent to robot.altitude"
    )
    keep_away_s: Number = Field(
        600.0,
        ge=0,
        le=1e12,
        description="How long paths avoid a place where the velocity back end has stalled",
    )
    controller_id: str = Field(
        "", description="The Nav2 controller that follows paths, if its server has several"
    )
    goal_checker_id: str = Field(
        "", description="The Nav2 goal checker for those paths, if its server has several"
    )
    progress_checker_id: str = Field(
        "", description="The Nav2 progress checker for those paths, if its server has several"
    )
    battery_topic: str | None = Field(
        None, description="A BatteryState; by default `battery_state`, or with MAVROS its `battery`"
    )
    docking: bool | None = Field(
        None,
        description="Whether Nav2's docking server docks the robot; by default it does if it is "
        "there, and the battery is charged or dock_id is set",
    )
    dock_id: str = Field(
        "", description="The dock's name in that server's database, in place of its pose"
    )
    dock_yaw: Number | None = Field(
        None,
        ge=-7,
        le=7,
        description="Direction in radians in which the robot moves onto robot.dock; by default "
        "towards the wall behind it, or else as the robot comes",
    )
    dock_type: str = Field("", description="The dock's plugin, if that server has several")

    def docks(self, battery: Battery | None) -> bool:
        """Whether to look for Nav2's docking server, which Nav2 starts even with no dock."""
        if battery is None or self.backend != "nav2":
            return False
        by_default = battery.swap_s is None or bool(self.dock_id)
        return by_default if self.docking is None else self.docking


class PoseSettings(Section):
    """The `pose` keys: where the robot's place on the map comes from."""

    source: Literal["odometry", "pose", "tf"] | None = Field(
        None,
        description="Odometry, PoseStamped or tf2. By default odometry, or pose with MAVROS",
    )
    topic: str | None = Field(
        None, description="By default `odom`, `pose`, or with MAVROS `mavros/local_position/pose`"
    )
    robot_frame: str = Field("base_link", min_length=1, description="The robot's tf frame")
    origin: tuple[Coordinate, Coordinate, Coordinate] | None = Field(
        None,
        description="[x, y, yaw] of the pose topic's frame on the map. Without it, a pose in "
        "another frame than workspace.frame is moved by tf2",
    )
    max_gap_s: Number = Field(
        2.0, ge=1e-6, le=1e9, description="A reading further than this from every pose is left out"
    )
