"""The reading log as text: a title, the columns, and a row for each record."""

import math
import re
from typing import NamedTuple
from urllib.parse import quote, unquote

FORMAT = 2  # adds `thinned` to the title
TITLE = re.compile(
    rb"# aorp_ros reading log format (\d+)(?: site (\w+) id (\w{16})(?: thinned (\d{1,18}))?\s)?"
)
COLUMNS = "time,radio,x,y,rssi_dbm"
# What would break a row, or begin a spreadsheet formula.
UNSAFE = re.compile(r'[%,"\x00-\x1f]|^[-+=@]')


class Record(NamedTuple):
    """One reading: when in seconds, from which radio, where in metres, and its power in dBm."""

    time: float
    radio: str
    x: float
    y: float
    rssi_dbm: float


class Title(NamedTuple):
    """`thinned` counts the records that have been removed since the log was begun."""

    site: str
    name: str
    thinned: int = 0
    format: int = FORMAT

    @property
    def id(self) -> str:
        """What tells this numbering of the records from any other."""
        return f"{self.name}-{self.thinned}" if self.thinned else self.name

    def lines(self) -> bytes:
        """The first two lines of the file."""
        words = f"format {FORMAT} site {self.site} id {self.name} thinned {self.thinned}"
        return f"# aorp_ros reading log {words}\n{COLUMNS}\n".encode()


def renumbered(count: int, old_id: str, new_id: str) -> int:
    """Where to go on in the log `new_id`, after the first `count` records of the log `old_id`.

    No record is skipped. Some come twice if `count` ends among those that were thinned.
    """
    (old_name, old_thinned), (name, thinned) = _parts(old_id), _parts(new_id)
    is_later = name == old_name and thinned >= old_thinned
    return max(count - (thinned - old_thinned), 0) if is_later else 0


def _parts(log_id: str) -> tuple[str, int]:
    match = re.fullmatch(r"(\w{16})-([0-9]{1,18})", log_id)
    return (match[1], int(match[2])) if match else (log_id, 0)


def to_line(record: Record) -> bytes:
    """The record's row."""
    radio = UNSAFE.sub(lambda match: quote(match[0]).replace("-", "%2D"), record.radio)
    return f"{record.time:.3f},{radio},{record.x!r},{record.y!r},{record.rssi_dbm!r}\n".encode()


def from_line(line: bytes) -> Record | None:
    """The row's record, or None if it is damaged or no record at all."""
    try:
        seconds, radio, x, y, rssi_dbm = line.decode().split(",")
        record = Record(float(seconds), unquote(radio), float(x), float(y), float(rssi_dbm))
    except ValueError:
        return None
    is_finite = math.isfinite(record.x + record.y + record.rssi_dbm)
    return record if is_finite and 0 <= record.time < 2**31 else None
