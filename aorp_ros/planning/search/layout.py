"""The data that the compiled loop works on. Times and distances are in seconds."""

import math
from typing import Any, NamedTuple

import numpy as np

from aorp_ros.arrays import Floats, Ints
from aorp_ros.planning.search.compiling import compiled

Rows = Any  # an array of ROW
Run = Any  # one RUN

ROW = np.dtype(
    [
        ("pair", "i8"),
        ("spot", "i8"),  # index of the candidate point
        ("previous", "i8"),  # row of the same pair's previous visit
        ("leg", "f8"),  # from the row before
        ("dwell", "f8"),
        ("stay", "f8"),  # service and dwell
        ("left", "f8"),  # time of departure
    ],
    align=True,
)
PAIR = np.dtype(
    [(name, "f8") for name in ("load", "growth", "weight", "importance", "left", "was_left")]
    + [(name, "i8") for name in ("first_spot", "end_spot", "visits", "last_row")],
    align=True,
)
RUN = np.dtype(
    [(name, "f8") for name in ("temperature", "tolerance", "strictness")]
    + [(name, "f8") for name in ("cost", "excess", "period", "best_merit")]
    + [(name, "i8") for name in ("side", "size", "best_size", "work")],
    align=True,
)
NO_SPOT = -1
# The cost of work, in about nanoseconds: of a move, a candidate tried and a row passed over.
MOVE_WORK, SPOT_WORK, ROW_WORK = 110, 6, 4


class Field(NamedTuple):
    """The problem on candidate points. `times` is empty where straight lines will do."""

    x: Floats
    y: Floats
    times: Floats
    owners: Ints
    pairs: Any
    near: Ints
    load: float
    stop_time: float
    same_place: float
    cap: float
    row_cost: float
    row_time: float
    price: float  # seconds of cost for a whole share of driving
    tour: bool


class Edit(NamedTuple):
    """Take out `cut` rows from `start`, then put something in before the row `at`.

    That is a copy of `length` rows from `start`, or one visit to `spot`, or nothing.
    """

    start: int
    cut: int
    at: int
    length: int
    backwards: bool
    spot: int
    dwell: float


@compiled
def leg(field: Field, start: int, end: int) -> float:
    """The seconds from one candidate point to another, with the stop time."""
    if len(field.times):
        drive = field.times[start, end]
    else:
        east, north = field.x[start] - field.x[end], field.y[start] - field.y[end]
        drive = math.sqrt(east * east + north * north)
    return drive + field.stop_time if drive > field.same_place else 0.0


@compiled
def wrap(row: int, size: int) -> int:
    """Quicker than %, for rows less than a period out of range."""
    return row + size if row < 0 else row - size if row >= size else row
