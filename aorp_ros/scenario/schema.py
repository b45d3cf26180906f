"""The scenario: types, defaults, bounds and descriptions of every key, in one place."""

import os
from pathlib import Path
from typing import Any

from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from aorp_ros.scenario.rate_steps import RateSteps
from aorp_ros.scenario.section import Count, Section, Texts
from aorp_ros.scenario.sections.link import Link
from aorp_ros.scenario.sections.mission import MissionSettings
from aorp_ros.scenario.sections.navigation import NavigationSettings, PoseSettings
from aorp_ros.scenario.sections.planner import PlannerSettings
from aorp_ros.scenario.sections.radios import GivenChannel, Pair, Radio
from aorp_ros.scenario.sections.rates import check_lengths
from aorp_ros.scenario.sections.robot import Robot
from aorp_ros.scenario.sections.simulator import SimulatorSettings
from aorp_ros.scenario.sections.survey_format import SurveyFormat
from aorp_ros.scenario.sections.transfer import (
    SignalTopic,
    SpoolSettings,
    TransferSettings,
    WifiSettings,
)
from aorp_ros.scenario.sections.vehicle import MavrosSettings, VelocitySettings
from aorp_ros.scenario.sections.workspace import Workspace


class Scenario(Section):
    """A validated, immutable mission. Its attributes are the keys of the scenario file."""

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
    navigation: NavigationSettings = NavigationSettings()
    mavros: MavrosSettings = MavrosSettings()
    velocity: VelocitySettings = VelocitySettings()
    wifi: WifiSettings = WifiSettings()
    signal_topics: dict[str, SignalTopic] = Field(default_factory=dict)
    spool: SpoolSettings = SpoolSettings()
    transfer: TransferSettings = TransferSettings()
    use_sim_time: bool = Field(False, description="Take time from /clock")
    state_folder: str | None = Field(
        None,
        description="Where the reading log, the plan and proven stops are kept; by default a "
        "folder for this site under ~/.ros/aorp_ros",
    )
    reading_log_bytes: Count = Field(
        30_000_000,
        ge=1_000_000,
        le=10**13,
        description="Most disk space for the reading log, which is thinned to stay within it",
    )
    map_topic: str | None = Field(
        None, description="A live OccupancyGrid, which replaces workspace.map once it arrives"
    )
    pose: PoseSettings = PoseSettings()
    simulator: SimulatorSettings = SimulatorSettings()

    _source: Path = PrivateAttr(default=Path("scenario"))

    @property
    def source(self) -> Path:
        """The file that this came from, for messages and relative paths."""
        return self._source

    def resolve(self, path: str) -> Path:
        """A path in the scenario, which may have been written on Windows."""
        return self._source.parent / os.path.expanduser(path.replace("\\", "/"))  # noqa: PTH111

    def has_threshold(self, radio: str) -> bool:
        """Whether the radio is given a threshold or levels. One that is in no pair needs none."""
        sections = self.radios[radio], self.link
        return any(each.levels_dbm or each.threshold_dbm is not None for each in sections)

    def threshold_dbm(self, radio: str) -> float:
        """The least power in dBm at which the robot's hop to `radio` works."""
        return self.rate_steps(radio).levels_dbm[0]

    def rate_steps(self, radio: str) -> RateSteps:
        """The rates of the hop to `radio`. Without levels there is one step, at the threshold."""
        own, link = self.radios[radio], self.link
        if levels := own.levels_dbm or link.levels_dbm:
            steps = RateSteps(levels, own.throughputs_bps or link.throughputs_bps)
            return steps if own.threshold_dbm is None else steps.above(own.threshold_dbm)
        threshold = link.threshold_dbm if own.threshold_dbm is None else own.threshold_dbm
        assert threshold is not None
        # Relaying takes two hops in turn, so each is twice as fast as the pair's link.
        return RateSteps((threshold,), (2 * link.capacity_bps,))

    @property
    def has_rate_steps(self) -> bool:
        """Whether the rate of any hop depends on its received power."""
        return bool(self.link.levels_dbm) or any(radio.levels_dbm for radio in self.radios.values())

    def can_carry(self, pair: str) -> bool:
        """Whether the pair's data may be loaded at one place and delivered at another."""
        has_radios = self.pairs[pair].region is None
        return has_radios and self.robot.storage_bits > 0 and self.planner.policy == "route"

    @field_validator("radios")
    @classmethod
    def _rates_pair_up(cls, radios: dict[str, Radio], info: ValidationInfo) -> dict[str, Radio]:
        """A radio may give one of the two lists, and take the other from the link."""
        if (link := info.data.get("link")) is None:
            return radios
        for name, radio in radios.items():
            throughputs = radio.throughputs_bps or link.throughputs_bps
            check_lengths(radio.levels_dbm or link.levels_dbm, throughputs, f"{name!r} ")
        return radios

    @model_validator(mode="after")
    def _route_by_default(self) -> "Scenario":
        """The policy stays unset, so that a copy with other rates or storage chooses again."""
        chosen = self.planner.model_fields_set
        needs_route = self.has_rate_steps or self.robot.storage_bits or self.robot.battery_wh
        if "policy" not in chosen and needs_route:
            values: dict[str, Any] = dict(self.planner) | {"policy": "route"}
            object.__setattr__(self, "planner", PlannerSettings.model_construct(chosen, **values))
        return self

    def floor_dbm(self, radio: str) -> float | None:
        """The noise floor of this radio: its own, or else the link's, if any."""
        own = self.radios[radio].floor_dbm
        return self.link.floor_dbm if own is None else own

    def given_channel(self, radio: str) -> GivenChannel:
        """The radio's own channel parameters, over those given for all radios."""
        own = self.radios[radio].channel.model_dump(exclude_none=True)
        return self.channel.model_copy(update=own)

    @property
    def enabled_pairs(self) -> dict[str, Pair]:
        """The pairs that are to be served, by name."""
        return {name: pair for name, pair in self.pairs.items() if pair.enabled}

    @property
    def predicted_radios(self) -> list[str]:
        """The radios of the enabled pairs that are given no region, and so need a channel."""
        pairs = (pair for pair in self.enabled_pairs.values() if pair.region is None)
        return list(dict.fromkeys(radio for pair in pairs for radio in pair.radios))
