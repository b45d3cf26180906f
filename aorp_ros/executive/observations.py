"""The latest pose and readings, and whether they are fresh."""

import math
from collections.abc import Iterable

from aorp_ros.arrays import Point
from aorp_ros.scenario.sections.mission import MissionSettings

# In m/s.
STILL_SPEED = 0.01


class Observations:
    """An input that has never been seen is absent, which is allowed; it is not stale."""

    def __init__(self, settings: MissionSettings) -> None:
        self.position: Point | None = None
        self.is_still = False
        """Whether the last two poses show the robot at rest."""
        self._settings = settings
        self._pose_at = self._reading_at = math.inf
        self._heard: dict[str, tuple[float, float]] = {}

    @property
    def has_readings(self) -> bool:
        """Whether any radio has ever been heard."""
        return bool(self._heard)

    def see_pose(self, point: Point, now: float) -> None:
        """The robot is at `point`, in metres."""
        if self.position and now > self._pose_at:
            self.is_still = math.dist(point, self.position) < STILL_SPEED * (now - self._pose_at)
        self.position, self._pose_at = point, now

    def hear(self, radio: str, rssi_dbm: float, now: float) -> None:
        """A reading has come from `radio`."""
        self._heard[radio] = now, rssi_dbm
        self._reading_at = now

    def levels_dbm(self, now: float) -> list[tuple[str, float]]:
        """Each radio that was heard within `link_timeout_s`, with its latest reading."""
        since = now - self._settings.link_timeout_s
        return [(radio, level) for radio, (time, level) in self._heard.items() if time >= since]

    def has_fallen_silent(self, radio: str, now: float) -> bool:
        """Whether the radio has been heard before, but not within `link_timeout_s`."""
        return radio in self._heard and now - self._heard[radio][0] >= self._settings.link_timeout_s

    def pose_is_stale(self, now: float) -> bool:
        """Whether the last pose is older than `pose_timeout_s`."""
        return now - self._pose_at > self._settings.pose_timeout_s

    def readings_are_stale(self, now: float) -> bool:
        """Whether the last reading of any radio is older than `status_timeout_s`."""
        return now - self._reading_at > self._settings.status_timeout_s

    def expected(self, radios: Iterable[str], since: float) -> set[str]:
        """Those of `radios` whose silence since that time means that they are out of range."""
        return self._heard.keys() & radios if self._reading_at > since else set()
