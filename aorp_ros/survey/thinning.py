"""Which readings to keep when there are too many: some from every place, and few repeats."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from aorp_ros.arrays import Ints
from aorp_ros.survey.log_format import from_line

LEAST_SQUARE_M = 1 / 16  # prediction tells no smaller places apart
# Squares grow until there is room for this many readings in each, which average out its fading.
READINGS_A_SQUARE = 4
MOST_DOUBLINGS = 24
ROW = np.dtype([("number", "i8"), ("bytes", "i4"), ("radio", "i4"), ("x", "i4"), ("y", "i4")])


@dataclass(frozen=True)
class Choice:
    """The rising `numbers` of the rows to keep.

    A radio's square of `square_m` metres has lost rows only if it keeps `least` of them or more.
    """

    numbers: Ints
    square_m: float
    least: int


class Sieve:
    """Chooses rows of at most `most_bytes` from any number, holding only a few times as many."""

    def __init__(self, most_bytes: int, seed: int) -> None:
        self._most_bytes = most_bytes
        self._random = np.random.default_rng(seed)
        self._radios: dict[str, int] = {}
        self._parts: list[NDArray[np.void]] = [np.empty(0, ROW)]
        self._count = self._bytes = self._doublings = 0
        self._least: int | None = None

    def add(self, lines: list[bytes]) -> None:
        """Take the next rows of the log. They are numbered from 0."""
        rows = np.zeros(len(lines), ROW)
        rows["number"], rows["bytes"] = self._count + np.arange(len(lines)), list(map(len, lines))
        radios = self._radios
        places = [
            (radios.setdefault(record.radio, len(radios)), record.x, record.y)
            if (record := from_line(line))
            else (-1, 0.0, 0.0)  # damaged since it was written
            for line in lines
        ]
        table = np.reshape(places, (-1, 3))
        rows["radio"] = table[:, 0]
        rows["x"], rows["y"] = np.floor(table[:, 1:].clip(-1e8, 1e8) / LEAST_SQUARE_M).T
        self._parts.append(rows[rows["radio"] >= 0])
        self._count += len(lines)
        self._bytes += int(rows["bytes"].sum())
        if self._bytes > 3 * self._most_bytes:
            self._sift()

    def choice(self) -> Choice:
        """The rows to keep, of all that were added."""
        self._sift()
        numbers = np.sort(self._parts[0]["number"])
        return Choice(numbers, LEAST_SQUARE_M * 2**self._doublings, self._least or 0)

    def _sift(self) -> None:
        rows, self._parts = np.concatenate(self._parts), []
        # Drawn by chance, the readings that stay have the mean and the spread of them all.
        rows = rows[self._random.permutation(len(rows))]
        while True:
            ranks = _ranks(rows, self._doublings)
            wanted = rows["bytes"][ranks < READINGS_A_SQUARE].sum()
            if wanted <= self._most_bytes or self._doublings == MOST_DOUBLINGS:
                break
            self._doublings += 1
        order = np.argsort(ranks, kind="stable")
        fitting = np.searchsorted(np.cumsum(rows["bytes"][order]), self._most_bytes, "right")
        if fitting < len(rows):
            least = int(ranks[order[fitting]])
            self._least = least if self._least is None else min(self._least, least)
        self._parts = [rows[order[:fitting]]]
        self._bytes = int(self._parts[0]["bytes"].sum())


def _ranks(rows: NDArray[np.void], doublings: int) -> Ints:
    """For each row, how many before it are of the same radio and square."""
    keys = rows["x"] >> doublings, rows["y"] >> doublings, rows["radio"]
    order, places = np.lexsort(keys), np.arange(len(rows))
    is_first = np.zeros(len(rows), dtype=bool)
    for key in keys:
        is_first[1:] |= np.diff(key[order]) != 0
    ranks = np.empty(len(rows), dtype=np.int64)
    ranks[order] = places - np.maximum.accumulate(places * is_first)
    return ranks
