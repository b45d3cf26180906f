"""From a scenario to a plan: readings, channels, regions, stops and their order."""

import logging
from dataclasses import dataclass

import shapely

from aorp_ros.channel.channels import Channels
from aorp_ros.maps.free_space import START_SLACK_M, FreeSpace, load_free_space
from aorp_ros.planning.plan import Plan
from aorp_ros.planning.planner import make_plan
from aorp_ros.planning.problem import Problem, build_problem
from aorp_ros.regions.grid import Grid, workspace_grid
from aorp_ros.regions.prediction import predict_regions
from aorp_ros.regions.region import Region
from aorp_ros.scenario.schema import Scenario
from aorp_ros.scenario.sections.robot import Robot
from aorp_ros.survey.loading import read_survey
from aorp_ros.survey.readings import Survey

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Site:
    """All that is known of the field before the robot moves."""

    scenario: Scenario
    survey: Survey
    channels: Channels
    grid: Grid
    space: FreeSpace
    regions: dict[str, Region]

    @property
    def problem(self) -> Problem:
        """What the planner needs to know of the site."""
        return build_problem(self.scenario, self.regions, self.space, self.channels)


def study_site(scenario: Scenario, survey: Survey | None = None) -> Site:
    """Predict where each pair can be served, from `survey` or else the scenario's files."""
    if scenario.link.preset or any(radio.preset for radio in scenario.radios.values()):
        logger.warning(
            "A preset's rates are nominal, and real radios can differ by half or more. Measure "
            "yours, and give levels_dbm and throughputs_bps in its place."
        )
    survey = read_survey(scenario) if survey is None else survey
    channels = Channels(scenario, survey)
    grid = workspace_grid(scenario, survey)
    space = load_free_space(scenario)
    _check_dock(scenario.robot, space)
    regions = predict_regions(scenario, channels, grid, space)
    return Site(scenario, survey, channels, grid, space, regions)


def _check_dock(robot: Robot, space: FreeSpace) -> None:
    """A dock often stands against a wall, but one deep inside it is a mistake."""
    if robot.battery and not space.is_open:
        gap_m = shapely.distance(space.shape, shapely.Point(robot.battery.dock))
        if gap_m > robot.radius + START_SLACK_M:
            logger.warning(
                "robot.dock is %.1f m from the free space that the robot can reach. "
                "Check it, the map and workspace.keep_out.",
                gap_m,
            )


def unsurveyed_site(scenario: Scenario) -> Site:
    """A site with no readings yet, and so no regions."""
    survey = Survey()
    grid = workspace_grid(scenario, survey)
    return Site(scenario, survey, Channels(scenario, survey), grid, load_free_space(scenario), {})


def plan_site(site: Site) -> Plan:
    """A plan by the scenario's policy."""
    return make_plan(site.problem, site.scenario.planner)
