"""The one change of mode that the mavros back end can ask for, with `mavros.at_dock`."""

import math

from mavros_msgs.msg import State
from mavros_msgs.srv import SetMode

from aorp_ros.control.flight import Flight
from aorp_ros.control.landing import LANDING_MODES, Landing
from aorp_ros.ros.navigation.follower_node import FollowerNode

SERVICE_LEAF = "set_mode"
NEAR_HOME_M = 10.0  # from further off PX4 first climbs to its full return altitude


class LandingRequest:
    """Calls the MAVROS whose topics begin with `prefix`. By default it has no client at all."""

    def __init__(self, node: FollowerNode, prefix: str) -> None:
        settings, battery = node.scenario.mavros, node.scenario.robot.battery
        mode = LANDING_MODES.get((settings.autopilot, settings.at_dock)) if battery else None
        self._landing = Landing(mode)
        self._client = node.create_client(SetMode, prefix + SERVICE_LEAF) if mode else None
        self._returns_from = battery.dock if battery and settings.at_dock == "return" else None
        self._state: State | None = None

    def step(self, flight: Flight, state: State | None, now: float) -> None:
        """Ask if it is time to. `flight` must have taken its step with this `state`."""
        is_new, self._state = state is not self._state, state
        if self._client and self._landing.step(
            now,
            is_at_dock=flight.is_at_dock,
            is_disarmed=state is not None and state.connected and not state.armed,
            can_ask=is_new and self._client.service_is_ready(),
        ):
            self._client.call_async(SetMode.Request(custom_mode=self._landing.mode))

    def warning(self, flight: Flight) -> str | None:
        """Return what the operator should know of the landing. `flight` must have its origin."""
        if self._landing.warning or not (self._returns_from and flight.stood_at):
            return self._landing.warning
        if math.dist(flight.frame.to_map(flight.stood_at), self._returns_from) <= NEAR_HOME_M:
            return None
        return (
            f"its place of take-off is over {NEAR_HOME_M:.0f} m from robot.dock. The autopilot "
            "will return there in a straight line, over any keep-out and on the battery's "
            "reserve. Take off from the dock, or set mavros.at_dock to land"
        )
