"""A whole mission on the five real nodes, each in its own process. Needs no rclpy itself."""

import importlib.util
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from aorp_ros.errors import AorpError
from aorp_ros.files import write_atomically
from aorp_ros.ros.processes import end_processes, node_command, private_domain, start_process

NODES = ("ingestion", "predictor", "planner", "executive", "simulator")
# Whatever robot the scenario was written for, the demo drives the simulated one.
SIMULATED = {
    "use_sim_time": True,
    "map_topic": "",
    "mission.autostart": True,
    "navigation.backend": "nav2",
    "pose.source": "odometry",
    "pose.topic": "odom",
    "pose.origin": [0.0, 0.0, 0.0],
    "simulator.external": False,
    "simulator.real_transfer": False,
}
NEEDED = {
    "rclpy": "ROS 2. Source yours, or run `make demo` in the checkout, which installs one",
    "aorp_ros.msg": "this package's messages. Build it with colcon, or run `make demo`",
    "nav2_msgs": "the ROS package nav2_msgs. Install it, or run `make demo`",
}
POLL_S = 0.2
LOG_LINES_SHOWN = 8


class DemoError(AorpError):
    """The demo cannot run here, or one of its nodes has ended."""


@dataclass(frozen=True)
class Fleet:
    """The running nodes by name, their DDS domain, and the folder of their logs."""

    processes: dict[str, subprocess.Popen[bytes]]
    domain: str
    logs: Path

    def wait(self, meanwhile: Callable[[], None]) -> None:
        """Call `meanwhile` now and then until the simulator finishes. Raise if a node ends."""
        while self.processes["simulator"].poll() != 0:
            for name, process in self.processes.items():
                if process.poll() is not None and (name != "simulator" or process.returncode):
                    raise self._death(name, process.returncode)
            meanwhile()
            time.sleep(POLL_S)

    def _death(self, name: str, status: int) -> DemoError:
        log = self.logs / f"{name}.log"
        last = log.read_text(errors="replace").splitlines()[-LOG_LINES_SHOWN:]
        return DemoError(
            "\n  ".join([f"The {name} node ended with status {status}. From {log}:", *last])
        )


def require_ros() -> None:
    """Raise a `DemoError` that says what to install, if a part of ROS is missing."""
    for module, what in NEEDED.items():
        if importlib.util.find_spec(module) is None:
            raise DemoError(f"The demo needs {what}. `aorp simulate` works without.")


@contextmanager
def running_nodes(
    parameters: Mapping[str, Any], scratch: Path, logs: Path, nodes: Sequence[str] = NODES
) -> Iterator[Fleet]:
    """The simulator writes to `scratch`, and the other nodes keep their state there.

    A node that is given as `name=module` is run from that module.
    """
    parameters = {**SIMULATED, "state_folder": scratch, "simulator.out": scratch, **parameters}
    processes = {}
    with private_domain() as environment:
        environment |= {"ROS_LOG_DIR": str(scratch), "RCUTILS_COLORIZED_OUTPUT": "0"}
        try:
            for node in nodes:
                name, _, module = node.partition("=")
                write_atomically(logs / f"{name}.log", "")
                command = node_command(module or f"aorp_ros.ros.nodes.{name}", parameters)
                processes[name] = start_process(command, environment, logs / f"{name}.log")
            yield Fleet(processes, environment["ROS_DOMAIN_ID"], logs)
        finally:
            end_processes(processes.values())
