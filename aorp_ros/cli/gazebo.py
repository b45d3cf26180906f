"""`aorp gazebo`: the real nodes drive a rover or a multicopter in Gazebo."""

import logging
import math
import os
import signal
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from aorp_ros import progress
from aorp_ros.errors import PlanningError, ScenarioError
from aorp_ros.files import write_atomically
from aorp_ros.ros.common.files import SUMMARY, TRACK

if TYPE_CHECKING:
    from aorp_ros.scenario.schema import Scenario
    from aorp_ros.sim.summary import Summary

TASK = "Relaying"

logger = logging.getLogger(__name__)


def command(
    scenario: Annotated[
        Path | None, typer.Argument(help="The scenario file. By default, a small example.")
    ] = None,
    vehicle: Annotated[str, typer.Option(help="rover or multicopter.")] = "rover",
    minutes: Annotated[float, typer.Option(help="Simulated minutes.")] = 5.0,
    policy: Annotated[str | None, typer.Option(help="aorp, aorpt, tour, best or route.")] = None,
    speedup: Annotated[float, typer.Option(help="Most simulated seconds in a real one.")] = 1.0,
    solid: Annotated[
        bool | None,
        typer.Option(
            help="Let the robot hit walls and keep-outs. By default, if it fits the paths."
        ),
    ] = None,
    gui: Annotated[
        bool | None, typer.Option(help="Open Gazebo's window. By default, if there is a display.")
    ] = None,
    world: Annotated[
        Path | None, typer.Option(help="Your own SDF world, with a model named relay.")
    ] = None,
    out: Annotated[Path, typer.Option(help="Folder for the results.")] = Path("out/gazebo"),
) -> None:
    """Run the real ROS 2 nodes on a robot in Gazebo Harmonic."""
    from aorp_ros.ros.demo import require_ros
    from aorp_ros.ros.gazebo import installation, mission
    from aorp_ros.sim.gazebo_world import world_for
    from aorp_ros.sim.summary import describe_summary

    if vehicle not in mission.DRIVES:
        raise ScenarioError(f"There is no vehicle {vehicle!r}. Choose rover or multicopter.")
    if not (0 < minutes < math.inf and 0 < speedup < math.inf):
        raise ScenarioError("Give --minutes and --speedup above 0.")
    require_ros()
    installation.require_gazebo()
    path = (scenario or mission.shipped_file("worlds", "site.yaml")).absolute()
    parameters: dict[str, Any] = {"scenario": path, "simulator.hours": minutes / 60}
    parameters |= mission.vehicle_parameters(vehicle)
    parameters |= {"planner.policy": policy} if policy else {}
    template = world or mission.shipped_file("worlds", f"{vehicle}.sdf")
    checked = _checked_scenario(parameters)
    solid = _fits(checked, parameters["config"]) if solid is None else solid
    sdf = world_for(checked, template, solid=solid, speedup=speedup)
    write_atomically(out / "world.sdf", sdf)
    summary = _run(parameters, out, bool(os.environ.get("DISPLAY")) if gui is None else gui)
    print(f"Saved {out / SUMMARY} and {out / TRACK}.\n")
    print(describe_summary(summary))


def _checked_scenario(parameters: dict[str, Any]) -> "Scenario":
    """Bad input fails here, in one message, and not later in five logs."""
    from aorp_ros import pipeline
    from aorp_ros.executive.survey_pattern import needs_survey
    from aorp_ros.scenario.loading import with_changes
    from aorp_ros.sim.gazebo_world import load_with_config

    changes = dict(parameters)
    scenario = load_with_config(changes.pop("scenario"), changes.pop("config"))
    scenario = with_changes(scenario, changes)
    if not (needs_survey(scenario) and scenario.true_channels):
        pipeline.plan_site(pipeline.study_site(scenario))
    return scenario


def _fits(scenario: "Scenario", config: Path) -> bool:
    """A scenario for a smaller robot has paths on which Gazebo's would hit the walls."""
    from aorp_ros.scenario.loading import read_values, with_changes

    own_m, needed_m = (
        scenario.robot.radius,
        with_changes(scenario, read_values(config)).robot.radius,
    )
    if own_m < needed_m:
        logger.warning(
            "robot.radius is %g m, and this vehicle needs %g m, so walls and keep-outs are only "
            "drawn. --solid makes them solid all the same.",
            own_m,
            needed_m,
        )
    return own_m >= needed_m


def _run(parameters: dict[str, Any], out: Path, gui: bool) -> "Summary":
    """Until the time is up, the window is closed, or Ctrl-C."""
    from aorp_ros.ros.gazebo.mission import private_partition, running_mission

    def show_progress() -> None:
        summary = _read_summary(scratch)
        share = summary.duration_s / (3600 * parameters["simulator.hours"]) if summary else 0.0
        progress.report(TASK if summary else "Starting Gazebo and the nodes", min(share, 0.999))

    os.environ.update(private_partition())
    world, logs = out.absolute() / "world.sdf", out / "logs"
    with tempfile.TemporaryDirectory(prefix="aorp-gazebo-") as folder, ExitStack() as stack:
        scratch = Path(folder)
        # SIGINT is named too, since a script's background job starts with it ignored.
        for number in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        with running_mission(world, parameters, scratch, logs, gui=gui) as mission:
            print(
                f"Running in ROS_DOMAIN_ID={mission.fleet.domain} and "
                f"GZ_PARTITION={os.environ['GZ_PARTITION']}, logging to {logs}. Ctrl-C ends it.",
                file=sys.stderr,
            )
            with suppress(KeyboardInterrupt):
                mission.wait(show_progress)
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # or a second one would lose the results
        progress.report(TASK, 1.0)
        summary = _read_summary(scratch)
        if not (summary and summary.planned_wait_s and (scratch / TRACK).exists()):
            raise PlanningError(f"It ended before the robot set off. Wait longer, or see {logs}.")
        for name in (SUMMARY, TRACK):
            write_atomically(out / name, (scratch / name).read_bytes())
    return summary


def _read_summary(scratch: Path) -> "Summary | None":
    from aorp_ros.sim.summary import Summary

    path = scratch / SUMMARY
    return Summary.model_validate_json(path.read_bytes()) if path.exists() else None
