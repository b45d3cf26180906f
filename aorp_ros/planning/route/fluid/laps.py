"""Playing one lap of a route, with the queues as fluids."""

from aorp_ros.planning.route.fluid.layout import (
    ACTION_WORK,
    DELIVER,
    LOAD,
    PASS,
    RELAY,
    ROW_WORK,
    SPARE_LOAD,
    STRESSED,
    Record,
    Records,
)
from aorp_ros.planning.search.compiling import compiled

DWELL_STEPS = 4
# A job that is this near its end on arrival does not quite bring the robot to rest.
BRIEF_HALT_S = 0.2
# A source that fills faster than it is emptied holds the robot for 1 / this times its backlog.
LEAST_HEADROOM = 0.01


@compiled
def play(
    run: Record,
    rows: Records,
    size: int,
    legs: Records,
    queues: Records,
    case: int,
    count: int,
    docks: bool,
    docked: bool,
) -> float:
    """Drive to the first `count` of `size` rows and do their jobs. Restart the clock, and give it.

    The flags say whether this lap goes to the dock, and whether the one before did.
    """
    stored = 0.0
    for index in range(len(queues)):
        queue = queues[index]
        queue.was_queued, queue.was_aboard, queue.moment = -queue.taken, queue.aboard, 0.0
        stored += queue.aboard
    clock, stop_time, spent = 0.0, 0.0, queues[0].spent
    for index in range(count):
        row = rows[index]
        if row.every and not docks:
            continue
        if not (docks if index else docked) and rows[(index or size) - 1].every:
            row = rows[len(rows) - 1]
        queue, is_visit, dwell, began = queues[row.pair], row.job <= LOAD, row.dwell, clock
        clock, stored, sending = _flow(
            run, legs[row.slot], 0, row.moving, queues, clock, stored, 0.0
        )
        if row.moving:
            stop_time = run.stop_time
            clock += row.search_s if case == STRESSED and row.job != PASS else 0.0
        if stop_time:
            needed = _halt(run, row, queues, case, clock, stored, False)[0] + dwell + row.every
            lost = min(stop_time, run.stop_time * needed / BRIEF_HALT_S)
            clock, stop_time = clock + lost, stop_time - lost
        if is_visit:
            queue.unvisited = max(queue.unvisited, clock - queue.left)
        row.halt_s, stored = _halt(run, row, queues, case, clock, stored, True)
        clock, sending = clock + row.halt_s, sending + row.halt_s
        if row.every:
            row.set_off_j = spent
            row.arrival_j = spent + _joules(run, row, clock - began + run.dock_s, sending)
            dwell = row.docked_s = run.dock_s + run.swap_s + run.charge_s_per_j * row.arrival_j
        for _ in range(DWELL_STEPS * (dwell > 0)):
            legs[row.slot, row.moving].seconds = dwell / DWELL_STEPS
            clock, stored, sent = _flow(
                run,
                legs[row.slot],
                row.moving,
                row.actions,
                queues,
                clock,
                stored,
                dwell / DWELL_STEPS,
            )
            sending += sent
        spent = 0.0 if row.every else spent + _joules(run, row, clock - began, sending)
        run.driving_s, run.sending_s = run.driving_s + row.drive_s, run.sending_s + sending
        if is_visit:
            queue.left = clock
        run.work += ROW_WORK + ACTION_WORK * row.actions
    queues[0].spent = spent * run.has_dock
    for index in range(len(queues)):
        queue, arrived = queues[index], queues[index].rate * clock
        queue.taken, queue.left = queue.taken - arrived, queue.left - clock
        queue.lap_area = (queue.aboard - queue.taken - arrived / 2) * clock + queue.moment
    run.work += ROW_WORK * len(queues)
    return clock


@compiled
def _joules(run: Record, row: Record, seconds: float, sending_s: float) -> float:
    return run.moving_w * row.drive_s + run.hover_w * seconds + run.sending_w * sending_s


@compiled
def _flow(
    run: Record,
    actions: Records,
    first: int,
    end: int,
    queues: Records,
    clock: float,
    stored: float,
    resting_s: float,
) -> tuple[float, float, float]:
    """Share out each step's airtime. Returns the clock, the bits on board and the airtime used.

    A step at rest lasts `resting_s`, and what arrives during it does not pile up.
    """
    airtime = middle = used = 0.0
    for index in range(first, end):
        action = actions[index]
        if action.seconds > 0:
            airtime, middle, clock = (
                action.seconds,
                clock + action.seconds / 2,
                clock + action.seconds,
            )
        action.bits = 0.0
        if airtime <= 1e-9 or action.job == PASS:
            continue
        queue, bits = queues[action.pair], airtime * action.rate
        if action.job == DELIVER:
            bits = min(bits, queue.aboard)
            queue.aboard, stored = queue.aboard - bits, stored - bits
            queue.moment += bits * middle
        else:
            queued = queue.rate * clock - queue.taken
            bits, queue.peak = min(bits, queued), max(queue.peak, queued - queue.rate * resting_s)
            if action.job == RELAY:
                queue.moment += bits * middle
            else:
                room = run.storage * (0.5 if action.job == SPARE_LOAD else 1.0) - stored
                bits = max(min(bits, room), 0.0)
                queue.aboard, stored = queue.aboard + bits, stored + bits
            queue.taken += bits
        action.bits = bits
        airtime, used = airtime - bits * action.bit_time, used + bits * action.bit_time
    return clock, stored, used


@compiled
def _halt(
    run: Record, row: Record, queues: Records, case: int, clock: float, stored: float, do: bool
) -> tuple[float, float]:
    """The seconds that finishing the row's job takes, and the bits on board after it.

    The queues change only if it is to `do` it.
    """
    if row.job == PASS:
        return 0.0, stored
    load_time = row.faded_load_time if case == STRESSED else row.load_time
    deliver_time = row.faded_deliver_time if case == STRESSED else row.deliver_time
    seconds = moved = 0.0
    if row.job != LOAD:
        grouped = run.grouped and row.job == DELIVER
        left = row.leave if row.job == DELIVER else 0.0
        for index in range(0 if grouped else row.pair, len(queues) if grouped else row.pair + 1):
            queue = queues[index]
            if queue.destination == queues[row.pair].destination:
                bits, left = max(queue.aboard - left, 0.0), max(left - queue.aboard, 0.0)
                took = bits * deliver_time
                if do:
                    queue.moment += bits * (clock + seconds + took / 2)
                    queue.aboard -= bits
                seconds, stored, moved = seconds + took, stored - bits, moved + bits
    if row.job != DELIVER:
        queue, rate = queues[row.pair], queues[row.pair].rate
        bit_time = load_time + deliver_time
        queued = max(rate * (clock + seconds) - queue.taken, 0.0)
        bits = max(queued - row.leave, 0.0) / max(1 - rate * bit_time, LEAST_HEADROOM)
        if row.job == LOAD:
            bits = max(min(bits, run.storage - stored - row.leave), 0.0)
            stored += bits
        if do:
            queue.taken, queue.peak = queue.taken + bits, max(queue.peak, queued)
            if row.job == LOAD:
                queue.aboard += bits
            else:
                queue.moment += bits * (clock + seconds + bits * bit_time / 2)
        seconds, moved = seconds + bits * bit_time, moved + bits
    row.halt_bits = moved
    return seconds, stored
