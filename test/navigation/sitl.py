"""Real ArduCopter in SITL behind real MAVROS, where both are installed."""

import os
import shutil
from pathlib import Path

import psutil
import pytest
from ros.isolation import loopback_only

PORT = 5760
# Where they are in ArduPilot's source, seen from build/sitl/bin/arducopter.
DEFAULTS = "Tools/autotest/default_params/copter.parm"


def start_sitl(graph, latitude, longitude):
    """Switch the vehicle on at that place, or skip the test and say what is missing."""
    prefixes = map(Path, filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)))
    mavros = next((each for each in prefixes if (each / "lib/mavros/mavros_node").exists()), None)
    if mavros is None:
        pytest.skip("MAVROS is not installed: source a ROS 2 that has it")
    if not (copter := shutil.which("arducopter")):
        pytest.skip("ArduCopter's SITL is not on the path")
    nearby = (folder / DEFAULTS for folder in Path(copter).resolve().parents)
    if not (defaults := next(filter(Path.exists, nearby), None)):
        pytest.skip(f"{copter} does not lie in ArduPilot's source, which has {DEFAULTS}")
    with loopback_only() as isolated:
        if not isolated:
            pytest.skip("SITL listens on every interface, so it needs root for a network namespace")

    home = f"--home={latitude},{longitude},400,0"
    options = ["--wipe", "--model=quad", "--speedup=1", home, f"--defaults={defaults}"]
    sitl = graph.run(["env", "-C", graph.folder, copter, *options], name="sitl")
    process = psutil.Process(sitl.popen.pid)
    graph.wait_for(
        lambda: PORT in [each.laddr.port for each in process.net_connections("tcp")], "SITL"
    )
    # As apm.launch starts it.
    arguments = ["--ros-args", "-r", "__ns:=/mavros", "-p", f"fcu_url:=tcp://127.0.0.1:{PORT}"]
    for name in ("apm_pluginlists.yaml", "apm_config.yaml"):
        arguments += ["--params-file", mavros / "share/mavros/launch" / name]
    graph.run([mavros / "lib/mavros/mavros_node", *arguments], name="mavros")
