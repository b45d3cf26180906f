"""A leg as steps, each with the uses of the radio in the order that the executive tries them."""

import math
from typing import Any

from aorp_ros.arrays import Floats
from aorp_ros.planning.route.fluid.layout import (
    CHANCE,
    DELIVER,
    LEAST_CHANCE,
    LOAD,
    LOOKUP_WORK,
    PASS,
    RELAY,
    SPARE_LOAD,
    Record,
    Records,
    World,
)
from aorp_ros.planning.route.fluid.places import covers, look_up
from aorp_ros.planning.search.compiling import compiled

SAME_PLACE_M = 1e-3
MOST_STEPS = 2000
# Lower ranks get the radio first. The rest are ranked by their time for a bit, within (0, 1).
NEXT_ROW, LAST_ROW, LOADS = -4.0, -2.0, 1.0
CERTAIN = 0.99


@compiled
def find_way(world: World, run: Record, before: Record, row: Record, way: Floats) -> int:
    """Write the corners of the way to a row, and count them. Among walls they are nodes."""
    way[0, 0], way[0, 1], corners = before.x, before.y, 1
    here, nodes, metres = before.node, world.nodes, world.metres
    while len(nodes) and corners < len(way) - 1 and not _in_sight(nodes, metres, here, row.node):
        turn, least = here, math.inf
        for node in range(len(nodes)):
            rest = metres[row.node, node]
            # Of the nodes along one straight line, the furthest is taken.
            length = metres[here, node] + rest * (1 + 1e-6)
            if (
                length < least
                and rest < metres[row.node, here]
                and _in_sight(nodes, metres, here, node)
            ):
                turn, least = node, length
        run.work += len(nodes)
        if turn == here:
            break
        way[corners, 0], way[corners, 1], here = nodes[turn, 0], nodes[turn, 1], turn
        corners += 1
    way[corners, 0], way[corners, 1] = row.x, row.y
    return corners + 1


@compiled
def _in_sight(nodes: Floats, metres: Floats, a: int, b: int) -> bool:
    east, north = nodes[a, 0] - nodes[b, 0], nodes[a, 1] - nodes[b, 1]
    return metres[a, b] <= math.sqrt(east * east + north * north) + SAME_PLACE_M


@compiled
def trace(
    world: World, run: Record, before: Record, row: Record, way: Floats, out: Records
) -> None:
    """Write the actions of the leg to `row` along the corners `way`, and those of its dwell."""
    length = 0.0
    for corner in range(1, len(way)):
        length += _side(way, corner)
    seconds = (world.metres[before.node, row.node] if len(world.nodes) else length) / run.speed
    radios, maps, pairs = world.radios, world.maps, world.pairs
    near, step = _near_pairs(radios, pairs, way)
    steps = min(int(length / (step * run.step_scale)) + 1, MOST_STEPS) * (length > SAME_PLACE_M)
    count, done, corner, passed, side = 0, 0, 1, 0.0, _side(way, 1)
    row.moving, row.drive_s = 0, seconds
    while done < steps + (row.dwell + row.every > 0):
        # Each step needs room for three actions a pair. A leg that does not fit takes longer steps.
        if count + 3 * near + 2 > len(out):
            steps, count, done, corner, passed, side = steps // 2, 0, 0, 1, 0.0, _side(way, 1)
        # At rest a link either works or does not, so a dwell counts only on those that are likely.
        x, y, least = row.x, row.y, max(run.p_connect, LEAST_CHANCE)
        if done < steps:
            along, least = (done + 0.5) * (length / steps), LEAST_CHANCE
            while passed + side < along:
                passed, corner, side = passed + side, corner + 1, _side(way, corner + 1)
            share = (along - passed) / side
            x = way[corner - 1, 0] + share * (way[corner, 0] - way[corner - 1, 0])
            y = way[corner - 1, 1] + share * (way[corner, 1] - way[corner - 1, 1])
        elif row.job <= LOAD:
            # The row's own link is known to work, even at the very edge of its map.
            own, bit_time = out[count], row.load_time + row.deliver_time
            own.pair, own.job, own.rate, own.bit_time = row.pair, row.job, 1 / bit_time, bit_time
            count += 1
        end = _list_actions(radios, maps, pairs, near, before, row, x, y, least, out, count)
        if done == steps:
            count = end
        elif count and out[count].job == PASS and out[count - 1].job == PASS:
            out[count - 1].seconds += seconds / steps
        else:
            out[count].seconds, count, row.moving = seconds / steps, end, end
        done += 1
    run.work += len(pairs) + steps * (4 + 2 * near) + 2 * LOOKUP_WORK * count
    row.actions, row.after = count, before.stamp
    row.way_out_bits = _way_out_bits(pairs, before, out, row.moving)


