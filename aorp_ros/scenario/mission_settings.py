"""How the executive behaves when the field differs from the plan."""

from pydantic import Field

from aorp_ros.scenario.section import Section


class MissionSettings(Section):
    autostart: bool = Field(True, description="Move without waiting for the start service")
