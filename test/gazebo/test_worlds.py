import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
import yaml
from navigation.yard import KEEP_OUT, write_yard, yard
from PIL import Image
from scipy.spatial.transform import Rotation

from aorp_ros.channel.generate import generate_world
from aorp_ros.cli.gazebo_world import main
from aorp_ros.errors import AorpError
from aorp_ros.ros.gazebo.installation import gz_command
from aorp_ros.scenario.loading import with_changes
from aorp_ros.sim.gazebo_world import load_with_config, world_for

ROOT = Path(__file__).parents[2]
WORLDS = sorted((ROOT / "worlds").glob("*.sdf"))
each_world = pytest.mark.parametrize("template", WORLDS, ids=lambda path: path.stem)


def numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]


@pytest.fixture
def walls():
    cells = np.zeros((12, 16), bool)
    cells[4:9, 2], cells[8, 2:7], cells[11, 13:] = True, True, True
    return cells


@pytest.fixture
def scenario(tmp_path, walls):
    Image.fromarray(np.where(walls[::-1], 0, 254).astype(np.uint8)).save(tmp_path / "map.pgm")
    (tmp_path / "map.yaml").write_text(
        "{image: map.pgm, resolution: 0.5, origin: [-1, 0, 0], negate: 0, "
        "occupied_thresh: 0.65, free_thresh: 0.2}"
    )
    return yard(
        {
            "workspace.map": str(tmp_path / "map.yaml"),
            "workspace.frame": "site",
            "robot.start": [6.0, 3.0],
            "radios": {"mast": {"position": [1, 2], "height": 9}, "a<b": {"position": [3, 4]}},
        }
    )


@each_world
def test_sdformat_accepts_the_world_as_shipped_and_with_a_scenario(template, scenario, tmp_path):
    if not os.environ.get("AORP_TEST_GAZEBO"):
        pytest.skip("Gazebo's tests are run by `make test-gazebo`")
    drawn = tmp_path / "world.sdf"
    drawn.write_text(world_for(scenario, template, solid=True))
    for world in (template, drawn):
        check = subprocess.run(gz_command("sdf", "-k", str(world)), capture_output=True, text=True)
        assert check.stdout.strip() == "Valid.", check.stderr
        assert "Warning" not in check.stderr


@each_world
def test_a_world_needs_nothing_else_and_its_plugins_name_real_parts(template):
    root = ElementTree.parse(template).getroot()
    assert root.find(".//include") is None and root.find(".//uri") is None
    robot = root.find("world/model[@name='relay']")
    parts = {part.get("name") for part in robot}
    tags = ("left_joint", "right_joint", "jointName", "linkName", "comLinkName")
    named = {element.text for tag in tags for element in robot.iter(tag)}
    assert named and named <= parts


@each_world
def test_the_bridge_carries_the_topics_of_the_world(template):
    bridge = yaml.safe_load((ROOT / "config" / "gazebo_bridge.yaml").read_text())
    robot = ElementTree.parse(template).find("world/model[@name='relay']")
    drive = robot.findtext("plugin/topic")
    if flier := robot.findall("plugin[comLinkName]"):
        drive = f"{flier[0].findtext('robotNamespace')}/{flier[0].findtext('commandSubTopic')}"
    assert {(row["gz_topic_name"], row["ros_topic_name"], row["direction"]) for row in bridge} == {
        ("/clock", "/clock", "GZ_TO_ROS"),
        (robot.findtext("plugin/odom_topic"), "odom", "GZ_TO_ROS"),
        (drive, "cmd_vel", "ROS_TO_GZ"),
    }


def test_the_world_shows_the_scenario(scenario, walls):
    world = ElementTree.fromstring(world_for(scenario, WORLDS[0])).find("world")
    models = {model.get("name"): model for model in world.findall("model")}
    radios = {name: numbers(model, "pose")[:3] for name, model in models.items() if "radio" in name}
    assert radios == {"radio_mast": [1, 2, 4.5], "radio_a_b": [3, 4, 1]}
    assert numbers(models["relay"], "pose")[:2] == [6, 3]
    assert models["relay"].findtext("plugin/odom_frame") == "site"
    triangles = [
        shapely.Polygon([numbers(point, ".") for point in line.findall("point")])
        for line in models["keep_out"].iter("polyline")
    ]
    assert shapely.union_all(triangles).equals(KEEP_OUT)
    drawn = np.zeros_like(walls, int)
    for box in models["walls"].iter("visual"):
        centre, size = np.array(numbers(box, "pose")[:2]), numbers(box, "geometry/box/size")[:2]
        (left, bottom), (right, top) = np.round([2 * centre - size, 2 * centre + size]).astype(int)
        drawn[bottom:top, left:right] += 1
    assert (drawn == walls).all() and numbers(models["walls"], "pose")[:2] == [-1, 0]


