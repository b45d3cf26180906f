"""One version of a file on its way, and the order in which files go."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice

from aorp_ros.radio.sftp.digest import NOTHING, Hashed, short_hash

# An unfinished file lets younger ones pass if they are this many times smaller.
PASSING_RATIO = 8
LOOK_AHEAD = 2000
# SFTP's times have no sign, so those before 1970 look like the years from 2072 on.
WRAPPED_TIME = 3 * 2**30


@dataclass(slots=True, eq=False)
class File:
    """A file as its source listed it, and how far it has come. Change it through `Cargo`.

    Sizes are in bytes. The destination has the bytes before `sent`, and those from there to `read`
    are on board. The fields that `__init__` takes are stored, and the others are learnt again.
    """

    path: bytes
    """Relative to the outbox."""
    size: int
    mtime: int
    """The modification time in whole seconds, by the source's clock."""
    place: bytes = b""
    """Where the source has it: at `path`, set aside under a hidden name, or nowhere."""
    written_at: float = 0.0
    """`mtime` by the robot's clock, in seconds since 1970."""
    token: str = ""
    """Tells this robot's copies of it from another's."""
    sample: str = ""
    witness: int | None = None
    """Its access time once we had read it, on a host where any change would move that."""
    read: Hashed = NOTHING
    sent: Hashed = NOTHING
    sound: Hashed = NOTHING
    """How much of what was sent is known not to have been damaged on board."""
    kept: int = 0
    """Where the bytes begin that are still on board."""
    in_transit: bool = False
    """Whether those are in memory, as in a relay."""
    digest: str = ""
    """Of all its bytes, once they have been read."""
    reread: Hashed | None = None
    """How far the source's copy has been read a second time, if it may have changed."""
    is_compared: bool = False
    """Whether that was done after its delivery, and at its present `place`."""
    read_back: Hashed | None = None
    """How far the destination's copy has been read, if it may not be what was written."""
    is_inherited: bool = False
    """Whether a release that kept no digest sent the start of it."""
    is_doubtful: bool = False
    """Whether another robot may have delivered it, which only the source can tell."""
    is_refuted: bool = False
    """Whether it has changed without a new size or time, so that these identify nothing."""
    arrival: bytes = b""
    """Its name in the inbox, from just before it gets that."""
    delivered: bool = False

    id: str = field(init=False)
    is_held: bool = field(init=False, default=False)
    """Whether it is left alone for now, as it is fresh or has failed."""
    is_quiet: bool = field(init=False, default=False)
    """Whether its writer is taken to be done with it, so that it may be removed."""
    is_restless: bool = field(init=False, default=False)
    """Whether it is written so often that it must be taken as it is found."""
    ready_at: float = field(init=False, default=0.0)
    quiet_at: float = field(init=False, default=math.inf)
    changing_since: float = field(init=False, default=math.inf)
    opened_at: float = field(init=False, default=-math.inf)
    """These four are by the event loop's clock. A new version inherits the last two."""
    listed_atime: int | None = field(init=False, default=None)

    def __post_init__(self) -> None:
        self.id = version_id(self.path, self.size, self.mtime)

    @property
    def key(self) -> str:
        """Names its cargo, and this robot's partial copy at the destination."""
        return self.id + self.token

    @property
    def date(self) -> int:
        """`mtime`, or 0 if that stands for a time before 1970."""
        return self.mtime if self.mtime < WRAPPED_TIME else 0

    @property
    def is_recorded(self) -> bool:
        """Whether more is known of it than a listing tells."""
        return bool(self.token) or self.delivered or self.is_refuted

    @property
    def is_whole(self) -> bool:
        """Whether every byte has left the source, and all are known to be of one version."""
        return bool(self.digest) and self.reread is None

    @property
    def to_read(self) -> int:
        """The bytes that have yet to leave the source. An empty file counts as one."""
        if self.is_held or self.digest or not self.place:
            return 0
        return self.size - self.read.offset or 1

    @property
    def to_send(self) -> int:
        """The bytes to write or to read back. A file that only lacks its name counts as one."""
        if self.delivered or self.is_held or self.is_doubtful:
            return 0
        unchecked = self.size - self.read_back.offset if self.read_back else 0
        return self.read.offset - self.sent.offset or (unchecked or 1 if self.is_whole else 0)

    @property
    def to_check(self) -> int:
        """The bytes to read a second time. A file that only has to be removed counts as one."""
        if self.is_held or not (self.digest and self.place):
            return 0
        if self.reread:
            return self.size - self.reread.offset or 1
        return int(self.delivered and self.is_quiet)

    @property
    def stored(self) -> int:
        """The room that it takes in the store. An empty file counts as one byte."""
        if self.in_transit or self.delivered:
            return 0
        return self.read.offset - self.kept if self.size else int(bool(self.digest))


def version_id(path: bytes, size: int, mtime: int) -> str:
    """What a listing can tell of a version."""
    return short_hash(b"%d %d %s" % (size, mtime, path))


def next_files(files: Iterable[File], left: Callable[[File], int], share: int) -> Iterator[File]:
    """Those of `files`, which come oldest first, that should be moving now.

    `left` gives the bytes that each has to move. The oldest have about `share` bytes together. One
    that has more is moved alone, but much smaller files get a share beside it.
    """
    largest, budget = math.inf, share
    for file in islice(files, LOOK_AHEAD):
        if budget <= 0:
            return
        if file.size <= largest:
            yield file
            budget -= (count := left(file))
            if count > share:
                largest, budget = file.size / PASSING_RATIO, share
