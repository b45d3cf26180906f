"""The data that the compiled code works on, in metres, seconds and bits."""

from typing import Any, NamedTuple

import numpy as np

from aorp_ros.arrays import Floats

# Arrays of the record types below, and single records of them.
Records = Any
Record = Any

# The jobs, in the order of `plan.JOBS`.
RELAY, LOAD, DELIVER, PASS = range(4)
# A load that no row asked for. It leaves half of the storage to the planned ones.
SPARE_LOAD = 4
# Each route is played as predicted, and again with more traffic and a fading channel.
NOMINAL, STRESSED = range(2)
# What a radio's map holds at each point. `maps.HopMap` explains them.
CHANCE, RATE, BIT_TIME, STEADY, FADED_CHANCE, FADED_BIT_TIME = range(6)
# A link that is less likely than this is not counted on at all.
LEAST_CHANCE = 0.1
# The cost of work, in the units of `Effort`: of a move, a row, a map look-up and an action.
MOVE_WORK, ROW_WORK, LOOKUP_WORK, ACTION_WORK = 300, 14, 10, 5


def _record(floats: str, integers: str, *tables: tuple[str, str, tuple[int, ...]]) -> np.dtype:
    fields = [(name, "f8") for name in floats.split()] + [(n, "i8") for n in integers.split()]
    return np.dtype([*fields, *tables], align=True)


# A map covers a box, in lines of `columns` points from `first` on. `step` resolves it on the way.
RADIO = _record("xmin ymin xmax ymax per_x per_y step", "first columns delivered_to")
# For each job, `anchors` has a good place (x, y) and the step there. The rest is scratch space.
PAIR = _record(
    "rate way_out_share",
    "source destination carries relays emptied delivered near",
    ("anchors", "f8", (4, 3)),
)
ROW = _record(
    # Seconds a bit for each hop while halting, as predicted and under stress; the seconds that
    # a missing link is expected to cost under stress; and how the last halt here went.
    "x y dwell load_time deliver_time faded_load_time faded_deliver_time search_s halt_s halt_bits "
    # The seconds of the way here. On the dock: the seconds there, and the joules that had been
    # used since the last charge on setting off for it and on arriving.
    "drive_s docked_s set_off_j arrival_j "
    # The bits that the way here can move for the job of the row before. A row will `leave` bits of
    # its own job to the way out, and the search keeps that at a `share` of what that way can move.
    "way_out_bits leave share",
    # A row's `stamp` changes with it. Its leg was traced from the row with the stamp `after`, into
    # `slot`: first `moving` actions on the way, then up to `actions` those of the dwell.
    # A pass row with `every` above 0 is the dock, and only every so many laps go there. That is 1
    # where a route has several. The last row of a route's array is the leg that bypasses the dock.
    "pair job node stamp after slot moving actions every",
)
# What `after` holds for a row that has yet to be placed: where it is, whether or not its job works
# there; only if it works there; or else nearer to its anchor.
GIVEN, MOVED, AIMED = -1, -2, -3
# A plan has only the bits that a row leaves, and the search works out their share.
UNKNOWN_SHARE = -1.0
# One use of the radio. The first action of a step has the step's `seconds`, and the others 0.
ACTION = _record("seconds rate bit_time rank bits", "pair job")
# The queue at time t is rate·t − taken. `moment` is the sum of delivered bits times their time.
# `area`, `unvisited` and `peak` are those of a cycle. The first queue also keeps the joules that
# the robot has `spent` since it was charged.
QUEUE = _record(
    "rate taken aboard left moment area unvisited peak was_queued was_aboard "
    "lap_area began_queued began_aboard spent",
    "destination",
)
RUN = _record(
    # The rules, and then the state of the search.
    "xmin ymin xmax ymax speed stop_time storage p_connect cap step_scale "
    "stress_weight row_cost pass_share "
    # Watts; the limit on their mean, hovering aside; and the dock, with its fixed seconds.
    "moving_w sending_w hover_w most_w dock_x dock_y dock_s swap_s charge_s_per_j usable_j most_j "
    # Totals of the last cycle played, and the joules of its last lap that passed the dock by.
    "driving_s sending_s lap_j "
    # `spare_s` is the rest that a lap has over what the limit on power asks.
    "temperature tolerance cost nominal stressed excess spare_s best_cost",
    # While `grouped`, a deliver row stands for all the pairs that share its destination.
    "grouped has_dock side size best_size work stamp",
)


class World(NamedTuple):
    """The problem. Between walls, waypoints keep to `nodes`, with `metres` from each to each.

    `dead` has a row (pair, x, y, radius) for each place where a link has failed.
    """

    radios: Records
    maps: Any
    pairs: Records
    dead: Floats
    nodes: Floats
    metres: Floats