def test_a_scenario_with_nothing_in_it_is_refused(tmp_path):
    (tmp_path / "empty.yaml").write_text("/**: {ros__parameters: {robot: {speed: 1}}}")
    with pytest.raises(AorpError, match="no enabled pair"):
        load_with_config(tmp_path / "empty.yaml", None)


def test_the_bridge_of_aorp_gazebo_carries_the_same_topics():
    pytest.importorskip("rclpy", reason="ROS 2 is not installed: run `make test`")
    from aorp_ros.ros.gazebo.bridge import GZ_CLOCK, GZ_COMMAND, GZ_ODOMETRY

    bridge = yaml.safe_load((ROOT / "config" / "gazebo_bridge.yaml").read_text())
    assert {row["gz_topic_name"] for row in bridge} == {GZ_CLOCK, GZ_COMMAND, GZ_ODOMETRY}


@pytest.mark.parametrize(("vehicle", "speed"), [("rover", 1), ("multicopter", 2)])
def test_the_default_and_generated_sites_leave_the_speed_to_the_vehicle(vehicle, speed, tmp_path):
    config = ROOT / "config" / f"gazebo_{vehicle}.yaml"
    for site in ROOT / "worlds" / "site.yaml", generate_world(1, 0).save(tmp_path):
        assert load_with_config(site, config).robot.speed == speed


@pytest.mark.parametrize("solid", [False, True])
def test_solid_obstacles_rise_above_a_flying_robot(scenario, solid):
    scenario = with_changes(scenario, {"robot.altitude": 7.0})
    world = ElementTree.fromstring(world_for(scenario, WORLDS[0], solid=solid)).find("world")
    heights = [
        numbers(collision, path)[-1]
        for name, path in (("keep_out", ".//height"), ("walls", ".//size"))
        for collision in world.findall(f"model[@name='{name}']/link/collision")
    ]
    shapes = [world.findall(f"model[@name='{name}']//visual") for name in ("keep_out", "walls")]
    assert all(shapes) and heights == [8.0] * sum(map(len, shapes)) * solid


@pytest.mark.parametrize("far_m", [10, 3000])
def test_the_window_opens_on_the_whole_site_and_names_its_radios(scenario, far_m):
    radios = {"far é 1": {"position": [far_m, -far_m]}, "mast": {"position": [-far_m, far_m]}}
    scenario = with_changes(scenario, {"radios": radios})
    world = ElementTree.fromstring(world_for(scenario, WORLDS[0])).find("world")
    *eye, _, pitch, yaw = numbers(world, "gui//camera_pose")
    (fov,), (clip,) = numbers(world, "gui//horizontal_fov"), numbers(world, "gui//far")
    places = [(*radio.position, 0) for radio in scenario.radios.values()]
    ahead, left, up = Rotation.from_euler("yz", [pitch, yaw]).inv().apply(np.array(places) - eye).T
    half_width = np.tan(np.radians(fov / 2))
    assert (ahead > 0).all() and (ahead < clip).all()
    assert max(abs(left / ahead)) < half_width and max(abs(up / ahead)) < 0.8 * half_width
    assert np.ptp(left / ahead) > half_width / 2
    # A ring for each letter, and one for the hole in the a.
    assert len(world.findall("model[@name='radio_mast']//polyline")) == 5


@pytest.mark.parametrize(
    ("text", "complaint"), [("<sdf>", "is not XML"), ("<sdf><world/></sdf>", "model named relay")]
)
def test_a_bad_template_gets_a_message_and_no_world(tmp_path, monkeypatch, capsys, text, complaint):
    template, out = tmp_path / "mine.sdf", tmp_path / "out.sdf"
    template.write_text(text)
    monkeypatch.setattr(sys, "argv", ["", *map(str, (write_yard(tmp_path), template, out))])
    with pytest.raises(SystemExit, match="2"):
        main()
    message = capsys.readouterr().err
    assert message.startswith(str(template)) and complaint in message and not out.exists()
