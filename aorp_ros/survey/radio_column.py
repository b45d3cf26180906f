"""Which column says whose signal a row holds."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from aorp_ros.survey import headings
from aorp_ros.survey.names import RadioNames
from aorp_ros.survey.numbers import is_number
from aorp_ros.survey.sample import Sample

FIXED_RADIO, ANY_NAME, NO_HEADING = 1, 3, 4  # ranks of headings
ENDING = 0.5  # added to the rank of a heading of which only the last words are known
CONSTANT = 1.5  # a column that never changes may well name the robot
TECHNOLOGIES = {"gsm", "umts", "wcdma", "cdma", "hspa", "hspa+", "lte", "nr", "3g", "4g", "5g"}
TECHNOLOGIES |= {"wifi", "ble", "bt"}
LEAST_ROWS = 8
LEVEL = re.compile(r"(?i)-\d{2,3}([.,]\d+)?( ?dbm)?")
IP_ADDRESS = re.compile(r"(\d{1,3}\.){3}\d{1,3}")
NAME_LIKE = re.compile(rf"[^\W\d_]|^{IP_ADDRESS.pattern}$")
COUNTING = {"num", "number", "count", "total"}


@dataclass(frozen=True)
class RadioColumn:
    """`holds_names` is whether it has radios of the scenario, and `varies` whether it changes."""

    index: int
    rank: float
    holds_names: bool
    varies: bool


def find_radio_column(sample: Sample, names: RadioNames) -> RadioColumn | None:
    """The column that holds the radios' names, or else the likeliest by heading and values."""
    ranks: dict[int, float] = {**sample.ranks("radio")}
    if sample.given.radio and not ranks:
        raise sample.lacks("radio", "radio")
    endings, others = {}, []
    if not sample.given.radio:
        ranks = {c: rank for c, rank in ranks.items() if _may_be_radios(sample.cells(c), rank)}
        others = [column for column in range(len(sample.header)) if column not in ranks]
        endings = {c: rank for c in others if (rank := _rank_by_ending(sample, c))}
    tiers = (ranks, endings, dict.fromkeys(others, NO_HEADING))
    found = (_holding_names(sample, names, tier) for tier in tiers)
    holding, ranks = next((column for column in found if column is not None), None), ranks | endings
    if (column := holding) is None:
        column = min(ranks, key=lambda c: _doubt(sample.cells(c), ranks[c]), default=None)
    may_name_robot = column is None or (
        ranks.get(column, 0) > FIXED_RADIO and not _varies(sample, column)
    )
    if may_name_robot and not names.names:
        # To beat a known heading, the words must take turns as radios do, unlike a status.
        least = 0 if column is None else len(sample.rows) / 4
        column = next(iter(_recurring_words(sample, others, least)), column)
    if column is None:
        return None
    return RadioColumn(
        column, ranks.get(column, NO_HEADING), holding is not None, _varies(sample, column)
    )


def _varies(sample: Sample, column: int) -> bool:
    return len(set(filter(None, sample.cells(column)))) > 1


def _rank_by_ending(sample: Sample, column: int) -> float | None:
    """For headings such as rxInfo.gatewayId and Physical cell identity, if the values recur."""
    words = headings.words(sample.header[column])
    matches = (headings.match("".join(words[-length:]), "radio") for length in (1, 2, 3))
    rank = min((match.rank for match in matches if match), default=ANY_NAME)
    if rank >= ANY_NAME or COUNTING & {*words} or headings.is_of_a_neighbour(sample.header[column]):
        return None
    values = list(filter(None, sample.cells(column)))
    recurs = len(set(values)) <= len(values) / LEAST_ROWS
    return max(rank, FIXED_RADIO) + ENDING if recurs and _may_be_radios(values, rank) else None


def _may_be_radios(cells: list[str], rank: float) -> bool:
    """A column called gateway may hold its levels, and one called id may number the rows."""
    values = list(filter(None, cells))
    if 2 * sum(bool(LEVEL.fullmatch(value)) for value in values) > len(values):
        return False
    return rank < ANY_NAME or len(values) < LEAST_ROWS or not _counts_rows(values)


def _counts_rows(values: list[str]) -> bool:
    distinct, numbers = len(set(values)), [int(v[:18]) for v in values if v.isdecimal()]
    rises = sum(a <= b for a, b in pairwise(numbers)) > 0.9 * len(values) - 1
    is_unique = distinct > 0.9 * len(values) > 3 * LEAST_ROWS
    return is_unique or (rises and distinct > max(len(values) / 6, LEAST_ROWS - 1))


def _holding_names(sample: Sample, names: RadioNames, ranks: Mapping[int, float]) -> int | None:
    radios = {}
    for column, rank in ranks.items() if names.names else ():
        cells = sample.cells(column)
        # Any column of small numbers seems to hold radios that are named 1, 2, 3.
        known = {c: names.find(c) for c in set(cells) if rank < NO_HEADING or not _is_count(c)}
        if any(known.values()):
            radios[column] = [known.get(cell) for cell in cells]
    counts = {column: sum(map(bool, found)) for column, found in radios.items()}
    likely = [column for column, count in counts.items() if 2 * count > max(counts.values())]
    likely = [column for column in likely if ranks[column] == 0] or likely
    if len({tuple(radios[column]) for column in likely}) > 1:
        raise sample.unclear("radio", likely)
    return likely[0] if likely else None


def _is_count(cell: str) -> bool:
    return not _is_word(cell) and len(cell.strip("-+0.").partition(".")[0]) < 5


def _is_word(cell: str) -> bool:
    return not is_number(cell) or bool(IP_ADDRESS.fullmatch(cell))


def _doubt(cells: list[str], rank: float) -> tuple[float, int, bool]:
    """Of equal headings the finer column wins, and then names win over numbers."""
    values = [cell for cell in cells if cell]
    usual = {value for value in set(values) if values.count(value) > len(values) / 100 + 1}
    is_useless = {value.lower() for value in values} <= TECHNOLOGIES and bool(cells)
    doubt = rank + CONSTANT * (len(usual or set(values)) == 1) + 2 * NO_HEADING * is_useless
    return doubt, -len(usual), all(map(is_number, usual))


def _recurring_words(sample: Sample, columns: list[int], least_changes: float) -> list[int]:
    """The columns that hold a few words again and again, those that change most often first."""
    changes = {}
    for column in columns:
        cells = sample.cells(column)
        words = [cell for cell in cells if _is_word(cell) and NAME_LIKE.search(cell)]
        is_few = 1 < len(set(words) - {"True", "False"}) <= len(cells) / LEAST_ROWS
        if is_few and len(words) > 0.9 * len(cells) and not TECHNOLOGIES & {*map(str.lower, words)}:
            changes[column] = sum(a != b for a, b in pairwise(cells))
    return sorted((c for c in changes if changes[c] > least_changes), key=lambda c: -changes[c])
