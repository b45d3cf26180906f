"""Settings that only the nodes read."""

from typing import Literal

from pydantic import Field

from aorp_ros.scenario.section import Number, Section


class PoseSettings(Section):
    source: Literal["odometry", "pose", "tf"] | None = Field(
        None,
        description="Odometry, PoseStamped or tf2. By default odometry, or pose with MAVROS",
    )
    topic: str | None = Field(
        None, description="By default `odom`, `pose`, or with MAVROS `mavros/local_position/pose`"
    )
    robot_frame: str = Field("base_link", min_length=1, description="The robot's tf frame")
    origin: tuple[Number, Number, Number] | None = Field(
        None,
        description="[x, y, yaw] of the pose topic's frame on the map. Without it, a pose in "
        "another frame than workspace.frame is moved by tf2",
    )
    max_gap_s: Number = Field(
        2.0, gt=0, description="A reading further than this from every pose is left out"
    )


class SimulatorSettings(Section):
    external: bool = Field(
        False,
        description="Take pose and clock from outside, and supply only readings and queues. "
        "Always so with another back end than nav2",
    )
    speedup: Number = Field(
        10.0, ge=0, description="Most simulated seconds in a real one; 0 is as fast as possible"
    )
    hours: Number | None = Field(None, gt=0, description="Simulated time after which it exits")
    out: str | None = Field(None, description="Folder for summary.json and the robot's track")


class NodeSettings(Section):
    """Each field becomes a top-level key of the scenario."""

    use_sim_time: bool = Field(False, description="Take time from /clock")
    state_folder: str | None = Field(
        None,
        description="Where the reading log, the plan and proven stops are kept; by default a "
        "folder for this site under ~/.ros/aorp_ros",
    )
    map_topic: str | None = Field(
        None, description="A live OccupancyGrid, which replaces workspace.map once it arrives"
    )
    pose: PoseSettings = PoseSettings()
    simulator: SimulatorSettings = SimulatorSettings()
