"""Settings of the mavros and velocity back ends."""

from typing import Literal

from pydantic import Field

from aorp_ros.scenario.section import Number, Section


class MavrosSettings(Section):
    """The `mavros` section: the autopilot, and where its frame lies."""

    autopilot: Literal["px4", "ardupilot"] = Field(
        "px4",
        description="px4 gets setpoints as soon as it is in the air, as OFFBOARD requires; "
        "ardupilot only while the mission moves it, since they override other commands",
    )
    origin_height: Number | None = Field(
        None,
        ge=-1e5,
        le=1e5,
        description="Height in metres of the autopilot's origin above the map's ground. By "
        "default the ground is where the vehicle stood, or else at its home position",
    )
    fixed_origin: bool = Field(
        False,
        description="Whether pose.origin holds after every reboot, as with motion capture or a "
        "vehicle that is always switched on at the same spot",
    )
    at_dock: Literal["hold", "return", "land"] = Field(
        "hold",
        description="Above robot.dock, hold waits for the pilot; return asks the autopilot to "
        "return to its home and land; land asks it to land on the spot",
    )


class VelocitySettings(Section):
    """The `velocity` section: the kind of drive and its limits."""

    drive: Literal["differential", "multicopter"] = Field(
        "differential",
        description="differential turns to face its way; multicopter also moves sideways "
        "and holds robot.altitude",
    )
    stamped: bool = Field(False, description="Send TwistStamped in place of Twist")
    turn_rate: Number = Field(1.0, ge=1e-4, le=1e6, description="Fastest turn in rad/s")
    acceleration: Number = Field(
        1.0, ge=1e-4, le=1e6, description="Speeding up and braking in m/s²"
    )
