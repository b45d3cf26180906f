"""What the robot knows of an inbox's receipts, so that no file arrives twice.

A receipt must stay while its file is at the source. Once it is cleared away, a robot that still
has the file on board learns from the `Mark` that it must ask the source first.
"""

import math
import time

from aorp_ros.radio.sftp.backlog import Backlog
from aorp_ros.radio.sftp.cargo import now
from aorp_ros.radio.sftp.digest import ID_LENGTH
from aorp_ros.radio.sftp.file import File
from aorp_ros.radio.sftp.inbox import RECEIPT, RECEIPTS, Inbox, Mark, part_of, receipt_of
from aorp_ros.radio.sftp.pairing import Pairing
from aorp_ros.radio.sftp.remote import all_of, if_possible

# Listing the receipts only saves bytes, so it takes at most about this share of the time.
SURVEY_SHARE = 0.02
CLEARED_AT_ONCE = 200
MOST_ARRIVALS = 1000
DAY_S = 86_400
NEVER = 2**32


class Receipts:
    """`known` has the receipts and parts, each with the listings begun when it was first seen."""

    def __init__(self, pairing: Pairing, backlog: Backlog) -> None:
        self.known: dict[bytes, int] = {}
        self._pairing, self._cargo, self._backlog = pairing, pairing.cargo, backlog
        self._survey_at = 0.0

    async def catch_up(self, inbox: Inbox, *, in_full: bool = False) -> None:
        """Learn what other robots have done there."""
        cargo, memory, began = self._cargo, self._cargo.memory, now()
        mark, names = await inbox.read_hidden()
        if str(mark) != memory.mark:
            self._doubt(mark)
        if in_full or began >= self._survey_at:
            try:
                names.update(await self._survey(inbox))
            finally:
                self._survey_at = now() + (now() - began) / SURVEY_SHARE
            cargo.removed &= names
        else:
            names.update(filter(RECEIPT.fullmatch, self.known))
        self.known = {name: self.known.get(name, self._backlog.begun) for name in names}
        self.recognise()

    async def _survey(self, inbox: Inbox) -> list[bytes]:
        with inbox.refusals(inbox.hidden, "listed"):
            return list(filter(RECEIPT.fullmatch, await inbox.names(inbox.inside(RECEIPTS))))

    async def is_current(self, inbox: Inbox) -> bool:
        """Whether no other robot has cleared receipts away since `catch_up`."""
        return await inbox.find(inbox.inside(self._cargo.memory.mark.encode())) is not None

    def recognise(self) -> None:
        """Count the files that have a receipt as delivered. Their digest is checked at removal."""
        cargo = self._cargo
        for name in self.known:
            file = cargo.files.get(name[:ID_LENGTH].decode())
            if file is None or file.delivered or name in cargo.removed:
                continue
            if match := RECEIPT.fullmatch(name):
                digest = match[2].decode()
                if digest == file.digest or not (file.digest or file.is_refuted):
                    self.record(file, digest)
            elif name.endswith(b".done") and not file.is_refuted:
                sample = name[ID_LENGTH : 2 * ID_LENGTH].decode()
                if file.sample in ("", sample):
                    file.sample, file.arrival = sample, file.path
                    self.record(file, sample)

    def record(self, file: File, digest: str) -> None:
        """It has arrived. It is logged if this robot gave it its name."""
        cargo, arrivals = self._cargo, self._cargo.memory.arrivals
        if file.arrival:
            self._pairing.deliveries.add(self._pairing.name, file, file.arrival)
            cargo.delivered_files += 1
            if file.arrival != file.path and not file.is_quiet:
                arrivals[file.path.hex()] = file.arrival.hex()
                if len(arrivals) > MOST_ARRIVALS:
                    del arrivals[next(iter(arrivals))]
        cargo.set_delivered(file, digest)

    def rivals(self, file: File) -> list[bytes]:
        """The known receipts of the other versions of its path."""
        own = receipt_of(file)
        return [name for name in self.known if name[-9:] == own[-9:] and name != own]

    def may_be_outdated(self, file: File) -> bool:
        """Whether a version has arrived that may be later than this one's last sighting."""
        return any(
            int(name.split(b"_")[2]) >= file.date
            and not (file.place and self.known[name] < self._backlog.last_whole)
            for name in self.rivals(file)
        )

    def note(self, name: bytes) -> None:
        """This robot has made or found a receipt or a part."""
        self.known[name] = self._backlog.begun
        self._cargo.removed.discard(name)

    async def clear(self, inbox: Inbox) -> None:
        """Clear away what no file at the source needs."""
        cargo, mark = self._cargo, Mark.parse(self._cargo.memory.mark)
        assert mark is not None
        spent = [name for name, begun in self.known.items() if self._is_spent(name, begun)]
        limit = self._newest_to_clear() if spent else 0
        times = {name: int(match[3]) for name in spent if (match := RECEIPT.fullmatch(name))}
        spent = [name for name in spent if times.get(name, -1) < limit]
        if cleared := [times[name] for name in spent if name in times]:
            until = self._backlog.listed_until
            moved = mark._replace(
                number=mark.number + 1,
                newest=max(mark.newest, *cleared),
                gone_by=max(mark.gone_by, NEVER if until is None else until + 1),
            )
            old, new = (inbox.inside(str(each).encode()) for each in (mark, moved))
            if not await if_possible(inbox.rename(old, new)):
                return  # another robot has moved it
            cargo.memory.mark = str(moved)
        for start in range(0, len(spent), CLEARED_AT_ONCE):
            await all_of(
                self._remove(inbox, name) for name in spent[start : start + CLEARED_AT_ONCE]
            )

    def _is_spent(self, name: bytes, begun: int) -> bool:
        id = name[:ID_LENGTH].decode()
        if (file := self._cargo.files.get(id)) is None:
            return self._backlog.is_gone(id, begun, was_removed=name in self._cargo.removed)
        return name.endswith(b".part") and file.delivered and name != part_of(file)

    def _newest_to_clear(self) -> float:
        """The mark must cast no doubt on a file that still waits, or on all that are to come."""
        cargo = self._cargo
        waiting = (file.date for file in cargo.files.values() if file.to_read or file.to_send)
        tomorrow = max(self._backlog.listed_until or 0, time.time()) + DAY_S
        return min(min(waiting, default=math.inf), tomorrow)

    async def _remove(self, inbox: Inbox, name: bytes) -> None:
        if name[:ID_LENGTH].decode() in self._cargo.files and not name.endswith(b".part"):
            return  # it has been put there again meanwhile
        path = inbox.inside(RECEIPTS, name) if RECEIPT.fullmatch(name) else inbox.inside(name)
        remove = inbox.sftp.remove if name.endswith(b".part") else inbox.sftp.rmdir
        await if_possible(remove(inbox.at(path)))
        self.known.pop(name, None)
        self._cargo.removed.discard(name)

    def _doubt(self, mark: Mark) -> None:
        cargo = self._cargo
        if (last := Mark.parse(cargo.memory.mark)) and last.inbox != mark.inbox:
            self.known, self._survey_at = {}, 0.0
            cargo.doubt_deliveries()
        were_seen_since = cargo.memory.listed_at > mark.gone_by
        for file in cargo.files.values() if mark.number else ():
            is_settled = file.delivered or (file.place and were_seen_since)
            if file.date <= mark.newest and not is_settled:
                cargo.update(file, is_doubtful=True)
                self._backlog.is_stale = True
        cargo.memory.mark = str(mark)
