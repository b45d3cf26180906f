"""A node that listens to a running system for a while, and then judges each part of it."""

import time
from collections.abc import Callable, Iterator

import rclpy
from rclpy.exceptions import NameValidationException
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from aorp_ros.errors import ScenarioError
from aorp_ros.ros.common.plain_node import PlainNode
from aorp_ros.ros.common.transport import without_shared_memory
from aorp_ros.ros.readiness.battery import BatteryCheck
from aorp_ros.ros.readiness.finding import Finding
from aorp_ros.ros.readiness.navigators import navigator_check
from aorp_ros.ros.readiness.sensors import ClockCheck, PoseCheck, RadioCheck
from aorp_ros.scenario.schema import Scenario

DISCOVERY_S = 2.0  # what is optional gets this long to show itself
LOOK_PERIOD_S = 0.25


class Probe(PlainNode):
    """It publishes nothing, and sends no goal."""

    def __init__(self, scenario: Scenario, namespace: str, context: rclpy.Context) -> None:
        super().__init__(
            "aorp_check",
            context=context,
            namespace=namespace,
            cli_args=["--ros-args", "-r", "/tf:=tf", "-r", "/tf_static:=tf_static"],
            parameter_overrides=[Parameter("use_sim_time", value=scenario.use_sim_time)],
            enable_rosout=False,
        )
        self.scenario = scenario


def checks_of(probe: Probe) -> list[Callable[[], Iterator[Finding]]]:
    """Start listening. Each function gives its findings on what has been heard so far."""
    clocks = ClockCheck(probe)
    pose, radios = PoseCheck(probe, clocks), RadioCheck(probe, clocks)
    navigator, battery = navigator_check(probe), BatteryCheck(probe, pose)
    return [pose.findings, clocks.findings, navigator, radios.findings, battery.findings]


def look(scenario: Scenario, namespace: str, wait_s: float) -> list[Finding]:
    """Listen until all is ready, or for `wait_s` seconds, and return the findings."""
    context = rclpy.Context()
    try:
        with without_shared_memory():
            rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
            probe = Probe(scenario, namespace, context)
        executor = SingleThreadedExecutor(context=context)
        executor.add_node(probe)
        checks, started = checks_of(probe), time.monotonic()
        while True:
            due = time.monotonic() + LOOK_PERIOD_S
            while time.monotonic() < due:
                executor.spin_once(timeout_sec=LOOK_PERIOD_S)
            findings = [finding for check in checks for finding in check()]
            is_ready = not any(finding.blocks for finding in findings)
            if time.monotonic() - started >= (min(DISCOVERY_S, wait_s) if is_ready else wait_s):
                return findings
    except NameValidationException as error:
        keys = "pose.topic or navigation.battery_topic"
        raise ScenarioError(f"{scenario.source}: {keys} is no ROS name. Correct it.") from error
    finally:
        rclpy.shutdown(context=context)
