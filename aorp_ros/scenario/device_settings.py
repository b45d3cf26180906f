"""Settings of the navigation back ends and of real radios."""

from typing import Literal

from pydantic import Field, model_validator

from aorp_ros.scenario.section import Number, Section, Texts


class NavigationSettings(Section):
    backend: Literal["nav2", "mavros", "velocity"] = Field(
        "nav2", description="What moves the robot"
    )
    feedback_timeout_s: Number = Field(
        0.5, gt=0, description="Age of the robot's pose at which mavros and velocity stop"
    )
    climb_speed: Number = Field(
        1.0, gt=0, description="Speed in m/s of the climb or descent to robot.altitude"
    )


class MavrosSettings(Section):
    autopilot: Literal["px4", "ardupilot"] = Field(
        "px4",
        description="px4 gets setpoints as soon as it is in the air, as OFFBOARD requires; "
        "ardupilot only once the mission moves, since they would replace its take-off",
    )
    origin_height: Number = Field(
        0.0, description="Height in metres of the autopilot's origin above the map's ground"
    )


class VelocitySettings(Section):
    drive: Literal["differential", "multicopter"] = Field(
        "differential",
        description="differential turns to face its way; multicopter also moves sideways "
        "and holds robot.altitude",
    )
    stamped: bool = Field(False, description="Send TwistStamped in place of Twist")
    turn_rate: Number = Field(1.0, gt=0, description="Fastest turn in rad/s")
    acceleration: Number = Field(1.0, gt=0, description="Speeding up and braking in m/s²")


class WifiSettings(Section):
    interface: str | None = Field(
        None, pattern=r"^[^\s/]{1,15}$", description="The Wi-Fi interface that hears the radios"
    )
    period_s: Number = Field(0.5, gt=0, description="Time between looks at the interface")


class SignalTopic(Section):
    topic: str = Field(description="An existing topic, of any type, that carries signal strength")
    field: str = Field(description="Path of the number in a message, as in links[0].rssi")
    radio: str | None = Field(None, description="The radio that every message is about")
    radio_field: str | None = Field(
        None, description="Path of the radio's name or MAC address, when messages are about several"
    )
    scale: Number = Field(1.0, description="dBm = scale × number + offset")
    offset: Number = Field(0.0, description="dBm = scale × number + offset")

    @model_validator(mode="after")
    def _names_its_radio(self) -> "SignalTopic":
        if (self.radio is None) == (self.radio_field is None):
            raise ValueError("give either radio or radio_field, to say whose signal it is")
        return self


class SpoolSettings(Section):
    pair: str | None = Field(None, description="The pair whose source this machine is")
    folder: str | None = Field(None, description="Where that pair's files wait")
    period_s: Number = Field(1.0, gt=0, description="Time between measurements of the folder")


class TransferSettings(Section):
    command: Texts = Field(
        (),
        description="Program and arguments, run without a shell while a pair is served; "
        "{pair}, {source} and {destination} are filled in",
    )
    repeat_s: Number = Field(
        1.0, gt=0, description="Wait before running it again once it has ended"
    )
    grace_s: Number = Field(
        1.0, ge=0, description="Time between SIGTERM and SIGKILL when the service ends"
    )


class DeviceSettings(Section):
    """Each field becomes a top-level key of the scenario."""

    navigation: NavigationSettings = NavigationSettings()
    mavros: MavrosSettings = MavrosSettings()
    velocity: VelocitySettings = VelocitySettings()
    wifi: WifiSettings = WifiSettings()
    signal_topics: dict[str, SignalTopic] = Field(default_factory=dict)
    spool: SpoolSettings = SpoolSettings()
    transfer: TransferSettings = TransferSettings()
