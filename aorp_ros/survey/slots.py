"""Rows that list several radios, each with its signal: gateway_1, rssi_1, gateway_2, rssi_2."""

import re
from collections import defaultdict
from collections.abc import Iterator

from aorp_ros.survey import headings
from aorp_ros.survey.sample import Row

NUMBER = re.compile(r"\d+")


def folded_headers(header: Row) -> Iterator[tuple[Row, dict[int, list[int]]]]:
    """The header with only its first slot, and for each column of that slot those of all slots.

    There is one such header for each number of slots that the signal's headings suggest.
    """
    groups = defaultdict(list)
    for column, heading in enumerate(header):
        groups[NUMBER.sub("", headings.plain(heading))].append(column)
    signals = (own for own in groups.values() if headings.radio_in(header[own[0]]) is not None)
    for count in sorted({len(own) for own in signals} - {1}):
        slots = {own[0]: own for own in groups.values() if len(own) == count}
        later = {column for own in slots.values() for column in own[1:]}
        first = [NUMBER.sub("", h) if c in slots else h for c, h in enumerate(header)]
        if len(slots) > 1:
            yield ["" if c in later else h for c, h in enumerate(first)], slots
