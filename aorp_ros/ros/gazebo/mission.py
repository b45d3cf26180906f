"""A mission in Gazebo: its server and window, the bridge and the nodes. Needs no rclpy itself."""

import os
import re
import subprocess
import sys
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from aorp_ros.files import write_atomically
from aorp_ros.ros.demo import LOG_LINES_SHOWN, NODES, Fleet, running_nodes
from aorp_ros.ros.gazebo.installation import GazeboError, gz_command
from aorp_ros.ros.processes import end_processes, start_process

DRIVES = {"rover": "differential", "multicopter": "multicopter"}
BRIDGE, VIEW = "bridge=aorp_ros.ros.gazebo.bridge", "view=aorp_ros.ros.gazebo.view"
COLOURS = re.compile(r"\x1b\[[\d;]*m")
# With two versions of gz-msgs installed, protobuf complains of every message, to no effect.
NOISE = re.compile(r"\.proto\b|DynamicFactory|absl::")


def shipped_file(*parts: str) -> Path:
    """A file of the package's `worlds` or `config`, in a checkout or wherever it is installed."""
    prefixes = [sys.prefix, *os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)]
    for folder in (Path(__file__).parents[3], *(Path(p, "share", "aorp_ros") for p in prefixes)):
        if (path := folder.joinpath(*parts)).is_file():
            return path
    raise GazeboError(f"{Path(*parts)} is not installed. Run `make gazebo` in the checkout.")


def vehicle_parameters(vehicle: str) -> dict[str, Any]:
    """What the nodes need to drive Gazebo's `vehicle`, whatever robot the scenario is for."""
    return {
        "config": shipped_file("config", f"gazebo_{vehicle}.yaml"),
        "navigation.backend": "velocity",
        "velocity.drive": DRIVES[vehicle],
        "velocity.stamped": False,
    }


def private_partition() -> dict[str, str]:
    """Environment variables that keep Gazebo on this machine, and apart from any other Gazebo."""
    return {"GZ_IP": "127.0.0.1", "GZ_PARTITION": f"aorp-{uuid.uuid4().hex[:8]}"}


class _WindowClosed(Exception):
    pass


@dataclass(frozen=True)
class Mission:
    """The nodes, Gazebo's server, and its window if there is one."""

    fleet: Fleet
    server: subprocess.Popen[bytes]
    window: subprocess.Popen[bytes] | None

    def wait(self, meanwhile: Callable[[], None]) -> None:
        """As `Fleet.wait`. Closing the window ends the wait too."""

        def watch_gazebo() -> None:
            if self.server.poll() is not None:
                raise self._end("Gazebo has ended.", "gazebo")
            status = self.window.poll() if self.window else None
            if status == 0:
                raise _WindowClosed
            if status:
                raise self._end("Gazebo's window has failed. --no-gui runs without it.", "window")
            meanwhile()

        with suppress(_WindowClosed):
            self.fleet.wait(watch_gazebo)

    def _end(self, sentence: str, name: str) -> GazeboError:
        log = self.fleet.logs / f"{name}.log"
        lines = COLOURS.sub("", log.read_text(errors="replace")).splitlines()
        last = [line for line in lines if line and not NOISE.search(line)][-LOG_LINES_SHOWN:]
        return GazeboError("\n  ".join([f"{sentence} From {log}:", *last]))


@contextmanager
def running_mission(
    world: Path, parameters: Mapping[str, Any], scratch: Path, logs: Path, *, gui: bool
) -> Iterator[Mission]:
    """Like `running_nodes`. Gazebo ends after the nodes, which stop the robot first."""
    with ExitStack() as stack:

        def start(name: str, *arguments: str) -> subprocess.Popen[bytes]:
            write_atomically(logs / f"{name}.log", "")
            process = start_process(gz_command("sim", *arguments), {}, logs / f"{name}.log")
            stack.callback(end_processes, [process])
            return process

        server = start("gazebo", "-s", "-r", str(world))
        if window := start("window", "-g") if gui else None:
            stack.callback(window.kill)  # it has nothing to save, and can hang when asked to end
        nodes = [*NODES, BRIDGE, *[VIEW] * gui]
        fleet = stack.enter_context(running_nodes(parameters, scratch, logs, nodes))
        yield Mission(fleet, server, window)
