"""When to ask an autopilot to bring the vehicle down from above the dock."""

import math

# By `mavros.autopilot` and `mavros.at_dock`, as MAVROS names them.
LANDING_MODES = {
    ("px4", "return"): "AUTO.RTL",
    ("px4", "land"): "AUTO.LAND",
    ("ardupilot", "return"): "RTL",
    ("ardupilot", "land"): "LAND",
}
PATIENCE_S = 5.0


class Landing:
    """Asks for `mode` at most once in a flight, and never if it is None.

    MAVROS answers only that it has sent the request. One that was lost looks just like one that
    the pilot has undone, so it is not repeated, and the operator is told.
    """

    def __init__(self, mode: str | None) -> None:
        self.mode = mode
        self.warning: str | None = None
        self._has_asked = False
        self._waiting_since = math.inf

    def step(self, now: float, *, is_at_dock: bool, is_disarmed: bool, can_ask: bool) -> bool:
        """Return whether to ask at `now` seconds.

        `is_at_dock` means that the vehicle holds there on our setpoints. `can_ask` must be False
        unless a heartbeat has only just said so, since the pilot may have taken over after it.
        """
        self._has_asked &= not is_disarmed
        self.warning = None
        if self.mode is None or not is_at_dock:
            self._waiting_since = math.inf
            return False
        self._waiting_since = min(self._waiting_since, now)
        if now > self._waiting_since + PATIENCE_S:
            self.warning = (
                f"the autopilot has not switched to {self.mode}, which is asked for only once in "
                "a flight. Land it yourself"
            )
        if self._has_asked or not can_ask:
            return False
        self._has_asked = True
        return True
