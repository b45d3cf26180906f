"""Settings that only the nodes read."""

from aorp_ros.scenario.section import Section


class NodeSettings(Section):
    """Each field becomes a top-level key of the scenario."""
