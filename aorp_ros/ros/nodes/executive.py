"""The executive node: the state machine, wired to the robot, the radios and the operator."""

import itertools
import math

from rclpy.parameter import Parameter
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Header
from std_srvs.srv import Trigger

import aorp_ros.msg as msg
from aorp_ros.executive import commands, events
from aorp_ros.executive.executive import Executive
from aorp_ros.executive.status import Phase
from aorp_ros.pose import Pose
from aorp_ros.ros import topics
from aorp_ros.ros.common.files import MISSION_STATE
from aorp_ros.ros.common.map_subscriber import MapSubscriber
from aorp_ros.ros.common.node import ScenarioNode
from aorp_ros.ros.common.pose import PoseTracker
from aorp_ros.ros.common.running import run
from aorp_ros.ros.common.storage import StateFile
from aorp_ros.ros.conversions.basic import MessageError, check_frame, checked_queue, checked_signal
from aorp_ros.ros.conversions.battery import BatteryReader, battery_topic
from aorp_ros.ros.conversions.messages import read_plan, read_transfer
from aorp_ros.ros.executive.navigation import Navigation
from aorp_ros.ros.executive.spot_search import SpotSearch
from aorp_ros.ros.executive.status_publisher import StatusPublisher


class ExecutiveNode(ScenarioNode):
    """Turns messages into the executive's events, and its commands into messages."""

    rest_s = 0.002

    def __init__(self) -> None:
        super().__init__("aorp_executive")
        self._inbox: list[events.Event] = []
        self._goal_ids = itertools.count(1)

    def configure(self) -> None:
        """Read the saved state, and set up the map, the pose and the navigation back end."""
        self._file = StateFile(self, MISSION_STATE)
        self._state = self._file.read()
        if self._state:
            switches = self._state.experience.enabled.items()
            self.adopt([Parameter(f"pairs.{pair}.enabled", value=on) for pair, on in switches])
        self._map = MapSubscriber(self, lambda: self._tell(events.SpaceChanged(self._map.space)))
        self._pose = PoseTracker(self, self._on_pose)
        self._navigation = Navigation(self, self._pose, self._tell)

    def activate(self) -> None:
        """Begin the mission from the saved state."""
        self._inbox.clear()
        self._spot_search = SpotSearch(self, self._tell)
        scenario, state = self.scenario, self._state
        if self._navigation.backend.needs_operator_start:
            mission = scenario.mission.model_copy(update={"autostart": False})
            scenario = scenario.model_copy(update={"mission": mission})
            state = state and state.model_copy(update={"started": False})
        space, seed = self._map.space, scenario.planner.seed
        self._mission = Executive(scenario, space, state=state, seed=seed, goal_ids=self._goal_ids)
        self._status = StatusPublisher(self)
        self._running = False
        self._signal_time, self._transfer_time = 0.0, math.nan
        self.listen(topics.PLAN, self._on_plan)
        self.listen(topics.SIGNAL_STRENGTH, self._on_signal)
        self.listen(topics.QUEUE_STATUS, self._on_queue)
        self.listen(topics.TRANSFER_STATUS, self._on_transfer)
        if scenario.robot.battery:
            self._battery = BatteryReader(scenario.mission.status_timeout_s)
            self.listen(battery_topic(scenario), self._on_battery)
        self.offer(topics.START, self._on_start)
        self.offer(topics.PAUSE, self._on_pause)
        self.offer(topics.RESUME, self._on_resume)

    def step(self) -> None:
        """Give the executive its events, and carry out what it decides."""
        mission, navigation, now = self._mission, self._navigation, self.now()
        navigation.step()
        unavailable = navigation.why_unavailable() if self._map.known else "there is no map yet"
        traits = not navigation.backend.follows_path, navigation.backend.flies
        self._tell(events.NavigatorSeen(unavailable is None, *traits, self._pose.is_grounded))
        self._deliver(now)
        self._set_running(mission.phase not in (Phase.IDLE, Phase.PAUSED))
        for command in mission.tick(now):
            self._carry_out(command)
        self._spot_search.step()
        # A transfer status is the last thing that the simulator sends of each instant.
        if self.scenario.use_sim_time and self._transfer_time == now:
            navigating = navigation.goal_id is not None
            self._status.pace(mission, now, navigating=navigating, goals=navigation.goals_sent)
        self._status.show(mission, unavailable)

    def retune(self) -> None:
        """Pass changed parameters on to the executive."""
        self._tell(events.ScenarioChanged(self.scenario))

    def deactivate(self) -> None:
        """Halt the robot, stop serving, and save the state."""
        self._deliver(self.now())
        self._navigation.halt()
        self._navigation.goal_id = None
        self._set_running(False)
        self._spot_search.close()
        self._status.close()
        self._save()

    def is_settled(self) -> bool:
        """Whether the halt has reached the navigator."""
        self._navigation.step()
        return self._navigation.backend.is_settled()

    def cleanup(self) -> None:
        """End the back end."""
        self._navigation.backend.close()
        self._map.close()

    def _tell(self, event: events.Event) -> None:
        if self.active:
            self._inbox.append(event)

    def _deliver(self, now: float) -> None:
        """Events wait until here, so that they get the time of a /clock that came with them."""
        inbox, self._inbox = self._inbox, []
        for event in inbox:
            self._mission.handle(event, now)

    def _carry_out(self, command: commands.Command) -> None:
        match command:
            case commands.Navigate():
                self._navigation.go(command, self._map.space)
            case commands.Cancel():
                self._navigation.halt()
            case commands.Serve():
                self._status.serve(command)
            case commands.FindSpot():
                self._spot_search.search(command, self.stamp_of(self._signal_time))
            case commands.Report(estimates):
                self._status.report(estimates)
            case commands.Save():
                self._save()

    def _save(self) -> None:
        state = self._mission.saved_state()
        # Only a crash leaves a mission started. After an orderly end the operator decides anew.
        self._state = state if self.active else state.model_copy(update={"started": False})
        self._file.write(self._state)

    def _set_running(self, running: bool) -> None:
        if running != self._running:
            self._running = running
            self._navigation.backend.set_running(running)

    def _on_pose(self, pose: Pose) -> None:
        if not self._navigation.backend.judges_pose_age:
            self._check_age(pose.time, self.scenario.mission.pose_timeout_s)
        self._tell(events.PoseSeen(pose.point))

    def _on_plan(self, message: msg.Plan) -> None:
        check_frame(message.header, self.scenario.workspace.frame)
        self._tell(events.PlanOffered(read_plan(message, self.scenario)))

    def _on_signal(self, message: msg.SignalStrength) -> None:
        reading = events.ReadingSeen(*checked_signal(message, self.scenario))
        self._signal_time = self._fresh_time(message.header)
        self._tell(reading)

    def _on_queue(self, message: msg.QueueStatus) -> None:
        backlog = events.QueueSeen(*checked_queue(message, self.scenario))
        self._fresh_time(message.header)
        self._tell(backlog)

    def _on_transfer(self, message: msg.TransferStatus) -> None:
        report = read_transfer(message, self.scenario)
        self._transfer_time = self._fresh_time(message.header)
        self._tell(report)

    def _on_battery(self, message: BatteryState) -> None:
        self._tell(self._battery.read(message, self.now()))

    def _fresh_time(self, header: Header) -> float:
        time = self.time_of(header)
        self._check_age(time, self.scenario.mission.status_timeout_s)
        return time

    def _check_age(self, time: float, most_s: float) -> None:
        if (age := self.now() - time) > most_s:
            raise MessageError(
                f"it is {math.ceil(age)} s old. Synchronise the clocks, give every node the same "
                "use_sim_time, or send a zero stamp."
            )

    def _on_start(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        reason = self._navigation.backend.why_not_ready()
        if reason is None:
            self._tell(events.Run())
        response.success, response.message = reason is None, reason or "The mission is running."
        return response

    def _on_pause(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._tell(events.Pause())
        response.success, response.message = True, "The mission is paused."
        return response

    def _on_resume(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._deliver(self.now())
        if self._mission.phase is not Phase.IDLE:
            return self._on_start(request, response)
        response.message = f"The mission has not been started. Call {topics.START.name}."
        return response


def main() -> None:
    """Run the `executive` program."""
    run(ExecutiveNode)


if __name__ == "__main__":
    main()
