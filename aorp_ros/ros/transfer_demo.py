"""The whole job on one machine: the real nodes, a simulated robot, real links and real files."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

from aorp_ros import progress
from aorp_ros.arrays import Point
from aorp_ros.files import write_atomically
from aorp_ros.pipeline import plan_site, study_site
from aorp_ros.radio.file_traffic import FileTraffic
from aorp_ros.radio.testbed import Testbed
from aorp_ros.ros.demo import NODES, DemoError, Fleet, running_nodes
from aorp_ros.scenario.keys import flatten, nest
from aorp_ros.scenario.loading import load_scenario
from aorp_ros.scenario.schema import Scenario
from aorp_ros.scenario.writing import scenario_text
from aorp_ros.sim.radios import Radios, truth_of

# Each radio reaches 10 m, so the robot must drive from pair to pair.
PAIRS = {"west": ((0, 0), (0, 12)), "east": ((40, 0), (40, 12)), "north": ((14, 36), (26, 36))}
SITE: dict[str, Any] = {
    "workspace": {"bounds": [-10, -10, 50, 46], "resolution": 0.5},
    "channel": {
        "gain_dbm": -40,
        "exponent": 3,
        "shadowing_db": 1,
        "decorrelation_m": 5,
        "multipath_db": 1,
    },
    "link": {"threshold_dbm": -70, "bandwidth_hz": 1e6, "spectral_efficiency": 8},
    "robot": {"speed": 2},
    "mission": {"survey_first": False},
    "transfer": {"settle_s": 0},
}
RATE_BPS = 6e5
PACKET_OVERHEAD = 1.05
PATIENCE_S = 300.0
TASK = "Relaying files"


@dataclass(frozen=True)
class Outcome:
    """How many files arrived, and their mean wait beside the plan's."""

    files: int
    wait_s: float
    planned_wait_s: float


def run_transfer_demo(folder: Path, seconds: float) -> Outcome:
    """Write files for so many real seconds, and wait for the last. `folder` must be empty."""
    with closing(Testbed(folder / "keys")) as bed:
        scenario = _write_scenario(folder, bed)
        site = study_site(scenario)
        planned_wait_s = plan_site(site).wait_s
        radios = Radios(scenario, truth_of(scenario, site.channels))
        sources = [
            FileTraffic(folder / name / "outbox", folder / name / "inbox", RATE_BPS)
            for name in PAIRS
        ]

        def switch_links(point: Point) -> None:
            for radio in scenario.radios:
                bed.set_link(radio, radios.level_at(radio, point) >= scenario.threshold_dbm(radio))

        parameters = {"scenario": scenario.source, "simulator.real_transfer": True}
        nodes = (*NODES, "transfer")
        with (
            bed.inside(),
            running_nodes(parameters, folder / "state", folder / "logs", nodes) as fleet,
            _odometry(fleet.domain) as position,
        ):
            _follow(fleet, position, switch_links, sources, seconds)
    waits_s = [wait_s for source in sources for wait_s in source.waits_s()]
    return Outcome(len(waits_s), fmean(waits_s), planned_wait_s)


def _write_scenario(folder: Path, bed: Testbed) -> Scenario:
    link = SITE["link"]
    rate_bps = PACKET_OVERHEAD * link["bandwidth_hz"] * link["spectral_efficiency"]
    keys = {"identity_file": str(bed.identity_file), "known_hosts": str(bed.known_hosts)}
    values: dict[str, Any] = {"transfer": keys, "radios": {}, "pairs": {}}
    for name, positions in PAIRS.items():
        ends = {"source": f"{name}_source", "destination": f"{name}_destination"}
        for radio, position in zip(ends.values(), positions, strict=True):
            values["radios"][radio] = {
                "position": position,
                "address": bed.add_host(radio, rate_bps),
            }
            bed.set_link(radio, False)
        folders = {box: str(folder / name / box) for box in ("outbox", "inbox")}
        values["pairs"][name] = {**ends, **folders, "rate_bps": RATE_BPS}
    heading = "Three pairs whose hosts exist only while `aorp transfer-demo` runs."
    text = scenario_text(nest([*flatten(SITE), *flatten(values)]), heading=heading)
    write_atomically(folder / "scenario.yaml", text)
    return load_scenario(folder / "scenario.yaml")


def _follow(
    fleet: Fleet,
    position: Callable[[], Point | None],
    switch_links: Callable[[Point], None],
    sources: list[FileTraffic],
    seconds: float,
) -> None:
    """The files begin once the robot has moved, so that the nodes' start is not counted."""
    start, began, deadline = None, None, time.monotonic() + PATIENCE_S

    def meanwhile() -> None:
        nonlocal start, began, deadline
        now = time.monotonic()
        if point := position():
            switch_links(point)
            start = start or point
            if began is None and point != start:
                began, deadline = now, now + seconds + PATIENCE_S
        elapsed_s = 0.0 if began is None else now - began
        for source in sources:
            source.write_until(min(elapsed_s, seconds))
        progress.report(TASK if began else "Starting the nodes", min(elapsed_s / seconds, 0.99))
        if elapsed_s >= seconds and not any(source.count_under_way() for source in sources):
            fleet.processes["simulator"].terminate()
        elif now > deadline:
            raise DemoError(f"The files did not all arrive. See the logs in {fleet.logs}.")

    fleet.wait(meanwhile)
    progress.report(TASK, 1.0)


@contextmanager
def _odometry(domain: str) -> Iterator[Callable[[], Point | None]]:
    """A function that gives the robot's position if it has been told since the last call."""
    import rclpy
    from nav_msgs.msg import Odometry
    from rclpy.qos import QoSProfile, ReliabilityPolicy
    from rclpy.signals import SignalHandlerOptions

    from aorp_ros.ros.common.transport import without_shared_memory

    os.environ |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_DISCOVERY_SERVER": ""}
    with without_shared_memory():
        rclpy.init(args=[], domain_id=int(domain), signal_handler_options=SignalHandlerOptions.NO)
        node, heard = rclpy.create_node("aorp_links"), []
    newest = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    node.create_subscription(Odometry, "odom", lambda each: heard.append(each.pose.pose), newest)

    def position() -> Point | None:
        rclpy.spin_once(node, timeout_sec=0)
        place = heard.pop().position if heard else None
        return place and (place.x, place.y)

    try:
        yield position
    finally:
        node.destroy_node()
        rclpy.shutdown()
