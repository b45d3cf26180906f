"""Settings of the navigation back ends and of real radios."""

from aorp_ros.scenario.section import Section


class DeviceSettings(Section):
    """Each field becomes a top-level key of the scenario."""
