"""One version of a file on its way, and the order in which files go."""

import hashlib
import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

ID_LENGTH = 24
FILES_AT_ONCE = 128
# Each turn looks through all the files, so a long backlog goes in this many turns at most.
MOST_TURNS = 100
# An unfinished file lets younger ones pass if they are this many times smaller.
PASSING_RATIO = 8


@dataclass(slots=True, eq=False)
class File:
    """A file as its source listed it. Sizes and offsets are in bytes.

    The destination has the bytes before `sent`, and those from there to `loaded` are on board.
    """

    path: bytes
    """Relative to the outbox."""
    size: int
    mtime: int
    """The modification time in whole seconds, by the source's clock."""
    written_at: float = 0.0
    """The same moment by the robot's clock, in seconds since 1970."""
    sample: str = ""
    """A hash of its first and last bytes, or empty if it has not been opened yet."""
    sent: int = 0
    loaded: int = 0
    delivered: bool = False
    is_leaving: bool = False
    """Whether an interrupted removal has left it in the hidden folder beside its place."""
    id: str = field(init=False)

    def __post_init__(self) -> None:
        self.id = digest(b"%d %d %s" % (self.size, self.mtime, self.path))

    @property
    def key(self) -> str:
        """The name of its partial copy and of its receipt at the destination."""
        return self.id + self.sample

    @property
    def is_read(self) -> bool:
        """Whether all of it has left the source, and was still unchanged at the end."""
        return self.loaded == self.size and bool(self.sample)

    @property
    def waiting(self) -> int:
        """The bytes that have yet to leave the source. An empty file counts as one."""
        return 0 if self.is_read else self.size - self.loaded or 1

    @property
    def carried(self) -> int:
        """The bytes on board. A file that only lacks its name in the inbox counts as one."""
        return 0 if self.delivered else self.loaded - self.sent or int(self.is_read)


def digest(data: bytes) -> str:
    """A hash of `ID_LENGTH` hexadecimal digits."""
    return hashlib.blake2b(data, digest_size=ID_LENGTH // 2).hexdigest()


def turn_length(backlog: int) -> int:
    """The most files in one turn, of a backlog of this many."""
    return max(FILES_AT_ONCE, backlog // MOST_TURNS)


def next_turn(
    files: Collection[File], left: Callable[[File], int], share: int, room: float = math.inf
) -> list[tuple[File, int]]:
    """The files that move next, each with its number of bytes, of which there are at most `room`.

    `files` come oldest first, and `left` gives the bytes that each has to move. The oldest get
    about `share` bytes. If that does not finish one of them, much smaller files get as much again.
    """
    turn: list[tuple[File, int]] = []
    largest, budget, most = math.inf, share, turn_length(len(files))
    for file in files:
        if file.size > largest or not (wanted := left(file)):
            continue
        if budget <= 0 or room <= 0 or len(turn) == most:
            break
        count = int(min(wanted, share, room))
        turn.append((file, count))
        budget, room = budget - count, room - count
        if count < wanted:
            largest, budget = file.size / PASSING_RATIO, share
    return turn
