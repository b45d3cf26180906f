"""The `gazebo_world` program."""

import argparse
from pathlib import Path

from aorp_ros.errors import AorpError
from aorp_ros.files import write_atomically
from aorp_ros.sim.gazebo_world import load_with_config, world_for


def main() -> None:
    """Write the world, or exit with status 2 and the reason."""
    parser = argparse.ArgumentParser("gazebo_world", description="Draw a scenario into a world.")
    parser.add_argument("scenario", type=Path)
    parser.add_argument("template", type=Path, help="an SDF world with a model named relay")
    parser.add_argument("out", type=Path, help="the SDF file to write")
    parser.add_argument("--config", type=Path, help="defaults, which the scenario overrides")
    parser.add_argument("--solid", action="store_true", help="make walls and keep-outs solid")
    given = parser.parse_args()
    try:
        scenario = load_with_config(given.scenario, given.config)
        write_atomically(given.out, world_for(scenario, given.template, solid=given.solid))
    except AorpError as error:
        parser.exit(2, f"{error}\n")
