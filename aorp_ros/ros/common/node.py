"""What all nodes share: the scenario as parameters, the lifecycle, and rejecting bad input."""

import contextlib
import queue
import traceback
from collections.abc import Callable
from itertools import chain, islice
from typing import Any

from rclpy.exceptions import NameValidationException
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.parameter import Parameter
from rclpy.publisher import Publisher
from std_msgs.msg import Header

from aorp_ros.errors import AorpError
from aorp_ros.ros.common.diagnostics import Diagnostics
from aorp_ros.ros.common.lifecycle import destroy_newer, entities_of, refuse_invalid_transitions
from aorp_ros.ros.common.parameters import Parameters
from aorp_ros.ros.common.rclpy_internals import waiting_messages
from aorp_ros.ros.common.steady_node import SteadyNode
from aorp_ros.ros.common.tuning import Tuning
from aorp_ros.ros.conversions.basic import to_stamp
from aorp_ros.ros.topics import TUNING, Service, Topic
from aorp_ros.scenario.schema import Scenario


class ScenarioNode(SteadyNode, LifecycleNode):
    """A lifecycle node whose callbacks record, and whose `step` decides.

    Subclasses override the hooks, which may raise `AorpError`. Publishers, subscriptions, services
    and timers made in `configure` last until clean-up, those made in `activate` until deactivation.
    """

    scenario: Scenario
    rest_s = 0.0
    """A pause before each step, in which messages gather, since each wake-up is costly."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.active = False
        self.finished = False
        self.diagnostics = Diagnostics(self)
        self._scenario_parameters = Parameters(self, self._on_parameters)
        self._tuning: Tuning | None = None
        """Present while the node is configured."""
        self._posted: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._wake = self.create_guard_condition(lambda: None)
        refuse_invalid_transitions(self)
        if not self.get_parameter("self_start").value:
            with contextlib.suppress(AorpError):  # reported when the node is configured
                self._scenario_parameters.read()

    def configure(self) -> None:
        """Read files and build state. `self.scenario` is set."""

    def activate(self) -> None:
        """Begin to listen and to publish."""

    def step(self) -> None:
        """Called while active after each batch of callbacks, and at least ten times a second."""

    def retune(self) -> None:
        """A live parameter of `self.scenario` has changed."""

    def deactivate(self) -> None:
        """Stop acting on the world. Also called on Ctrl-C."""

    def is_settled(self) -> bool:
        """On exit the node spins a little longer, until this holds, before `cleanup`."""
        return True

    def cleanup(self) -> None:
        """Close files and threads."""

    def header(self, time: float | None = None) -> Header:
        """A header in the workspace's frame, stamped for the node's `time` or else for now."""
        stamp = to_stamp(self.stamp_of(self.now() if time is None else time))
        return Header(stamp=stamp, frame_id=self.scenario.workspace.frame)

    def advertise(self, topic: Topic) -> Publisher:
        """Make a publisher with the topic's own type and quality of service."""
        return self.create_publisher(topic.type, topic.name, topic.qos)

    def listen(self, topic: Topic, callback: Callable[[Any], None]) -> None:
        """Subscribe. A message for which `callback` raises `AorpError` is rejected."""

        def receive(message: Any) -> None:
            # The executor takes one message for each wait, which costs far more than a message.
            for each in chain([message], islice(waiting_messages(subscription), qos.depth)):
                try:
                    callback(each)
                except AorpError as error:
                    self.diagnostics.reject(topic.name, str(error))
                except Exception:  # no message, however odd, may bring the robot's node down
                    self.diagnostics.reject(topic.name, traceback.format_exc())

        qos = topic.heard_as or topic.qos
        subscription = self.create_subscription(topic.type, topic.name, receive, qos)

    def offer(self, service: Service, callback: Callable[[Any, Any], Any]) -> None:
        """Answer a service with `callback(request, response)`."""
        self.create_service(service.type, service.name, callback)

    def post(self, call: Callable[[], object]) -> None:
        """Run `call` on the executor's thread. Safe from any thread."""
        self._posted.put(call)
        self._wake.trigger()

    def adopt(self, parameters: list[Parameter]) -> bool:
        """Take on changes that were made elsewhere or earlier, if they fit this scenario."""
        try:
            self._scenario_parameters.change(parameters)
        except AorpError as error:
            self.diagnostics.reject("a changed parameter", str(error))
            return False
        self._retune()
        return True

    def after_callbacks(self) -> None:
        """Run what other threads have posted, take a step if active, and publish diagnostics."""
        while not self._posted.empty():
            self._posted.get()()
        if self.active:
            self.step()
        self.diagnostics.publish_if_due("active" if self.active else "not active")

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Read the scenario and call `configure`."""
        return self._transition(self._configure, undo=self._forget)

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Call `activate`, and begin to take steps."""
        return self._transition(self._activate, undo=lambda: destroy_newer(self, self._inactive))

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Call `deactivate`, and destroy what was made while active."""
        return self._transition(self._deactivate)

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Call `cleanup`, and destroy what was made while configured."""
        return self._transition(self._cleanup)

    on_shutdown = on_cleanup

    def _transition(
        self, work: Callable[[], None], undo: Callable[[], None] = lambda: None
    ) -> TransitionCallbackReturn:
        """Do `work` and say why it failed: rclpy swallows a transition's exceptions unseen."""
        try:
            work()
        except Exception as error:
            expected = isinstance(error, AorpError | NameValidationException)
            self.diagnostics.fail("transition", str(error) if expected else traceback.format_exc())
            undo()
            return TransitionCallbackReturn.FAILURE
        self.diagnostics.clear("transition")
        return TransitionCallbackReturn.SUCCESS

    def _configure(self) -> None:
        self._unconfigured = entities_of(self)
        self.diagnostics.reset()
        self.scenario = self._scenario_parameters.read()
        self._tuning = Tuning(self.advertise(TUNING), self.adopt)
        self.listen(TUNING, self._tuning.merge)
        self.configure()

    def _activate(self) -> None:
        self._inactive = entities_of(self)
        self.activate()
        self.active = True

    def _deactivate(self) -> None:
        if self.active:
            self.active = False
            self.deactivate()
            destroy_newer(self, self._inactive)

    def _cleanup(self) -> None:
        self._deactivate()
        if self._tuning is not None:
            self.cleanup()
            self._forget()

    def _forget(self) -> None:
        self._tuning = None
        destroy_newer(self, self._unconfigured)

    def _on_parameters(self, parameters: list[Parameter]) -> None:
        if self._tuning is not None:
            self._tuning.share(parameters)
            self.post(self._retune)

    def _retune(self) -> None:
        changed = self._scenario_parameters.scenario
        if self._tuning and changed and changed != self.scenario:
            self.scenario = changed
            self._scenario_parameters.mirror(changed)
            self.retune()
