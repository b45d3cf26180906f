"""How to read a survey whose layout is not recognised by itself."""

from aorp_ros.scenario.section import Section


class SurveyFormat(Section):
    """Column names, encoding and bag topics."""
