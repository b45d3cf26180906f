"""The data that the compiled loop works on, and how it is compiled. Times are in seconds."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numba
import numpy as np

from aorp_ros.arrays import Floats, Ints

Function = TypeVar("Function", bound=Callable[..., Any])
Records = Any

ROW = np.dtype(
    [
        ("pair", "i4"),
        ("spot", "i4"),  # index of the candidate point
        ("previous", "i8"),  # row of the same pair's previous visit
        ("leg", "f8"),  # from the row before
        ("dwell", "f8"),
        ("stay", "f8"),  # service and dwell
        ("left", "f8"),  # time of departure
    ],
    align=True,
)
PAIR = np.dtype(
    [(name, "f8") for name in ("load", "growth", "left", "was_left")]
    + [(name, "i8") for name in ("first_spot", "end_spot", "visits", "last_row")],
    align=True,
)
RUN = np.dtype(
    [(name, "f8") for name in ("temperature", "tolerance", "strictness")]
    + [(name, "f8") for name in ("cost", "excess", "period", "best_merit")]
    + [(name, "i8") for name in ("side", "size", "best_size", "work", "tried", "taken")],
    align=True,
)


class Field(NamedTuple):
    """The problem on candidate points. `times` is empty where straight lines will do."""

    x: Floats
    y: Floats
    times: Floats
    owners: Ints
    pairs: Records
    near: Ints
    load: float
    stop_time: float
    same_place: float
    cap: float
    row_cost: float
    tour: bool


class Edit(NamedTuple):
    """Take out `cut` rows from `start`, then put something in before the row `at`.

    That is a copy of `length` rows from `source`, or one visit to `spot`, or nothing.
    """

    start: int
    cut: int
    at: int
    source: int
    length: int
    backwards: bool
    spot: int
    dwell: float


# Without the runtime, arrays are passed with no reference counting.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    return numba.njit(no_cpython_wrapper=True, **OPTIONS)(function)


def entry_point(function: Function) -> Function:
    try:
        return numba.njit(cache=True, nogil=True, **OPTIONS)(function)
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return numba.njit(nogil=True, **OPTIONS)(function)
