"""What the radios' maps say about a place."""

import math
from typing import Any

from aorp_ros.planning.route.fluid.layout import (
    AIMED,
    BIT_TIME,
    DELIVER,
    FADED_CHANCE,
    GIVEN,
    LOAD,
    PASS,
    Record,
    World,
)
from aorp_ros.planning.search.compiling import compiled

# Finding a link again takes a drive of about this many of a map's steps.
SEARCH_STEPS = 4.0


@compiled
def covers(radio: Record, x: float, y: float) -> bool:
    """Whether the place is on the radio's map. Off it there is no link."""
    return (radio.xmin <= x) & (x <= radio.xmax) & (radio.ymin <= y) & (y <= radio.ymax)


@compiled
def look_up(maps: Any, radio: Record, x: float, y: float, layer: int) -> tuple[float, float]:
    """A layer of a map and the next one, interpolated at a place or at the map's nearest edge."""
    u = (min(max(x, radio.xmin), radio.xmax) - radio.xmin) * radio.per_x
    v = (min(max(y, radio.ymin), radio.ymax) - radio.ymin) * radio.per_y
    column, line = int(u), int(v)
    u, v = u - column, v - line
    low = radio.first + line * radio.columns + column
    high = low + radio.columns
    a, b, c, d, after = (1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v, layer + 1
    return (
        a * maps[low, layer]
        + b * maps[low + 1, layer]
        + c * maps[high, layer]
        + d * maps[high + 1, layer],
        a * maps[low, after]
        + b * maps[low + 1, after]
        + c * maps[high, after]
        + d * maps[high + 1, after],
    )


@compiled
def _rate_row(world: World, run: Record, row: Record) -> bool:
    """Fill in how fast the row's job is done at its place, and say whether it may be done there."""
    if row.job == PASS:
        return True
    pair, steady, faded, step = world.pairs[row.pair], 1.0, 1.0, 0.0
    row.load_time = row.deliver_time = row.faded_load_time = row.faded_deliver_time = 0.0
    for hop in range(LOAD, DELIVER + 1):
        if row.job == LOAD + DELIVER - hop:
            continue
        radio = world.radios[pair.source if hop == LOAD else pair.destination]
        bit_time, chance = look_up(world.maps, radio, row.x, row.y, BIT_TIME)
        faded_chance, faded_time = look_up(world.maps, radio, row.x, row.y, FADED_CHANCE)
        steady *= chance * covers(radio, row.x, row.y)
        faded, step = faded * faded_chance, max(step, radio.step)
        if hop == LOAD:
            row.load_time, row.faded_load_time = bit_time, faded_time
        else:
            row.deliver_time, row.faded_deliver_time = bit_time, faded_time
    row.search_s = (1 - faded) * SEARCH_STEPS * step / run.speed
    for dead in range(len(world.dead)):
        east, north = row.x - world.dead[dead, 1], row.y - world.dead[dead, 2]
        if world.dead[dead, 0] == row.pair and math.hypot(east, north) < world.dead[dead, 3]:
            return False
    return steady >= run.p_connect


@compiled
def place(world: World, run: Record, row: Record) -> bool:
    """Move a new row to the nearest allowed place, and say whether its job may be done there."""
    run.stamp += 1
    row.stamp = run.stamp
    if row.every:
        row.x, row.y, row.job, row.dwell, row.after = run.dock_x, run.dock_y, PASS, 0.0, GIVEN
    for _ in range(4 if row.after == AIMED else 1):
        least, x, y = math.inf, row.x, row.y
        for node in range(len(world.nodes)):
            east, north = world.nodes[node, 0] - x, world.nodes[node, 1] - y
            if east * east + north * north < least:
                least, row.node = east * east + north * north, node
                row.x, row.y = world.nodes[node, 0], world.nodes[node, 1]
        run.work += len(world.nodes)
        inside = (run.xmin <= x) & (x <= run.xmax) & (run.ymin <= y) & (y <= run.ymax)
        if (_rate_row(world, run, row) & inside) | (row.after == GIVEN):
            return True
        anchors = world.pairs[row.pair].anchors
        row.x, row.y = (x + anchors[row.job, 0]) / 2, (y + anchors[row.job, 1]) / 2
    return False