@compiled
def _way_out_bits(pairs: Records, before: Record, actions: Records, count: int) -> float:
    """What a leg is trusted to move for the job of the row before, beyond what arrives."""
    arriving_bps = 0.0 if before.job == DELIVER else pairs[before.pair].rate
    bits = seconds = 0.0
    for index in range(count * (before.job != PASS)):
        action = actions[index]
        seconds = action.seconds or seconds
        if action.pair == before.pair and action.job == before.job:
            bits += seconds * max(action.rate - arriving_bps, 0.0)
        elif action.pair != before.pair:
            seconds = 0.0  # another pair has first call on this step
    return bits * pairs[before.pair].way_out_share


@compiled
def _side(way: Floats, corner: int) -> float:
    east, north = way[corner, 0] - way[corner - 1, 0], way[corner, 1] - way[corner - 1, 1]
    return math.sqrt(east * east + north * north)


@compiled
def _near_pairs(radios: Records, pairs: Records, way: Floats) -> tuple[int, float]:
    """List in `pairs.near` the pairs whose maps touch the way's box; also their finest step."""
    xmin = ymin = step = math.inf
    xmax = ymax = -math.inf
    for corner in range(len(way)):
        xmin, xmax = min(xmin, way[corner, 0]), max(xmax, way[corner, 0])
        ymin, ymax = min(ymin, way[corner, 1]), max(ymax, way[corner, 1])
    count = 0
    for index in range(len(pairs)):
        pair, touching = pairs[index], 0
        for end in (pair.source, pair.destination):
            radio = radios[end]
            if (
                radio.xmin <= xmax
                and xmin <= radio.xmax
                and radio.ymin <= ymax
                and ymin <= radio.ymax
            ):
                touching, step = touching + 1, min(step, radio.step)
        if touching + pair.carries >= 2:
            pairs[count].near, count = index, count + 1
    return count, step


@compiled
def _list_actions(
    radios: Records,
    maps: Any,
    pairs: Records,
    near: int,
    before: Record,
    row: Record,
    x: float,
    y: float,
    least: float,
    out: Records,
    first: int,
) -> int:
    """Write one step's actions from `first` on, in their order, and return where they end.

    Those whose chance of a link is under `least` are left out.
    """
    end, known, delivering, deliver_rate = first, -1, 0.0, 0.0
    for place in range(near):
        index = pairs[place].near
        pair = pairs[index]
        if pair.destination != known:
            known = pair.destination
            delivering, deliver_rate = _hop(maps, radios[known], x, y)
        if not (delivering or pair.carries):
            continue
        loading, load_rate = _hop(maps, radios[pair.source], x, y)
        if loading < least and delivering < least:
            continue
        next_job = row.job if row.pair == index else PASS
        last_job = before.job if before.pair == index else PASS
        for job in range(DELIVER + 1 if pair.carries else RELAY + 1):
            chance = (loading if job != DELIVER else 1.0) * (delivering if job != LOAD else 1.0)
            if chance < least:
                continue
            bit_time = (1 / load_rate if job != DELIVER else 0.0) + (
                1 / deliver_rate if job != LOAD else 0.0
            )
            rank = bit_time / (1 + bit_time)
            if next_job == job or (next_job == RELAY and job == DELIVER):
                rank += NEXT_ROW
            elif last_job == job or (last_job == RELAY and job == DELIVER):
                rank += LAST_ROW
            elif job == LOAD:
                if delivering > CERTAIN:
                    continue
                job, rank = SPARE_LOAD, rank + LOADS
            at = end
            while at > first and out[at - 1].rank > rank:
                out[at], at = out[at - 1], at - 1
            action, end = out[at], end + 1
            action.seconds, action.pair, action.job, action.rank = 0.0, index, job, rank
            action.rate, action.bit_time = chance / bit_time, bit_time
    if end == first:
        out[first].job, out[first].pair = PASS, 0
    return max(end, first + 1)


@compiled
def _hop(maps: Any, radio: Record, x: float, y: float) -> tuple[float, float]:
    return look_up(maps, radio, x, y, CHANCE) if covers(radio, x, y) else (0.0, 0.0)
