"""The scenario: types, defaults, bounds and descriptions of every key, in one place."""

import os
from pathlib import Path

from pydantic import Field, PrivateAttr

from aorp_ros.scenario.device_settings import DeviceSettings
from aorp_ros.scenario.mission_settings import MissionSettings
from aorp_ros.scenario.node_settings import NodeSettings
from aorp_ros.scenario.planner_settings import PlannerSettings
from aorp_ros.scenario.section import Coordinate, Latitude, Longitude, Name, Number, Section, Texts
from aorp_ros.scenario.survey_format import SurveyFormat


class Workspace(Section):
    bounds: tuple[Coordinate, Coordinate, Coordinate, Coordinate] | None = Field(
        None, description="[xmin, ymin, xmax, ymax] in metres; derived from the data when absent"
    )
    resolution: Number | None = Field(
        None, gt=0, description="Grid step in metres; derived from the data when absent"
    )
    origin: tuple[Latitude, Longitude] | None = Field(
        None, description="[latitude, longitude] of (0, 0); x is east, y north"
    )
    map: str | None = Field(None, description="A Nav2 map YAML")
    keep_out: Texts = Field((), description="WKT polygons that the robot must not enter")
    frame: str = Field("map", description="The tf frame of all positions")


class Link(Section):
    threshold_dbm: Number | None = Field(
        None, ge=-174, le=30, description="Least usable received power"
    )
    p_connect: Number = Field(
        0.7, gt=0, lt=1, description="Least predicted chance that both links of a stop work"
    )
    bandwidth_hz: Number = Field(2e6, gt=0, description="Bandwidth of every link")
    spectral_efficiency: Number = Field(8.0, gt=0, description="Bits a second for each hertz")
    floor_dbm: Number | None = Field(
        None,
        ge=-174,
        le=30,
        description="Noise floor: a reading at or under it only says 'no stronger than this'",
    )
    transmit_power_w: Number = Field(0.1, ge=0, description="Power drawn while relaying")

    @property
    def capacity_bps(self) -> float:
        return self.bandwidth_hz * self.spectral_efficiency


class Robot(Section):
    speed: Number = Field(1.0, gt=0, description="Travel speed in m/s")
    radius: Number = Field(0.0, ge=0, description="Clearance from obstacles in metres")
    stop_time: Number = Field(0.0, ge=0, description="Seconds lost at each stop after a move")
    arrival_tolerance: Number = Field(
        0.0,
        ge=0,
        description="How far from a goal the navigator may halt, in metres; "
        "stops keep this far inside their regions",
    )
    start: tuple[Coordinate, Coordinate] | None = Field(
        None, description="[x, y] where the robot starts; decides which free space is reachable"
    )
    altitude: Coordinate = Field(0.0, description="Height of the robot's antenna in metres")
    motion_force_n: Number = Field(7.2, ge=0, description="Motion power for each m/s of speed")
    motion_power_w: Number = Field(0.29, ge=0, description="Motion power at any speed")
    hover_power_w: Number = Field(0.0, ge=0, description="Power drawn all the time, as to hover")

    @property
    def moving_power_w(self) -> float:
        return self.motion_force_n * self.speed + self.motion_power_w


class GivenChannel(Section):
    gain_dbm: Number | None = Field(None, ge=-200, le=200, description="Mean received power at 1 m")
    exponent: Number | None = Field(None, ge=0, le=20, description="Path-loss exponent")
    shadowing_db: Number | None = Field(
        None, ge=0, le=50, description="Standard deviation of shadowing"
    )
    decorrelation_m: Number | None = Field(
        None, gt=0, description="Distance over which shadowing decorrelates"
    )
    multipath_db: Number | None = Field(
        None, ge=0, le=50, description="Standard deviation of multipath"
    )


class Radio(Section):
    position: tuple[Coordinate, Coordinate] = Field(
        description="[x, y] in metres; or give latitude and longitude"
    )
    latitude: Latitude | None = Field(None, description="In degrees; needs workspace.origin")
    longitude: Longitude | None = Field(None, description="In degrees; needs workspace.origin")
    height: Coordinate = Field(0.0, description="Height of the antenna in metres")
    threshold_dbm: Number | None = Field(
        None, ge=-174, le=30, description="Overrides link.threshold_dbm"
    )
    floor_dbm: Number | None = Field(None, ge=-174, le=30, description="Overrides link.floor_dbm")
    mac: str | None = Field(None, description="Wi-Fi MAC address")
    alias: Name | None = Field(
        None, description="What the survey calls this radio, or the heading of its column"
    )
    channel: GivenChannel = GivenChannel()


class Pair(Section):
    source: Name | None = Field(None, description="The radio where data waits")
    destination: Name | None = Field(None, description="The radio that the data is for")
    rate_bps: Number = Field(gt=0, description="Mean rate at which data arrives at the source")
    region: str | None = Field(
        None, description="A WKT (multi)polygon, used in place of prediction"
    )
    enabled: bool = Field(True, description="Whether the pair is served")

    @property
    def radios(self) -> tuple[str, ...]:
        """Source and destination, or nothing for a pair that only has a region."""
        return tuple(name for name in (self.source, self.destination) if name is not None)


class Scenario(NodeSettings, DeviceSettings):
    survey: Texts = Field((), description="Files or bags of prior readings")
    survey_format: SurveyFormat = SurveyFormat()
    true_channels: str | None = Field(
        None, description="The channels of a generated world, which only the simulator reads"
    )
    workspace: Workspace = Workspace()
    link: Link = Link()
    robot: Robot = Robot()
    channel: GivenChannel = GivenChannel()
    radios: dict[str, Radio] = Field(default_factory=dict)
    pairs: dict[str, Pair] = Field(default_factory=dict)
    planner: PlannerSettings = PlannerSettings()
    mission: MissionSettings = MissionSettings()

    _source: Path = PrivateAttr(default=Path("scenario"))

    @property
    def source(self) -> Path:
        """The file that this came from, for messages and relative paths."""
        return self._source

    def resolve(self, path: str) -> Path:
        """A path in the scenario, which may have been written on Windows."""
        return self._source.parent / os.path.expanduser(path.replace("\\", "/"))  # noqa: PTH111

    def threshold_dbm(self, radio: str) -> float:
        own = self.radios[radio].threshold_dbm
        threshold = self.link.threshold_dbm if own is None else own
        assert threshold is not None
        return threshold

    def floor_dbm(self, radio: str) -> float | None:
        own = self.radios[radio].floor_dbm
        return self.link.floor_dbm if own is None else own

    def given_channel(self, radio: str) -> GivenChannel:
        """The radio's own channel parameters, over those given for all radios."""
        own = self.radios[radio].channel.model_dump(exclude_none=True)
        return self.channel.model_copy(update=own)

    @property
    def enabled_pairs(self) -> dict[str, Pair]:
        return {name: pair for name, pair in self.pairs.items() if pair.enabled}
