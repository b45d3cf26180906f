"""What makes a Gazebo world readable from afar: the camera, names, and a ring round the robot."""

import math
from functools import reduce
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import shapely
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

from aorp_ros.arrays import Floats
from aorp_ros.maps.free_space import load_free_space
from aorp_ros.maps.shapes import rings_of
from aorp_ros.scenario.schema import Scenario
from aorp_ros.scenario.sections.radios import Radio
from aorp_ros.sim.sdf import add_numbers, add_prism, add_visual, words

MAST_M, LEAST_SITE_M = 2.0, 5.0
# Sizes are shares of the site's width, so that a flat and a campus look alike.
LETTER, MAST, RING, PAINT = 0.035, 0.006, 0.025, 0.003
INK, ROBOT_RING = (0.05, 0.05, 0.05, 1), (1, 0, 1, 1)
PITCH, FIELD_OF_VIEW, ASPECT = math.radians(60), math.radians(50), 1.25
HIDDEN_PLUGINS = (
    "GzSceneManager",
    "InteractiveViewControl",
    "CameraTracking",
    "MarkerManager",
    "SelectEntities",
    "EntityContextMenuPlugin",
)


def site_bounds(scenario: Scenario) -> Floats:
    """Opposite corners (2, 2) of a box round all that the scenario places, in metres."""
    robot, floor = scenario.robot, scenario.workspace.map and load_free_space(scenario).shape
    places = [radio.position for radio in scenario.radios.values()]
    places += [place for place in (robot.start, robot.dock) if place]
    shapes = [pair.region for pair in scenario.pairs.values() if pair.region]
    drawn = shapely.get_coordinates(shapely.from_wkt([*shapes, *scenario.workspace.keep_out]))
    bounds = scenario.workspace.bounds or (floor.bounds if floor else ())
    xy = np.vstack([np.reshape(places, (-1, 2)), drawn, np.reshape(bounds, (-1, 2))])
    middle, half = (xy.min(0) + xy.max(0)) / 2, np.maximum(np.ptp(xy, axis=0), LEAST_SITE_M) / 2
    return np.array([middle - half, middle + half])


def mast_height(radio: Radio) -> float:
    """How tall the radio is drawn, in metres."""
    return max(radio.height, MAST_M)


def add_name(link: Element, name: str, width_m: float, z: float) -> None:
    """Write `name` just north of `link`, and `z` metres above it."""
    font = FontProperties(family="DejaVu Sans", weight="bold")
    corners, codes = text_to_path.get_text_path(font, name)
    if not len(corners):
        return
    outlines = (shapely.Polygon(ring).buffer(0) for ring in Path(corners, codes).to_polygons())
    size = LETTER * width_m
    letters = reduce(shapely.symmetric_difference, outlines).simplify(1)
    rings = [ring * size / text_to_path.FONT_SCALE for ring in rings_of(letters)]
    middle = np.vstack(rings)[:, 0].max() / 2
    add_prism(add_visual(link, INK, -middle, size / 2, z), rings, PAINT * width_m)


def add_ring(robot: Element, width_m: float) -> None:
    """A bright ring that moves with the robot, which is itself a speck on a large site."""
    for link in robot.findall("link")[:1]:
        radius = RING * width_m
        ring = shapely.Point(0, 0).buffer(radius) - shapely.Point(0, 0).buffer(0.65 * radius)
        add_prism(add_visual(link, ROBOT_RING), rings_of(ring), PAINT * width_m)


def add_window(world: Element, bounds: Floats) -> None:
    """Open on all of `bounds` (2, 2), with north at the top, unless the world has a `gui`."""
    if world.find("gui") is not None:
        return
    if world.find("scene") is None:  # Gazebo's grid covers only 20 m round the origin
        _add_texts(SubElement(world, "scene"), grid="false")
    gui = SubElement(world, "gui")
    scene = _add_plugin(gui, "MinimalScene", "3D View", state="docked")
    east_m, north_m = np.ptp(bounds, axis=0)
    # The southern edge is nearest, and so the last to fit.
    reach = max(east_m, ASPECT * north_m * math.sin(PITCH)) / 2 / math.tan(FIELD_OF_VIEW / 2)
    distance = 1.05 * reach + north_m / 2 * math.cos(PITCH)
    x, y = bounds.mean(axis=0)
    camera = x, y - distance * math.cos(PITCH), distance * math.sin(PITCH), 0, PITCH, math.pi / 2
    _add_texts(scene, engine="ogre2", scene="scene", camera_pose=words(*camera))
    add_numbers(scene, ambient_light=[0.6] * 3, horizontal_fov=[math.degrees(FIELD_OF_VIEW)])
    add_numbers(SubElement(scene, "camera_clip"), near=[distance / 500], far=[distance * 50])
    for name in HIDDEN_PLUGINS:
        _add_plugin(gui, name, name, width=5.0, height=5.0)
    control = _add_plugin(gui, "WorldControl", "World control", corner="left", height=72.0, z=1.0)
    _add_texts(control, play_pause="true", step="true", start_paused="true", use_event="true")
    size = {"width": 290.0, "height": 110.0, "z": 1.0}
    figures = _add_plugin(
        gui, "WorldStats", "World stats", corner="right", state="floating", **size
    )
    _add_texts(figures, sim_time="true", real_time_factor="true")


def _add_plugin(
    gui: Element, file: str, name: str, *, state: str = "floating", corner: str = "", **size: float
) -> Element:
    """With `corner`, it sits on that side at the bottom of the view."""
    plugin = SubElement(gui, "plugin", filename=file, name=name)
    frame = SubElement(plugin, "gz-gui")
    SubElement(frame, "title").text = name
    SubElement(frame, "property", key="state", type="string").text = state
    SubElement(frame, "property", key="showTitleBar", type="bool").text = "false"
    for key, number in size.items():
        SubElement(frame, "property", key=key, type="double").text = words(number)
    if corner:
        anchors = SubElement(frame, "anchors", target="3D View")
        for side in (corner, "bottom"):
            SubElement(anchors, "line", own=side, target=side)
    return plugin


def _add_texts(parent: Element, **children: str) -> None:
    for tag, text in children.items():
        SubElement(parent, tag).text = text
