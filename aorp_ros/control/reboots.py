"""Tells when an autopilot may have rebooted, and so counts its metres from a new origin."""

SHORTEST_BOOT_S = 2.0


class RebootWatch:
    """A reboot shows only as a silence of the poses, at either end of which it is disarmed.

    MAVROS cannot be relied on to say more: it misses a reboot that takes under ten seconds.
    Times are seconds on the listener's clock.
    """

    def __init__(self) -> None:
        self.armed: bool | None = None
        self.was_ever_armed = False
        self._pose_at: float | None = None
        self._in_doubt = False

    def see_pose(self, now: float) -> None:
        """Note a pose. Call `has_rebooted` first, or a silence that it ends goes unseen."""
        self._pose_at = now

    def see_armed(self, armed: bool) -> None:
        """Note a heartbeat."""
        self.armed, self.was_ever_armed = armed, self.was_ever_armed or armed
        if armed and self._pose_at is not None:
            self._in_doubt = False  # the poses are back, and it is still flying

    def has_rebooted(self, now: float) -> bool:
        """Return True once for each silence that may have been a reboot."""
        if self._pose_at is not None and abs(now - self._pose_at) > SHORTEST_BOOT_S:
            self._pose_at, self._in_doubt = None, True
        if self._in_doubt and self.armed is False:
            self._in_doubt = False
            return True
        return False
