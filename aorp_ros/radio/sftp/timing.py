"""When a file is sent, which is early, and when it may be removed, which is late."""

import time

from aorp_ros.radio.sftp.cargo import now
from aorp_ros.radio.sftp.file import File
from aorp_ros.radio.sftp.outbox import Outbox
from aorp_ros.scenario.sections.transfer import TransferSettings

# A file that never settles is taken as it is after this many settling times.
RESTLESS_SETTLINGS = 10
# A file that keeps changing is sent whole each time, so at this rate in bytes a second at most,
RESENDING_RATE = 100_000
# but with no longer pause than this.
LONGEST_PAUSE_S = 600.0
# Enough for the default settling time, so that a source with no clock does not seem empty.
UNKNOWN_AGE_S = 2
CLOCK_STEP_S = 60


class Timing:
    """A file's age comes from the source's clock if that can be believed, or else by watching."""

    def __init__(self, settings: TransferSettings) -> None:
        self._settle_s, self._quiet_s = settings.settle_s, settings.quiet_s
        self._clock: int | None = None
        self._read_at, self._folder_time = 0.0, 0
        self._stepped: tuple[int, int] = 0, 0

    def source_time(self) -> int | None:
        """The source's clock now in whole seconds, which may be up to one behind."""
        return None if self._clock is None else self._clock + int(now() - self._read_at)

    async def read_clock(self, outbox: Outbox) -> None:
        """Without one, as on a full disk, the outbox's own time is one that has surely passed."""
        last, expected, clock = self._clock, self.source_time(), await outbox.host_time()
        if last and expected and clock and clock > expected + CLOCK_STEP_S:
            self._stepped = last, expected  # files of that time only seem old
        self._clock, self._read_at = clock, now()
        if clock is None:
            with outbox.refusals(b"", "listed"):
                self._folder_time = (await outbox.sftp.stat(outbox.at())).mtime

    def schedule(self, file: File, moment: float) -> None:
        """Set the times of a file that is listed for the first time at this `moment`."""
        clock = self.source_time()
        age_s = (clock or self._folder_time) - file.date
        if self._stepped[0] <= file.mtime <= self._stepped[1] + 1:
            age_s = min(age_s, 0)
        if not file.written_at:
            file.written_at = time.time() - max(age_s, 0)
        file.quiet_at = max(moment, moment + (self._quiet_s - max(age_s, 0)))
        if file.sample:
            return
        if clock is None or age_s < -1:
            age_s = UNKNOWN_AGE_S
        # Whole seconds hide up to one of its age.
        settled_at = moment + (self._settle_s + 1 - max(age_s, 0)) if self._settle_s else moment
        file.changing_since = min(file.changing_since, moment)
        due_at = file.changing_since + RESTLESS_SETTLINGS * (self._settle_s + 1)
        file.is_restless = due_at < settled_at and moment < settled_at
        rested_at = file.opened_at + min(file.size / RESENDING_RATE, LONGEST_PAUSE_S)
        file.ready_at = max(moment, min(settled_at, due_at), min(rested_at, file.quiet_at))

    def watch_anew(self, file: File, *, always: bool = False) -> None:
        """It has just changed. If its time has not, that counts only where there is no clock."""
        if always or self._clock is None:
            file.quiet_at, file.is_quiet = now() + self._quiet_s, False
