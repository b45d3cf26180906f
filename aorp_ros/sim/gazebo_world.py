"""A Gazebo world with a scenario's radios, keep-outs and walls, and the robot at its start."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import shapely

from aorp_ros.arrays import Bools, Floats
from aorp_ros.errors import ScenarioError
from aorp_ros.maps.free_space import load_free_space
from aorp_ros.maps.map_file import read_map
from aorp_ros.maps.occupancy import OCCUPIED, OccupancyMap
from aorp_ros.maps.shapes import polygons_of, triangles_of
from aorp_ros.scenario.keys import flatten, nest
from aorp_ros.scenario.loading import build_scenario, read_values
from aorp_ros.scenario.schema import Scenario
from aorp_ros.sim.gazebo_window import (
    MAST,
    add_name,
    add_ring,
    add_window,
    mast_height,
    site_bounds,
)
from aorp_ros.sim.sdf import add_model, add_numbers, add_prism, add_visual, make_solid, words
from aorp_ros.sim.simulation import start_point

ROBOT = "relay"
RADIO_PREFIX = "radio_"
SOURCE, DESTINATION = (0.9, 0.5, 0.1, 1), (0.1, 0.4, 0.9, 1)
KEEP_OUT, WALL = (0.9, 0.3, 0.3, 1), (0.4, 0.4, 0.4, 1)
WALL_M, PAINT_M = 0.5, 0.01
# How far a solid obstacle rises above the height at which the robot travels.
SOLID_M = 1.0
# Obstacles float, or each step of the physics would work out their contact with the ground.
GAP_M = 0.005
GROUND_MARGIN_M = 100.0


def load_with_config(path: Path, config: Path | None) -> Scenario:
    """The scenario as the nodes read it, with the defaults of `config` under its own keys."""
    layers = (flatten(read_values(file)) for file in (config, path) if file)
    scenario = build_scenario(nest(entry for layer in layers for entry in layer), source=path)
    if not scenario.enabled_pairs:
        raise ScenarioError(f"{path}: pairs: there is no enabled pair to serve. Add one.")
    return scenario


def world_for(
    scenario: Scenario, template: Path, *, solid: bool = False, speedup: float | None = None
) -> str:
    """Return `template` as SDF text, with its `radio_*` models replaced.

    With `solid`, the robot can hit the walls and keep-outs. `speedup` is the most simulated seconds
    in a real one.
    """
    root, world, robot = _read_template(template)
    for model in world.findall("model"):
        if model.get("name", "").startswith(RADIO_PREFIX):
            world.remove(model)
    _move(robot, *start_point(scenario, load_free_space(scenario)))
    for frame in robot.iter("odom_frame"):
        frame.text = scenario.workspace.frame
    bounds = site_bounds(scenario)
    width_m = float(np.ptp(bounds, axis=0).max())
    _spread_ground(world, bounds)
    _add_radios(world, scenario, width_m)
    _add_obstacles(world, scenario, solid)
    add_ring(robot, width_m)
    add_window(world, bounds)
    if speedup:
        _set_speed(world, speedup)
    ElementTree.indent(root)
    return f'<?xml version="1.0"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def _read_template(path: Path) -> tuple[Element, Element, Element]:
    try:
        root = ElementTree.parse(path).getroot()
    except OSError as error:
        raise ScenarioError(f"{path}: {error.strerror}. Check the path.") from error
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise ScenarioError(
            f"{path}: is not XML ({error}). Mend it, and save it as UTF-8."
        ) from error
    world, robot = root.find("world"), root.find(f"world/model[@name='{ROBOT}']")
    if world is None or robot is None:
        raise ScenarioError(f"{path}: has no world with a model named {ROBOT}. Rename the robot.")
    return root, world, robot


def _move(model: Element, x: float, y: float) -> None:
    """Height and attitude stay."""
    pose = model.find("pose")
    if pose is None:
        pose = SubElement(model, "pose")
    pose.text = " ".join([words(x, y), *((pose.text or "").split()[2:] or ["0"] * 4)])


def _spread_ground(world: Element, places: Floats) -> None:
    for ground in world.findall("model[@name='ground']"):
        _move(ground, *(places.min(axis=0) + places.max(axis=0)) / 2)
        for size in ground.findall(".//plane/size"):
            size.text = words(*np.ptp(places, axis=0) + 2 * GROUND_MARGIN_M)


def _set_speed(world: Element, speedup: float) -> None:
    for physics in world.findall("physics") or [SubElement(world, "physics", type="ode")]:
        for old in physics.findall("real_time_factor"):
            physics.remove(old)
        add_numbers(physics, real_time_factor=[speedup])


def _add_radios(world: Element, scenario: Scenario, width_m: float) -> None:
    sources = {pair.source for pair in scenario.pairs.values()}
    for name, radio in scenario.radios.items():
        height = mast_height(radio)
        link = add_model(world, RADIO_PREFIX + name, *radio.position, height / 2)
        mast = SubElement(add_visual(link, SOURCE if name in sources else DESTINATION), "cylinder")
        add_numbers(mast, radius=[MAST * width_m], length=[height])
        add_name(link, name, width_m, height / 2)  # on top, where no wall hides it


def _add_obstacles(world: Element, scenario: Scenario, solid: bool) -> None:
    workspace, solid_m = scenario.workspace, solid and scenario.robot.altitude + SOLID_M
    links = [_add_keep_out(world, text, solid_m or PAINT_M) for text in workspace.keep_out]
    if workspace.map:
        occupancy = read_map(scenario.resolve(workspace.map))
        links.append(_add_walls(world, occupancy, solid_m or WALL_M))
    for link in links if solid else ():
        make_solid(link)


def _add_keep_out(world: Element, text: str, height_m: float) -> Element:
    link = add_model(world, "keep_out", 0, 0, GAP_M)
    for polygon in polygons_of(shapely.make_valid(shapely.from_wkt(text))):
        for corners in triangles_of(polygon):
            add_prism(add_visual(link, KEEP_OUT), [corners], height_m)
    return link


def _add_walls(world: Element, occupancy: OccupancyMap, height_m: float) -> Element:
    x, y, yaw = occupancy.origin
    link = add_model(world, "walls", x, y, GAP_M + height_m / 2, yaw)
    for block in _blocks(occupancy.cells == OCCUPIED):
        low, high = occupancy.resolution * np.reshape(block, (2, 2))
        box = SubElement(add_visual(link, WALL, *(low + high) / 2), "box")
        add_numbers(box, size=[*(high - low), height_m])
    return link


def _blocks(cells: Bools) -> Iterator[tuple[int, int, int, int]]:
    """Rectangles (left, bottom, right, top) that cover the true cells: equal runs, stacked."""
    bottoms: dict[tuple[int, int], int] = {}
    for row, line in enumerate(np.pad(cells, ((0, 1), (1, 1)))):
        edges = np.flatnonzero(np.diff(line)).tolist()
        runs = list(zip(edges[::2], edges[1::2], strict=True))
        for left, right in sorted(bottoms.keys() - runs):
            yield left, bottoms[left, right], right, row
        bottoms = {run: bottoms.get(run, row) for run in runs}
